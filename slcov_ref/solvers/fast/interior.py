"""A primal-dual interior-point method on the entries that ADMM has found to matter.

Where X and W share tiny eigenvalues, as on the banded model, ADMM crawls. Newton's method does not,
and with X held to zero outside a working set of m entries its system is only m x m. Entries whose
multiplier leaves the box are added, and the method starts again.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from slcov_ref.checks.certificate import Factors
from slcov_ref.linalg import Array, add_diagonal, eigenvalues, row_bands, symmetrize
from slcov_ref.solvers.fast.component import Candidate, Component, Estimate

MAX_ENTRIES = 6000
MAX_ROUNDS, MAX_STEPS = 8, 40


class _Point(NamedTuple):
    """An iterate or a direction. On penalised entries ``x = parts[0] - parts[1]``, ``rooms = lam -/+ z``."""

    X: Array
    W: Array
    parts: Array
    rooms: Array


def working_set(component: Component, W: Array) -> Array:
    """Mark the diagonal, and the entries that are non-zero or nearly so under the multiplier W."""
    chosen: Array = np.abs(component.A + W) >= 0.8 * component.lam
    np.fill_diagonal(chosen, True)
    return chosen


def cost_in_steps(chosen: Array) -> float:
    """Estimate the cost of the whole method, in ADMM steps."""
    size, entries = len(chosen), (int(np.count_nonzero(chosen)) + len(chosen)) / 2
    if entries > MAX_ENTRIES:
        return math.inf
    return 40 * (4 + (entries**3 / 200 + 15 * entries**2) / (size**3 / 4 + 70 * size**2 + 1e5))


def polish(component: Component, X: Array, W: Array) -> Iterator[tuple[Estimate, Candidate]]:
    """Yield each Newton iterate, from the neighbourhood of ``(X, W)``, until rounding ends the progress."""
    chosen = working_set(component, W)
    for _ in range(MAX_ROUNDS):
        if math.isinf(cost_in_steps(chosen)):
            return
        newton = _Newton(component, chosen)
        point = newton.interior_point_near(X, W)
        for _ in range(MAX_STEPS):
            try:
                factors = Factors(np.linalg.cholesky(point.X), np.linalg.cholesky(point.W))
                estimate = component.estimate(point.X, point.W, float(np.vdot(point.X, point.W)))
                excess = component.A + point.W
                excess -= component.clip(excess)
                yield estimate, Candidate(factors, point.X * (excess != 0))
                if np.linalg.norm(excess[~chosen]) > 3 * estimate.slack:
                    break
                point = newton.step(point, factors)
            except np.linalg.LinAlgError:
                return
        else:
            return
        chosen |= working_set(component, point.W)


class _Newton:
    """Mehrotra's predictor and corrector, with the HKM direction, on one working set."""

    def __init__(self, component: Component, chosen: Array) -> None:
        self.chosen = chosen
        self.entries = np.nonzero(np.triu(chosen))
        rows, columns = self.entries
        self.data = component.A[self.entries]
        lam = np.broadcast_to(component.lam, chosen.shape)[self.entries]
        self.penalised = (rows != columns) & (lam > 1e-14)
        self.lam = lam[self.penalised]
        self.doubling = np.where(rows == columns, 2.0, 1.0)
        # The entries together get the same share of the gap as the cone.
        self.entry_weight = len(chosen) / (4 * max(len(self.lam), 1))

    def interior_point_near(self, X: Array, W: Array) -> _Point:
        X = X * self.chosen
        add_diagonal(X, 0.05 - min(eigenvalues(X)[0], 0.0))
        x = X[self.entries][self.penalised]
        parts = np.maximum([x, -x], 0) + 0.005
        return _Point(X, add_diagonal(W.copy(), 0.05), parts, np.array([self.lam, self.lam]))

    def step(self, point: _Point, factors: Factors) -> _Point:
        X, W, parts, rooms = point
        size, on = len(X), self.penalised
        roots = [scipy.linalg.solve_triangular(factor, np.eye(size), lower=True) for factor in factors]
        inverse = roots[0].T @ roots[0]
        stiffness = 1 / (parts / rooms).sum(axis=0)
        cholesky = self._factor_system(W, inverse, stiffness)
        residual = X[self.entries] - self.data - W[self.entries]
        residual[on] += (rooms[1] - rooms[0]) / 2

        def direction(cone_goal: Array, entry_goal: Array) -> tuple[_Point, float]:
            ideal = entry_goal / rooms - parts
            pull = symmetrize(cone_goal @ inverse) - W
            right = pull[self.entries] - residual
            right[on] += (ideal[0] - ideal[1]) * stiffness
            dx = self.doubling * scipy.linalg.cho_solve(cholesky, right, check_finite=False)
            dX = np.zeros_like(X)
            dX[self.entries] = dX.T[self.entries] = dx
            dW = pull - symmetrize(W @ dX @ inverse)
            d_rooms = np.outer([-1, 1], (dx[on] - ideal[0] + ideal[1]) * stiffness)
            move = _Point(dX, dW, ideal - parts * d_rooms / rooms, d_rooms)
            rates = [np.linalg.eigvalsh(root @ change @ root.T)[0] for root, change in zip(roots, (dX, dW))]
            rates += [(move.parts / parts).min(initial=0), (d_rooms / rooms).min(initial=0)]
            return move, 0.95 / max(-min(rates), 0.95)

        move, length = direction(np.zeros_like(X), np.zeros_like(parts))
        gap = np.vdot(X, W) + 2 * np.vdot(parts, rooms)
        if not gap > 1e-24:
            raise np.linalg.LinAlgError("the gap is below rounding")
        goal = max(1 - length, 0.05) ** 2 * gap / (2 * size)
        cone_goal = add_diagonal(-move.W @ move.X, goal)
        move, length = direction(cone_goal, goal * self.entry_weight - move.parts * move.rooms)
        return _Point(*(value + length * change for value, change in zip(point, move)))

    def _factor_system(self, W: Array, inverse: Array, stiffness: Array) -> tuple[Array, bool]:
        """Factor ``dX -> (1 + stiffness) dX + sym(W dX X^-1)`` on the working set."""
        rows, columns = self.entries
        w_i, w_j, v_i, v_j = W[:, rows] / 2, W[:, columns] / 2, inverse[:, rows], inverse[:, columns]
        system = np.zeros((len(rows), len(rows)))
        for band in row_bands(len(rows)):
            i, j, k = rows[band], columns[band], slice(band.start, None)
            system[band, k] = (
                w_i[i, k] * v_j[j, k] + w_j[i, k] * v_i[j, k] + w_i[j, k] * v_j[i, k] + w_j[j, k] * v_i[i, k]
            )
        diagonal = self.doubling.copy()
        diagonal[self.penalised] += stiffness
        add_diagonal(system, diagonal)
        return scipy.linalg.cho_factor(system.T, lower=True, overwrite_a=True, check_finite=False)[0], True
