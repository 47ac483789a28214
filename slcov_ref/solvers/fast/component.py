"""One connected component in the form that the fast solver works on."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slcov_ref.checks.certificate import Factors
from slcov_ref.linalg import Array, add_diagonal
from slcov_ref.problem import Problem


class Estimate(NamedTuple):
    """The certificate's terms, measured cheaply and without proof."""

    residual: float  # ||X - Y||_F
    slack: float  # The square root of the gap's other two terms.
    size: float  # ||X||_F

    @property
    def radius(self) -> float:
        """The radius that the certificate would give."""
        return math.hypot(self.residual / 2, self.slack)

    @property
    def bound(self) -> float:
        """The bound on the error of X."""
        return self.residual / 2 + self.radius


class Candidate(NamedTuple):
    """A witness, and a nearby matrix with exact zeros."""

    factors: Factors
    sparse: Array


@dataclass(frozen=True, eq=False)
class Component:
    """Minimise ``1/2 ||X - A||_F^2 + sum_(i != j) lam_ij |X_ij|`` over ``X >= 0``.

    The diagonal of a feasible matrix is non-negative, so its l1 penalty is linear and joins tau and
    the floor in A. Everything is divided by ``unit``, so that float32 can hold it.
    """

    A: Array
    lam: float | Array
    unit: float

    @classmethod
    def of(cls, problem: Problem, index: Array) -> "Component":
        """Restrict a problem to the variables ``index``."""
        A, lam = problem.block(index)
        add_diagonal(A, -problem.tau - problem.floor - problem.weights.diagonal()[index])
        unit = 4.0 ** round(math.log(np.abs(A).max(), 4))
        return cls(np.divide(A, unit, out=A), lam / unit, unit)

    def single(self) -> "Component":
        """Return the same component in float32."""
        lam = np.minimum(self.lam, 1e20).astype(np.float32)
        return Component(self.A.astype(np.float32), lam if lam.ndim else float(lam), self.unit)

    def clip(self, matrix: Array) -> Array:
        """Project onto the box of subgradients."""
        clipped: Array = np.clip(matrix, -self.lam, self.lam)
        np.fill_diagonal(clipped, 0)
        return clipped

    def estimate(self, X: Array, W: Array, overlap: float = 0.0) -> Estimate:
        """Measure the gap of a pair that is taken to be feasible, with ``<W, X> = overlap``."""
        residual = self.A + W
        Z = self.clip(residual)
        residual -= Z
        residual -= X
        Z *= np.sign(X)
        room = np.subtract(self.lam, Z, out=Z)
        np.fill_diagonal(room, 0)
        slack = math.sqrt(float(np.vdot(room, np.abs(X))) + abs(overlap))
        return Estimate(float(np.linalg.norm(residual)), slack, float(np.linalg.norm(X)))
