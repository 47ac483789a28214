"""Why a candidate failed: where it is wrong, and which other problem it solves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from slcov_ref.checks.certificate import Certificate
from slcov_ref.display import bracket
from slcov_ref.errors import InputError
from slcov_ref.linalg import Array, add_diagonal, blas_threads_for, norm
from slcov_ref.problem import Problem, soft_threshold_estimator
from slcov_ref.prox import project_psd, shrink
from slcov_ref.solvers.fast.driver import FastSolver
from slcov_ref.solvers.solution import Run
from slcov_ref.verdict import decide

WORST_SHOWN = 5
NEIGHBOUR_STEPS = 1000


@dataclass(frozen=True)
class Entry:
    """One entry of the candidate; the optimum's is within ``Diagnosis.entry_bound`` of ``optimum``."""

    row: str
    column: str
    candidate: float
    optimum: float


@dataclass(frozen=True)
class Diagnosis:
    """What is proven about a failed candidate.

    Attributes
    ----------
    distance_lower, distance_upper : float
        A bracket of the distance to the optimum, usually narrower than the verdict needed.
    objective_excess : float
        The candidate's objective less the optimal one, good to ``objective_error``. Only an
        infeasible candidate can be below the optimum.
    objective_error : float
    wrong_zeros : int
        Zeros of the candidate where the optimum is proven non-zero.
    wrong_nonzeros : int
        Non-zeros where the optimum is proven zero. No bound can prove an exact zero, so only the
        zeros that follow from the split into components count.
    worst_entries : tuple of Entry
    entry_bound : float
    neighbours : tuple of str
        The slips under which the candidate is verified to pass at the same ``tol``.
    """

    distance_lower: float
    distance_upper: float
    objective_excess: float
    objective_error: float
    wrong_zeros: int
    wrong_nonzeros: int
    worst_entries: tuple[Entry, ...]
    entry_bound: float
    neighbours: tuple[str, ...]

    def facts(self) -> list[tuple[str, str]]:
        """Return the findings as pairs of name and text."""

        def around(value: float, error: float) -> str:
            return bracket(value - error, value + error, digits=5)

        worst = [
            f"({e.row}, {e.column}) is {e.candidate:.5g}; optimum {around(e.optimum, self.entry_bound)}"
            for e in self.worst_entries
        ]
        return [
            *(("it passes with", name) for name in self.neighbours),
            ("refined distance", bracket(self.distance_lower, self.distance_upper)),
            ("objective excess", around(self.objective_excess, self.objective_error)),
            ("proven wrong", f"{self.wrong_zeros} zeros, {self.wrong_nonzeros} non-zeros"),
            *(("" if k else "worst entries", text) for k, text in enumerate(worst)),
        ]


def diagnose(certificate: Certificate, candidate: Array, run: Run) -> Diagnosis:
    """Examine a finite candidate that ``certificate`` has failed, within the limits of ``run``."""
    problem = certificate.problem
    with blas_threads_for(problem.p):
        solver = FastSolver(problem, run)
        distance = certificate.relative(*certificate.distance(candidate))[1]
        solver.advance(min(distance / 20, 1e-3), radius_only=True)
        certificate = min(certificate, solver.certificate(), key=lambda found: found.radius)
        del solver
        neighbours = tuple(dict.fromkeys(_verified_neighbours(problem, candidate, run)))
    center = certificate.center
    # Errors come in symmetric pairs off the diagonal, so each has only half the squared radius.
    reach = np.where(np.eye(problem.p, dtype=bool), certificate.radius, 0.7072 * certificate.radius)
    wrong_zeros = int(np.count_nonzero((candidate == 0) & (np.abs(center) > reach)))
    return Diagnosis(
        *certificate.distance(candidate),
        *_objective_excess(certificate, candidate),
        wrong_zeros=wrong_zeros,
        wrong_nonzeros=int(np.count_nonzero((candidate != 0) & _proven_zeros(problem))),
        worst_entries=_worst_entries(problem, candidate, center),
        entry_bound=certificate.radius,
        neighbours=neighbours,
    )


def _objective_excess(certificate: Certificate, candidate: Array) -> tuple[float, float]:
    """Compare with the witness, whose objective is above the optimal one by at most the gap."""
    problem = certificate.problem
    witness = np.diag(np.maximum(problem.lone_values(), problem.floor))
    for index, (factor, _) in zip(problem.split[0], certificate.witness):
        witness[np.ix_(index, index)] = add_diagonal(factor @ factor.T, problem.floor)
    with np.errstate(over="ignore", invalid="ignore"):
        theirs, ours = problem.objective(candidate), problem.objective(witness)
    return theirs - ours + certificate.gap / 2, certificate.gap / 2 + 1e-12 * (abs(theirs) + abs(ours))


def _proven_zeros(problem: Problem) -> Array:
    groups, alone = problem.split
    zeros = np.ones(problem.S.shape, dtype=bool)
    for index in groups:
        zeros[np.ix_(index, index)] = False
    clearly_negative = problem.lone_values() <= -1e-15 * np.abs(problem.S.diagonal())
    zeros[alone, alone] = clearly_negative[alone] & (problem.floor == 0)
    return zeros


def _worst_entries(problem: Problem, candidate: Array, center: Array) -> tuple[Entry, ...]:
    labels = problem.labels or tuple(map(str, range(problem.p)))
    error = np.abs(candidate - center)
    entries: list[Entry] = []
    while len(entries) < WORST_SHOWN and error.max() > 0:
        i, j = np.unravel_index(error.argmax(), error.shape)
        entries.append(Entry(labels[i], labels[j], float(candidate[i, j]), float(center[i, j])))
        error[i, j] = error[j, i] = 0
    return tuple(entries)


def _verified_neighbours(problem: Problem, candidate: Array, run: Run) -> Iterator[str]:
    for name, build in _neighbouring_problems(problem):
        if (seconds := run.time_limit - run.elapsed) <= 0:
            return
        limits = Run(run.tol, min(run.max_iter, NEIGHBOUR_STEPS), seconds, None)
        try:
            solver = FastSolver(build(), limits)
        except InputError:  # The neighbour is past a limit that the problem itself keeps.
            continue
        if decide(solver, candidate)[0] == "pass":
            yield name
    for name, matrix in _shortcuts(problem):
        if norm(candidate - matrix) <= run.tol * problem.reference_norm(norm(matrix)):
            yield name


def _neighbouring_problems(problem: Problem) -> Iterator[tuple[str, Callable[[], Problem]]]:
    S, lam, tau, n = problem.S, problem.lam, problem.tau, problem.n_samples
    changed = partial(partial, problem.replace)
    yield "diagonal not penalised", changed(lam=lam * (1 - np.eye(problem.p)))
    yield "lam halved", changed(lam=lam / 2)
    yield "lam doubled", changed(lam=lam * 2)
    yield "loss without the 1/2", changed(lam=lam / 2, tau=tau / 2)
    yield "tau ignored", changed(tau=0.0)
    if isinstance(lam, float):
        yield "lam and tau swapped", changed(lam=tau, tau=lam)
    if n is not None:
        yield "divisor n", changed(S=S * (n - 1) / n)
    if n is not None and problem.mean is not None:
        raw = S * (n - 1) + n * np.outer(problem.mean, problem.mean)
        yield "data not centred", changed(S=raw / (n - 1))
        yield "data not centred, with divisor n", changed(S=raw / n)
    if (S.diagonal() > 0).all():
        deviation = np.sqrt(S.diagonal())
        yield "correlation in place of covariance", changed(S=S / np.outer(deviation, deviation))


def _shortcuts(problem: Problem) -> Iterator[tuple[str, Array]]:
    """Yield the closed forms that are mistaken for the optimum, with tau applied first, last or never."""
    plain = shrink(problem.S, problem.lam)
    for matrix in (soft_threshold_estimator(problem), add_diagonal(plain.copy(), -problem.tau), plain):
        yield "thresholding alone", matrix
        yield "thresholding then one projection", project_psd(matrix, problem.floor)
