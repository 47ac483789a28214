"""Decide whether a matrix is within a tolerance of the optimum."""

from typing import Literal

from slcov_ref.checks.certificate import Certificate
from slcov_ref.linalg import Array
from slcov_ref.solvers.fast.driver import FastSolver

Verdict = Literal["pass", "fail", "inconclusive"]

FIRST_RADIUS = 0.03
SMALLEST_RADIUS = 1e-10


def verdict_of(lower: float, upper: float, tol: float) -> Verdict:
    """Return what a bracket of the relative distance proves."""
    return "pass" if upper <= tol else "fail" if lower > tol else "inconclusive"


def decide(solver: FastSolver, candidate: Array) -> tuple[Verdict, Certificate]:
    """Shrink the certificate's ball until the bracket lies on one side of ``tol``, or a limit is reached."""
    tol, goal = solver.run.tol, FIRST_RADIUS
    while True:
        stopped = solver.advance(goal, radius_only=True)
        certificate = solver.certificate()
        lower, upper = certificate.relative(*certificate.distance(candidate))
        verdict = verdict_of(lower, upper, tol)
        if verdict != "inconclusive" or stopped or goal < SMALLEST_RADIUS:
            return verdict, certificate
        # The centre is usually much nearer the optimum than the radius says, so it predicts the margin.
        radius = certificate.relative(0.0, certificate.radius)[1]
        margin = abs(upper - radius - tol)
        goal = max(min(0.7 * margin, goal / 2, radius / 2), goal / 6)
