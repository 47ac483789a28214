"""Accelerated ADMM on one component, written as a fixed-point iteration on one matrix.

With ``rho = 1 / mu``, the state ``M = X - W / rho`` holds both unknowns: X is its positive part, and
W comes from its negative part. So each step yields a feasible witness at no further cost.
"""

import math

import numpy as np

from slcov_ref.checks.certificate import Factors
from slcov_ref.linalg import Array, eigh, positive_factor, symmetrize
from slcov_ref.solvers.fast.anderson import Anderson
from slcov_ref.solvers.fast.component import Candidate, Component, Estimate
from slcov_ref.solvers.fast.spectral import PositivePart

RELAXATION = 1.4
MEMORY = 8
FIRST_RHO, WARM_RHO, LARGEST_SINGLE_RHO, LARGEST_RHO = 8.0, 32.0, 256.0, 1e7
GROWTH = 2.0
BALANCE = 6.0  # Slack over residual, above which rho grows.
TIGHT, TIGHT_BALANCE = 1e-4, 30.0  # Toward a tight target the residual has far to go, and goes faster at a low rho.
RESIDUAL_SHARE = 0.6  # Of the target; a residual below it leaves room for a larger rho.
HOLD = 6  # Steps between changes of rho, each of which clears Anderson's memory.
MEASURE_EVERY = 2


class Splitting:
    """The iteration on one component, which remembers its best point."""

    def __init__(self, component: Component, start: tuple[Array, Array] | None) -> None:
        self.component = component
        self.n_iter = 0
        self.estimate = Estimate(math.inf, math.inf, 0.0)
        self.rho = FIRST_RHO if start is None else WARM_RHO
        # Below this size a step costs the same in either precision.
        self._working = component.single() if len(component.A) >= 48 else component
        A = self._working.A
        self._state = A - self._working.clip(A) if start is None else (start[0] - start[1] / self.rho).astype(A.dtype)
        self._anderson = Anderson(A.size, MEMORY)
        self._positive = PositivePart()
        self._changed_at = 0
        self._best: tuple[Array, float, tuple[Array, Array] | None] = (self._state, self.rho, None)

    def step(self, target: float) -> None:
        """Take one step toward a bound of ``target``."""
        self.n_iter += 1
        X, W = self._positive.parts(self._state)
        W *= self.rho
        rho, working = self.rho, self._working
        if self.n_iter % MEASURE_EVERY == 0 or self.n_iter == 1:
            self._steer(self._measure(X, W), target)
        if (rho, working) != (self.rho, self._working):
            self._anderson.reset()
            X, W = (symmetrize(matrix).astype(self._working.A.dtype, copy=False) for matrix in (X, W))
            self._state = X - W / self.rho
        move = _sparse_copy(self._working, X, W, self.rho)
        move -= X
        move *= RELAXATION
        self._state = self._anderson.next_point(self._state + move, move)

    def candidate(self) -> Candidate:
        """Return the best point so far, decomposed completely and in double precision."""
        state, rho, spectrum = self._best
        values, vectors = spectrum or eigh(symmetrize(state.astype(np.float64, copy=False)))
        self._best = (state, rho, (values, vectors))
        factors = Factors(positive_factor(values, vectors), positive_factor(-rho * values, vectors))
        X, W = (factor @ factor.T for factor in factors)
        if spectrum is None:
            self.estimate = self.component.estimate(X, W)
            self._positive.restart()
        return Candidate(factors, _sparse_copy(self.component, X, W, rho))

    def _measure(self, X: Array, W: Array) -> Estimate:
        found = self._working.estimate(X, W)
        found = found._replace(residual=math.hypot(found.residual, self.rho * self._positive.error))
        if found.bound < self.estimate.bound:
            self.estimate = found
            self._best = (self._state, self.rho, self._positive.spectrum if X.dtype == np.float64 else None)
        return found

    def _steer(self, found: Estimate, target: float) -> None:
        """Choose rho and the precision.

        A large rho empties the entries that should be zero, which the slack charges to first order,
        but all else then creeps. So rho climbs only as the residual allows, and falls if that lags.
        """
        held, rho = self.n_iter - self._changed_at, self.rho
        if held >= HOLD:
            balance = TIGHT_BALANCE if target < TIGHT * found.size else BALANCE
            if found.slack > balance * found.residual or found.residual < min(RESIDUAL_SHARE * target, 2 * found.slack):
                rho = min(rho * GROWTH, LARGEST_RHO)
            elif found.residual > 2 * found.slack:
                rho = max(rho / GROWTH**2, 1.0)
        if rho != self.rho:
            self.rho, self._changed_at = rho, self.n_iter
        if self._working is not self.component:
            # Rounding leaves about this much in the slack, and rho magnifies it in the residual.
            noise = math.sqrt(1e-6 * found.size * len(self._state) * float(np.mean(self._working.lam)))
            if rho > LARGEST_SINGLE_RHO or found.bound < 1.3 * noise + 3e-6 * rho * found.size or held > 60:
                self._working = self.component


def _sparse_copy(component: Component, X: Array, W: Array, rho: float) -> Array:
    """Return ``Shrink(A + W + rho X, lam) / (1 + rho)``, the paper's Sigma step."""
    pulled: Array = rho * X
    pulled += W
    pulled += component.A
    pulled -= component.clip(pulled)
    pulled *= 1 / (1 + rho)
    return pulled
