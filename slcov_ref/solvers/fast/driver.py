"""Share the work among components, and hand the result to the certificate."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from slcov_ref.checks.certificate import Certificate, Factors, certify_factors
from slcov_ref.errors import SizeLimitError
from slcov_ref.inputs import as_symmetric
from slcov_ref.linalg import Array, add_diagonal, norm
from slcov_ref.problem import Problem
from slcov_ref.solvers.fast.component import Candidate, Component, Estimate
from slcov_ref.solvers.fast.interior import cost_in_steps, polish, working_set
from slcov_ref.solvers.fast.splitting import Splitting
from slcov_ref.solvers.repair import sparse_feasible
from slcov_ref.solvers.solution import Answer, Run, Solution

MAX_COMPONENT = 8000
FIRST_REVIEW = 200


class _Worker:
    """One component: ADMM, then Newton's method once ADMM has spent what that would cost."""

    def __init__(self, component: Component, start: tuple[Array, Array] | None) -> None:
        self.unit = component.unit
        self.size = len(component.A)
        self.n_iter = 0
        self.exhausted = False
        self._admm = Splitting(component, start and (start[0] / self.unit, start[1] / self.unit))
        self._newton: Iterator[tuple[Estimate, Candidate]] | None = None
        self._polished: tuple[Estimate, Candidate] | None = None
        self._review_at, self._bound_at_review = FIRST_REVIEW, math.inf

    @property
    def estimate(self) -> Estimate:
        """The best estimate so far, in the problem's units."""
        best = self._polished[0] if self._polished and self._newton_leads() else self._admm.estimate
        return Estimate(*(value * self.unit for value in best))

    def candidate(self) -> Candidate:
        """Return the best point so far, in the component's units."""
        return self._polished[1] if self._polished and self._newton_leads() else self._admm.candidate()

    def step(self, target: float) -> None:
        """Take one step of either method."""
        self.n_iter += 1
        if self._newton is not None and (found := next(self._newton, None)) is not None:
            if self._polished is None or found[0].bound < self._polished[0].bound:
                self._polished = found
            return
        self._admm.step(target / self.unit)
        self.exhausted = self._admm.estimate.bound == 0
        if self._admm.n_iter >= self._review_at:
            self._review()

    def _newton_leads(self) -> bool:
        return self._polished is not None and self._polished[0].bound < self._admm.estimate.bound

    def _review(self) -> None:
        self._review_at = int(1.5 * self._review_at)
        if self._newton is None:
            X, W = (factor @ factor.T for factor in self._admm.candidate().factors)
            cost = cost_in_steps(working_set(self._admm.component, W))
            if cost <= 2 * self._admm.n_iter:
                self._newton = polish(self._admm.component, X, W)
            if cost < math.inf:
                return
        self.exhausted = self.estimate.bound > 0.97 * self._bound_at_review
        self._bound_at_review = self.estimate.bound


class FastSolver:
    """A run that can be taken to one accuracy, examined, and taken further."""

    def __init__(self, problem: Problem, run: Run, start: tuple[Array, Array] | None = None) -> None:
        groups, alone = problem.split
        if (largest := max(map(len, groups), default=0)) > MAX_COMPONENT:
            raise SizeLimitError(
                f"{largest:,} variables are connected by |S_ij| > lam, and no method serves more than "
                f"{MAX_COMPONENT:,}; raise lam or select variables"
            )
        self.problem, self.run = problem, run
        self._lone_norm = norm(np.maximum(problem.lone_values()[alone], problem.floor))
        self._workers = []
        for index in groups:
            inside = np.ix_(index, index)
            guess = start and (add_diagonal(start[0][inside], -problem.floor), start[1][inside])
            self._workers.append(_Worker(Component.of(problem, index), guess))
        run.n_iter = 1  # Every component takes a first step, and the closed forms count as one.
        for worker in self._workers:
            worker.step(0.0)

    def advance(self, goal: float, *, radius_only: bool = False) -> str | None:
        """Step until the estimated relative bound, or radius, is at most ``goal``; else name what ended it."""
        workers, run = self._workers, self.run
        sizes = np.array([worker.size for worker in workers], dtype=float)
        # A rough cost of a step, so that cheap components go further and spare the dear ones.
        cost = sizes**2 + 2000
        rows = np.array([self._row(worker) for worker in workers]).reshape(-1, 4)
        while True:
            offset, radius, size, _ = np.linalg.norm(rows, axis=0)
            size = math.hypot(size, self._lone_norm, self.problem.floor * math.sqrt(sizes.sum()))
            reference = self.problem.reference_norm(size - radius)
            estimate = float(radius + (0 if radius_only else offset)) / (reference or 1.0)
            if not run.history or run.history[-1][0] < run.n_iter:
                run.record(estimate)
            if estimate <= goal:
                return None
            if reason := run.limit_reached():
                return reason
            bounds = rows[:, 0] + rows[:, 1]
            worth = bounds**2 / cost * rows[:, 3]
            if np.linalg.norm(bounds * rows[:, 3]) <= 0.1 * np.linalg.norm(bounds):
                return "stalled"
            chosen = int(worth.argmax())
            worker = workers[chosen]
            for _ in range(min(2, run.max_iter - worker.n_iter)):
                worker.step(goal * reference * bounds[chosen] / np.linalg.norm(bounds))
            run.n_iter = max(run.n_iter, worker.n_iter)
            rows[chosen] = self._row(worker)

    def certificate(self, sparse: Array | None = None) -> Certificate:
        """Certify the best point of each component, and write its sparse neighbour into ``sparse``."""
        witness = []
        for index, worker in zip(self.problem.split[0], self._workers):
            factors, block = worker.candidate()
            witness.append(Factors(*(factor * math.sqrt(worker.unit) for factor in factors)))
            if sparse is not None:
                sparse[np.ix_(index, index)] = add_diagonal(block * worker.unit, self.problem.floor)
        return certify_factors(self.problem, witness)

    def answer(self) -> Answer:
        """Return a feasible matrix with exact zeros, and its proven bound."""
        sparse = np.zeros_like(self.problem.S)
        certificate = self.certificate(sparse)
        return Answer(sparse_feasible(self.problem, sparse), certificate)

    @staticmethod
    def _row(worker: _Worker) -> tuple[float, float, float, bool]:
        estimate = worker.estimate
        return estimate.residual / 2, estimate.radius, estimate.size, not worker.exhausted


def solve_fast(problem: Problem, run: Run, start: Any) -> tuple[Answer, str | None]:
    """Advance on estimates, and go on for as long as the certificate does not confirm them."""
    best = _inherited_answer(problem, start)
    if best is not None and run.excess(best) <= 1:
        run.record(best.relative_bound)
        return best, None
    solver = FastSolver(problem, run, starting_point(problem, start))
    goal = 0.97 * run.tol
    while True:
        reason = solver.advance(goal)
        best = solver.answer().or_better(best)
        if reason or run.excess(best) <= 1:
            return best, reason
        needed = best.relative_bound / run.excess(best)  # It is tol, unless the entries ask for more.
        if goal < needed / 1000 or goal < 1e-16:
            return best, "stalled"
        if best.relative_bound <= run.tol and needed < goal:
            goal = max(0.7 * needed, goal / 1000)
        else:
            goal *= min(max(needed / best.relative_bound, 0.3), 0.85)


def _inherited_answer(problem: Problem, start: Any) -> Answer | None:
    """Certify an earlier solution for this problem, if its witness has the right shape."""
    if not isinstance(start, Solution) or (start.problem.p, start.problem.floor) != (problem.p, problem.floor):
        return None
    old, new = start.problem.split[0], problem.split[0]
    if start.method == "cvxpy" or len(old) != len(new) or not all(map(np.array_equal, old, new)):
        return None
    return Answer(start.covariance, certify_factors(problem, start.certificate.witness))


def starting_point(problem: Problem, start: Any) -> tuple[Array, Array] | None:
    """Turn the ``start`` that a user gave into a guess at X and W."""
    if start is None:
        return None
    if isinstance(start, Solution):
        X, W = problem.align(start.covariance, "the start"), start.certificate.dual()
    else:
        X, W = as_symmetric(start, "the start", problem.p, problem.labels), np.zeros_like(problem.S)
    if norm(X) + norm(W) > 1e3 * (problem.norm + (problem.floor + problem.tau) * problem.p):
        return None  # Worse than the cold start, and it could overflow float32.
    return X, W
