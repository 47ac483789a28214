"""The verdict on a bare candidate: a solver supplies a witness, and the certificate judges."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slcov_ref.checks.certificate import Certificate, Factors, certify_factors
from slcov_ref.diagnosis import Diagnosis
from slcov_ref.diagnosis import diagnose as examine
from slcov_ref.display import Summary, bracket
from slcov_ref.inputs import place
from slcov_ref.linalg import Array, blas_threads_for, eigenvalues, norm, read_only
from slcov_ref.problem import Problem
from slcov_ref.solvers.dispatch import DEFAULT_MAX_ITER, check_problem
from slcov_ref.solvers.fast.driver import FastSolver
from slcov_ref.solvers.solution import Progress, Run
from slcov_ref.verdict import Verdict, decide

HEADLINES = {
    "pass": "PASS: proven within tol {tol:g} of the optimum",
    "fail": "FAIL: proven farther than tol {tol:g} from the optimum",
    "inconclusive": "INCONCLUSIVE: the bracket holds tol {tol:g}; raise the limits or change tol",
}


@dataclass(frozen=True, eq=False, repr=False)
class Report(Summary):
    """What is proven about a candidate.

    Attributes
    ----------
    verdict : {"pass", "fail", "inconclusive"}
    distance_lower, distance_upper : float
        They bracket ``||candidate - optimum||_F``; both are infinite for a non-finite candidate.
    relative_lower, relative_upper : float
        The same over ``max(||optimum||_F, ||S||_F / 1000)``; ``tol`` is compared with these.
    tol : float
    n_iter : int
        Steps spent on the witness.
    history : tuple
        ``(step, seconds, estimated relative radius)`` along the way.
    candidate : ndarray of shape (p, p)
        A copy, in the problem's order of labels.
    certificate : Certificate
    """

    verdict: Verdict
    distance_lower: float
    distance_upper: float
    relative_lower: float
    relative_upper: float
    tol: float
    n_iter: int
    history: tuple[tuple[int, float, float], ...]
    candidate: Array
    certificate: Certificate
    _diagnosis_limits: tuple[int, float | None] | None

    @property
    def problem(self) -> Problem:
        """The problem that the candidate was judged on."""
        return self.certificate.problem

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """Why a finite candidate failed, worked out on first use; otherwise, or if switched off, None."""
        if self._diagnosis_limits is None:
            return None
        return examine(self.certificate, self.candidate, Run(self.tol, *self._diagnosis_limits, None))

    @cached_property
    def smallest_eigenvalue(self) -> float:
        """That of the candidate's symmetric part; NaN for a non-finite candidate."""
        if not np.isfinite(self.candidate).all():
            return math.nan
        return float(eigenvalues(self.candidate / 2 + self.candidate.T / 2)[0])

    @cached_property
    def defects(self) -> tuple[str, ...]:
        """What is wrong with the candidate beyond rounding, whatever its distance."""
        candidate, floor = self.candidate, self.problem.floor
        if not np.isfinite(candidate).all():
            row, column = np.argwhere(~np.isfinite(candidate))[0]
            return (f"not finite: {candidate[row, column]} at {place(row, column, self.problem.labels)}",)
        found, rounding = [], 1e-12 * norm(candidate)
        if (skew := 2 * float(np.abs(candidate / 2 - candidate.T / 2).max())) > rounding:
            found.append(f"asymmetric: mirrored entries differ by up to {skew:.3g}")
        if self.smallest_eigenvalue < floor - rounding:
            what = "indefinite" if self.smallest_eigenvalue < -rounding else "below the floor"
            found.append(f"{what}: the smallest eigenvalue is {self.smallest_eigenvalue:.3g}")
        return tuple(found)

    @cached_property
    def rounding_hint(self) -> str | None:
        """A note, if the candidate fails but has so few digits that rounding alone could be the cause."""
        if self.verdict != "fail" or not math.isfinite(self.distance_upper):
            return None
        allowed = self.tol * self.certificate.reference_norm()[1]
        for description, half_unit in _roundings(self.candidate):
            # What lies within half a unit of the last digit is forgiven, entry by entry.
            beyond = np.maximum(np.abs(self.candidate - self.certificate.center) - half_unit, 0.0)
            if norm(beyond) <= allowed + self.certificate.radius:
                return f"the candidate has only {description}, and rounding alone could explain the failure"
        return None

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the matrices, under the attributes' names."""
        names = "verdict distance_lower distance_upper relative_lower relative_upper tol n_iter"
        names += " smallest_eigenvalue defects rounding_hint"
        diagnosis = self.diagnosis and asdict(self.diagnosis)
        return {name: getattr(self, name) for name in names.split()} | {"diagnosis": diagnosis}

    def headline(self) -> str:
        """Return the outcome in one line."""
        return HEADLINES[self.verdict].format(tol=self.tol)

    def facts(self) -> list[tuple[str, str]]:
        """Return the details as pairs of name and text."""
        return [
            ("problem", repr(self.problem)),
            ("relative distance", bracket(self.relative_lower, self.relative_upper)),
            ("Frobenius distance", bracket(self.distance_lower, self.distance_upper)),
            ("smallest eigenvalue", f"{self.smallest_eigenvalue:.3g}"),
            *(("defect", defect) for defect in self.defects),
            *([("rounding", self.rounding_hint)] if self.rounding_hint else []),
            *(self.diagnosis.facts() if self.diagnosis else []),
        ]


def verify(
    problem: Problem,
    candidate: ArrayLike,
    tol: float = 1e-3,
    *,
    diagnose: bool = True,
    max_iter: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Report:
    """Prove or refute ``||candidate - optimum||_F <= tol max(||optimum||_F, ||S||_F / 1000)``.

    Parameters
    ----------
    problem : Problem
    candidate : array_like or DataFrame of shape (p, p)
        Any matrix: it is judged by its distance alone. NaN or infinity fails.
    tol : float
    diagnose : bool
        Offer ``report.diagnosis`` for a failure. It never changes the verdict.
    max_iter, time_limit, progress : optional
        As for `solve`. The diagnosis gets the same limits anew.

    Returns
    -------
    Report

    Examples
    --------
    >>> problem = Problem([[2, 1], [1, 2]], lam=0.25, tau=0.5)
    >>> verify(problem, [[1.25, 0.75], [0.75, 1.25]]).verdict
    'pass'
    >>> verify(problem, [[1.5, 0.75], [0.75, 1.5]]).diagnosis.neighbours
    ('diagonal not penalised',)
    """
    check_problem(problem)
    matrix = read_only(problem.align(candidate))
    limits = (DEFAULT_MAX_ITER["auto"] if max_iter is None else max_iter, time_limit)
    run = Run(tol, *limits, progress)
    finite = bool(np.isfinite(matrix).all())
    verdict: Verdict = "fail"
    if finite:
        with blas_threads_for(problem.p):
            verdict, certificate = decide(FastSolver(problem, run), matrix)
        distance = certificate.distance(matrix)
    else:
        empty = [Factors(*np.zeros((2, len(index), 0))) for index in problem.split[0]]
        certificate, distance = certify_factors(problem, empty), (math.inf, math.inf)
    return Report(
        verdict,
        *distance,
        *certificate.relative(*distance),
        tol=run.tol,
        n_iter=run.n_iter,
        history=tuple(run.history),
        candidate=matrix,
        certificate=certificate,
        _diagnosis_limits=limits if diagnose and finite and verdict == "fail" else None,
    )


def _roundings(matrix: Array) -> list[tuple[str, float | Array]]:
    """Find the fewest decimals, and significant digits, that spell every entry; each with half its unit."""
    size = np.abs(matrix)
    if not 0 < size.max() < 1e200:
        return []
    leading = 10.0 ** np.floor(np.log10(np.maximum(size, 1e-200)))

    def whole(units: Array) -> bool:
        return bool(np.all(np.abs(units - np.rint(units)) <= 1e-14 * units))

    found: list[tuple[str, float | Array]] = []
    if (decimals := next((d for d in range(11) if whole(size * 10.0**d)), None)) is not None:
        found.append((f"{decimals} decimals", 10.0**-decimals / 2))
    if (digits := next((d for d in range(1, 11) if whole(size / leading * 10.0 ** (d - 1))), None)) is not None:
        found.append((f"{digits} significant digits", leading * 10.0 ** (1 - digits) / 2))
    return found
