"""The certificate: a ball that provably holds the optimum.

A witness is a pair of factors, ``X = floor I + F F^T`` and ``W = G G^T``, so it is feasible whoever
made it. With ``Z = clip(S - tau I + W, -lam, lam)`` and ``Y = S - tau I - Z + W``,

    gap = 1/2 ||X - Y||_F^2 + sum_ij (lam_ij |X_ij| - Z_ij X_ij) + ||G^T F||_F^2.

The primal and the dual are both strongly convex, so ``||X - X*||^2 + ||Y - X*||^2 <= 2 gap``: the
optimum lies within ``sqrt(gap - ||X - Y||^2 / 4)`` of ``(X + Y) / 2``. Every rounding error is
allowed for at its worst case, and no eigensolver is trusted.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slcov_ref.errors import InputError
from slcov_ref.inputs import LARGEST, check_entries
from slcov_ref.linalg import ROUNDOFF, Array, add_diagonal, eigh, norm, positive_factor, read_only, symmetrize
from slcov_ref.problem import Problem


class Factors(NamedTuple):
    """The witness on one component: ``X = floor I + primal primal^T`` and ``W = dual dual^T``."""

    primal: Array
    dual: Array


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """A proof that ``||center - optimum||_F <= radius``.

    Attributes
    ----------
    problem : Problem
    witness : tuple of Factors
        One for each component of ``problem.split``. Lone variables have a closed form.
    center : ndarray of shape (p, p)
    radius : float
    stationarity, subgradient, complementarity : float
        Upper bounds on the three terms of the duality gap.
    """

    problem: Problem
    witness: tuple[Factors, ...]
    center: Array
    radius: float
    stationarity: float
    subgradient: float
    complementarity: float

    @property
    def gap(self) -> float:
        """An upper bound on the duality gap of the witness."""
        return self.stationarity + self.subgradient + self.complementarity

    def distance(self, matrix: Array) -> tuple[float, float]:
        """Bracket ``||matrix - optimum||_F`` by ``||matrix - center||_F -/+ radius``."""
        return self._bracket(norm(matrix - self.center))

    def reference_norm(self) -> tuple[float, float]:
        """Bracket ``max(||optimum||_F, ||S||_F / 1000)``, to which ``tol`` is relative."""
        slack = _sum_slack(self.problem.p)
        lower, upper = map(self.problem.reference_norm, self._bracket(norm(self.center)))
        return lower * (1 - slack), upper * (1 + slack)

    def relative(self, lower: float, upper: float) -> tuple[float, float]:
        """Turn a bracket of a distance into a bracket in the units of ``tol``."""
        least, most = self.reference_norm()
        return _ratio(lower, most), _ratio(upper, least)

    def dual(self) -> Array:
        """Return the witness's W as a p x p matrix."""
        problem = self.problem
        dual = np.diag(np.maximum(problem.floor - problem.lone_values(), 0.0))
        for index, factors in zip(problem.split[0], self.witness):
            dual[np.ix_(index, index)] = factors.dual @ factors.dual.T
        return dual

    def _bracket(self, length: float) -> tuple[float, float]:
        slack = _sum_slack(self.problem.p)
        lower = min(length, np.finfo(float).max) * (1 - slack) - self.radius
        return max(float(lower), 0.0), length * (1 + slack) + self.radius

    def __repr__(self) -> str:
        return f"Certificate(radius={self.radius:.3g}, gap={self.gap:.3g})"


def certify(problem: Problem, X: ArrayLike, W: ArrayLike) -> Certificate:
    """Locate the optimum from any guess at it and at the multiplier of the cone constraint.

    Both guesses are first made feasible. A poor guess gives a wide ball, never a wrong one.

    Parameters
    ----------
    problem : Problem
    X, W : array_like of shape (p, p)
        The paper's multiplier is ``Lambda = tau I - W``.

    Returns
    -------
    Certificate
    """
    primal, dual = problem.align(X, "X"), problem.align(W, "W")
    for name, matrix in (("X", primal), ("W", dual)):
        if not norm(matrix) <= LARGEST:
            check_entries(matrix, name)
    add_diagonal(primal, -problem.floor)
    witness = [
        Factors(*(positive_factor(*eigh(symmetrize(matrix[np.ix_(index, index)]))) for matrix in (primal, dual)))
        for index in problem.split[0]
    ]
    return certify_factors(problem, witness)


def certify_factors(problem: Problem, witness: Sequence[Factors]) -> Certificate:
    """Locate the optimum from a witness in factored form.

    Parameters
    ----------
    problem : Problem
    witness : sequence of Factors
        One for each component of ``problem.split``, in order.

    Returns
    -------
    Certificate
    """
    groups, alone = problem.split
    if [(len(f.primal), len(f.dual)) for f in witness] != [(len(index),) * 2 for index in groups]:
        raise InputError("the witness must have one pair of factors for each component of the problem")
    witness = tuple(Factors(*(np.asarray(factor, dtype=np.float64) for factor in pair)) for pair in witness)
    center = np.zeros_like(problem.S)
    totals = np.zeros(4)
    for index, factors in zip(groups, witness):
        center[np.ix_(index, index)], terms = _component(problem, index, factors)
        totals += terms

    values = problem.lone_values()[alone]
    center[alone, alone] = np.maximum(values, problem.floor)
    error = 4 * ROUNDOFF * (np.abs(problem.S.diagonal()) + problem.tau + problem.weights.diagonal())[alone]
    lone_error = norm(error[values + error > problem.floor])

    slack = 1 + _sum_slack(problem.p)
    stationarity, subgradient, complementarity, drift = map(float, totals * slack)
    radius = (math.sqrt(stationarity / 2 + subgradient + complementarity) + math.sqrt(drift) + lone_error) * slack
    if not math.isfinite(radius):
        raise InputError("the witness has NaN, infinity or entries too large to square")
    return Certificate(problem, witness, read_only(center), radius, stationarity, subgradient, complementarity)


def _component(problem: Problem, index: Array, factors: Factors) -> tuple[Array, list[float]]:
    """Return one component's centre, its three gap terms, and the squared rounding error of the centre."""
    F, G = factors
    size = len(index)
    S, lam = problem.block(index)
    X, entry_error = _accurate_gram(F)
    add_diagonal(X, problem.floor)
    W = G @ G.T
    f_norm, g_norm = norm(F), norm(G)
    magnitude = norm(S) + norm(W) + norm(X) + problem.tau * math.sqrt(size)
    error = 16 * ROUNDOFF * magnitude + size * entry_error + _dot_error(G.shape[1]) * g_norm**2

    shifted = add_diagonal(np.add(S, W, out=S), -problem.tau)
    Z = np.clip(shifted, -lam, lam, out=W)
    residual = X - np.subtract(shifted, Z, out=shifted)
    # As |X| (lam - sign(X) Z), each term is non-negative and nothing cancels.
    subgradient = np.vdot(np.abs(X), lam - np.sign(X) * Z) + 2 * entry_error * np.mean(lam) * size**2
    complementarity = (norm(G.T @ F) + _dot_error(size) * f_norm * g_norm) ** 2
    return X - residual / 2, [(norm(residual) + error) ** 2 / 2, subgradient, complementarity, (2 * error) ** 2]


def _accurate_gram(factor: Array) -> tuple[Array, float]:
    """Return ``F F^T`` and ``e`` such that each entry is off by at most ``e`` plus one rounding.

    The l1 term adds up p^2 entries that should be zero, so the plain product's error would hide
    tolerances near 1e-6. The leading bits of F multiply exactly, and the rest is small.
    """
    size, rank = factor.shape
    if not factor.any():
        return np.zeros((size, size)), 0.0
    bits = (52 - rank.bit_length()) // 2
    grid = math.ldexp(1.0, max(math.frexp(float(np.abs(factor).max()))[1] - bits, -500))
    head = np.rint(factor / grid) * grid
    tail, both = factor - head, factor + head
    longest = np.linalg.norm(tail, axis=1).max() * np.linalg.norm(both, axis=1).max()
    product = symmetrize(tail @ both.T)
    product += head @ head.T
    underflow = rank * 1e-300
    return product, float(_dot_error(rank) * longest) + underflow


def _dot_error(length: int) -> float:
    """Bound a dot product's error relative to ``|x| . |y|``, in any order of summation."""
    return 1.01 * (length + 4) * ROUNDOFF


def _sum_slack(size: int) -> float:
    """Bound the relative error of a sum of p^2 non-negative terms, and of a few operations after it."""
    return 2 * (size * size + 16) * ROUNDOFF


def _ratio(distance: float, reference: float) -> float:
    if reference == 0:
        return math.inf if distance > 0 else 0.0
    return distance / reference
