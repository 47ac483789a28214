"""Run a solver on the suite, and judge each answer by the certificate."""

import shlex
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from slcov_ref.display import Summary, bracket
from slcov_ref.errors import InputError
from slcov_ref.inputs import as_number
from slcov_ref.linalg import Array, blas_threads_for
from slcov_ref.problem import Problem
from slcov_ref.testing.cases import Case, suite
from slcov_ref.testing.programs import NoAnswerError, Program
from slcov_ref.testing.shrinking import save_case, shrink_problem
from slcov_ref.verdict import Verdict
from slcov_ref.verify import verify

Solver = Callable[[Array, float, float], Any]
SHRINK_BUDGETS = {"fail": 60, "crash": 30, "malformed": 30, "timeout": 2}


@dataclass(frozen=True)
class CaseResult:
    """How one case went.

    Attributes
    ----------
    name : str
    outcome : {"pass", "fail", "inconclusive", "crash", "timeout", "malformed"}
    detail : str
    seconds : float
        The solver's own time, with the start of its process.
    relative_lower, relative_upper : float or None
        The proven bracket, where there was an answer to judge.
    """

    name: str
    outcome: str
    detail: str
    seconds: float
    relative_lower: float | None = None
    relative_upper: float | None = None


@dataclass(frozen=True)
class Shrunk:
    """A small problem with the same outcome as the case ``name``; ``path`` and ``replay`` if it was saved."""

    name: str
    outcome: str
    S: list[list[float]]
    lam: float
    tau: float
    path: str | None
    replay: str | None


@dataclass(frozen=True, repr=False)
class CrosscheckReport(Summary):
    """The results of a cross-check.

    Attributes
    ----------
    results : tuple of CaseResult
    shrunk : tuple of Shrunk
        One for each kind of failure.
    tol : float
    """

    results: tuple[CaseResult, ...]
    shrunk: tuple[Shrunk, ...]
    tol: float

    @property
    def counts(self) -> dict[str, int]:
        """The number of cases with each outcome."""
        return dict(Counter(result.outcome for result in self.results))

    @property
    def verdict(self) -> Verdict:
        """A pass only if every case is proven; crashes, hangs and malformed output fail."""
        if self.counts.keys() & SHRINK_BUDGETS:
            return "fail"
        return "pass" if set(self.counts) == {"pass"} else "inconclusive"

    def to_dict(self) -> dict[str, Any]:
        """Return everything, under the attributes' names."""
        return {"verdict": self.verdict, "counts": self.counts} | asdict(self)

    def headline(self) -> str:
        """Return the outcome in one line."""
        counts = ", ".join(f"{count} {outcome}" for outcome, count in self.counts.items())
        return f"{self.verdict.upper()} at tol {self.tol:g}: {counts}"

    def facts(self) -> list[tuple[str, str]]:
        """Return the shrunk failures as pairs of name and text."""
        facts = []
        for small in self.shrunk:
            matrix = f"S = {small.S}" if len(small.S) <= 3 else f"p = {len(small.S)}"
            facts.append((f"small {small.outcome}", f"{matrix}, lam = {small.lam!r}, tau = {small.tau!r}"))
            facts += [("replay", small.replay)] if small.replay else []
        return facts


def crosscheck(
    solver: Solver,
    cases: Sequence[Case] | None = None,
    tol: float = 1e-3,
    *,
    n_jobs: int = 1,
    diagnose: bool = True,
    shrink: bool = True,
    save_to: str | Path | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> CrosscheckReport:
    """Judge a solver on a suite of problems.

    Parameters
    ----------
    solver : Program or callable
        ``f(S, lam, tau)``. A plain function runs in this process, with no time limit.
    cases : sequence of Case, optional
        `suite` by default.
    tol : float
    n_jobs : int
        Cases at a time, as in joblib, on threads.
    diagnose, shrink : bool
        Name the slips that failed answers are verified to have; make each kind of failure small.
    save_to : str or Path, optional
        A folder for the shrunk failures.
    progress : callable, optional
        Called with the cases done and their total.

    Returns
    -------
    CrosscheckReport
    """
    from joblib import Parallel, delayed

    cases, tol = suite() if cases is None else cases, as_number(tol, "tol", positive=True)
    if not cases or n_jobs == 0:
        raise InputError("the cross-check needs at least one case and one job")
    if any(case.problem.floor or not isinstance(case.problem.lam, float) for case in cases):
        raise InputError("a solver f(S, lam, tau) takes neither weights nor a floor")
    results: list[CaseResult] = []
    with blas_threads_for(0):  # Threads would otherwise restore one another's limits out of order.
        try:
            pool = Parallel(n_jobs=n_jobs, backend="threading", return_as="generator")
            for result in pool(delayed(_judge)(solver, case, tol, diagnose) for case in cases):
                results.append(result)
                if progress is not None:
                    progress(len(results), len(cases))
        finally:
            if isinstance(solver, Program):
                solver.end_all()
    shrunk = []
    for outcome in SHRINK_BUDGETS if shrink else ():
        if failed := [case for case, result in zip(cases, results) if result.outcome == outcome]:
            shrunk.append(_shrunk(solver, min(failed, key=lambda case: case.problem.p), outcome, tol, save_to))
    return CrosscheckReport(tuple(results), tuple(shrunk), tol)


def _judge(solver: Solver, case: Case, tol: float, diagnose: bool) -> CaseResult:
    problem, started = case.problem, time.perf_counter()
    try:
        answer = solver(problem.S.copy(), float(problem.lam), problem.tau)
    except NoAnswerError as error:
        return CaseResult(case.name, error.outcome, str(error), time.perf_counter() - started)
    except (Exception, SystemExit) as error:
        return CaseResult(case.name, "crash", f"{type(error).__name__}: {error}", time.perf_counter() - started)
    seconds = time.perf_counter() - started
    try:
        candidate = problem.align(answer, "the answer")
    except InputError as error:
        return CaseResult(case.name, "malformed", str(error), seconds)
    report = verify(problem, candidate, tol, diagnose=diagnose)
    notes = [f"distance {bracket(report.relative_lower, report.relative_upper)}", *report.defects]
    if report.diagnosis and report.diagnosis.neighbours:
        notes.append("passes with: " + " / ".join(report.diagnosis.neighbours))
    notes += [report.rounding_hint] if report.rounding_hint else []
    return CaseResult(
        case.name, report.verdict, "; ".join(notes), seconds, report.relative_lower, report.relative_upper
    )


def _shrunk(solver: Solver, case: Case, outcome: str, tol: float, save_to: str | Path | None) -> Shrunk:
    def still_fails(problem: Problem) -> bool:
        return _judge(solver, Case(case.name, problem), tol, diagnose=False).outcome == outcome

    def replay(path: Path) -> str:
        flags = ["--solver", f"{solver.__module__}:{getattr(solver, '__name__', 'FUNCTION')}"]
        if isinstance(solver, Program):
            flags = [*solver.flags, "--time-limit", f"{solver.time_limit:g}"]
        return shlex.join(["slcov", "crosscheck", *flags, "--replay", str(path)])

    small = shrink_problem(case.problem, still_fails, SHRINK_BUDGETS[outcome])
    path = None if save_to is None else save_case(Path(save_to), Case(case.name, small), tol, replay)
    saved = (None, None) if path is None else (str(path), replay(path))
    return Shrunk(case.name, outcome, small.S.tolist(), float(small.lam), small.tau, *saved)
