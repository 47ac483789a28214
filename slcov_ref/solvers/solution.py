"""What solvers produce, and the limits they work under."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from slcov_ref.checks.certificate import Certificate
from slcov_ref.checks.kkt import KKTResiduals, kkt_residuals
from slcov_ref.display import Summary, bound
from slcov_ref.inputs import as_count, as_number
from slcov_ref.linalg import Array
from slcov_ref.metrics import approximate_rank, sparsity
from slcov_ref.problem import Problem

Progress = Callable[[int, float], None]


class Run:
    """The tolerance, limits and progress of one run."""

    def __init__(self, tol: float, max_iter: int, time_limit: float | None, progress: Progress | None) -> None:
        self.tol = as_number(tol, "tol", positive=True)
        self.max_iter = as_count(max_iter, "max_iter")
        self.time_limit = math.inf
        if time_limit is not None and time_limit != math.inf:
            self.time_limit = as_number(time_limit, "time_limit", positive=True)
        self.n_iter = 0
        self.history: list[tuple[int, float, float]] = []
        self._progress = progress
        self._started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return time.perf_counter() - self._started

    def limit_reached(self) -> str | None:
        """Name the limit that has been reached, if any."""
        if self.n_iter >= self.max_iter:
            return "max_iter"
        return "time_limit" if self.elapsed >= self.time_limit else None

    def excess(self, answer: "Answer") -> float:
        """Return by what factor the answer's bounds are too wide; at most 1 means that it is good enough."""
        return answer.relative_bound / self.tol

    def record(self, estimate: float) -> None:
        """Note the solver's present estimate of its relative bound."""
        self.history.append((self.n_iter, self.elapsed, estimate))
        if self._progress is not None:
            self._progress(self.n_iter, estimate)


class Answer:
    """A matrix with the bound that a certificate proves for that very matrix."""

    def __init__(self, covariance: Array, certificate: Certificate) -> None:
        self.covariance = covariance
        self.certificate = certificate
        self.error_bound = certificate.distance(covariance)[1]
        self.relative_bound = certificate.relative(0.0, self.error_bound)[1]

    def or_better(self, other: "Answer | None") -> "Answer":
        """Return whichever answer has the smaller relative bound."""
        return other if other is not None and other.relative_bound < self.relative_bound else self


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Summary):
    """An estimate with a proven bound on its error.

    Attributes
    ----------
    covariance : ndarray of shape (p, p)
        Symmetric, ``>= floor I`` to rounding, read-only. Except from CVXPY, it has exact zeros.
    error_bound : float
        Proven: ``||covariance - optimum||_F`` is at most this.
    relative_error_bound : float
        Proven: the same, over ``max(||optimum||_F, ||S||_F / 1000)``.
    tol : float
    method : str
    n_iter : int
        Steps taken; for "auto", on the component that took most.
    stop_reason : str
        "certified", "max_iter", "time_limit", "stalled" or "paper_rule".
    seconds : float
    history : tuple
        ``(step, seconds, relative bound)`` along the run. For "auto" these are unproven estimates.
    certificate : Certificate
    """

    covariance: Array
    error_bound: float
    relative_error_bound: float
    tol: float
    method: str
    n_iter: int
    stop_reason: str
    seconds: float
    history: tuple[tuple[int, float, float], ...]
    certificate: Certificate

    @property
    def problem(self) -> Problem:
        """The problem that was solved."""
        return self.certificate.problem

    @property
    def converged(self) -> bool:
        """Whether the certificate proves ``tol``."""
        return self.relative_error_bound <= self.tol

    @cached_property
    def objective(self) -> float:
        """The objective at ``covariance``."""
        return self.problem.objective(self.covariance)

    @cached_property
    def kkt(self) -> KKTResiduals:
        """The KKT residuals of ``covariance`` with the witness's multiplier."""
        return kkt_residuals(self.problem, self.covariance, self.certificate.dual())

    @cached_property
    def approximate_rank(self) -> int:
        """The number of eigenvalues above a thousandth of the largest."""
        return approximate_rank(self.covariance)

    def to_frame(self) -> Any:
        """Return a copy of the covariance as a DataFrame with the problem's labels."""
        import pandas as pd

        return pd.DataFrame(self.covariance.copy(), index=self.problem.labels, columns=self.problem.labels)

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the matrices, under the attributes' names."""
        names = "converged objective error_bound relative_error_bound tol method n_iter stop_reason seconds"
        return {name: getattr(self, name) for name in names.split()} | {
            "kkt": asdict(self.kkt),
            "approximate_rank": self.approximate_rank,
            "sparsity": sparsity(self.covariance),
        }

    def headline(self) -> str:
        """Return the outcome in one line."""
        state = "converged" if self.converged else f"NOT converged ({self.stop_reason})"
        reach = bound(self.relative_error_bound, upper=True)
        return f"{state}: proven relative error at most {reach}, tol {self.tol:g}"

    def facts(self) -> list[tuple[str, str]]:
        """Return the details as pairs of name and text."""
        return [
            ("problem", repr(self.problem)),
            ("method", f"{self.method}, {self.n_iter} steps, {self.seconds:.3g} s"),
            ("objective", f"{self.objective:.9g}"),
            ("error bound", f"{bound(self.error_bound, upper=True)} (Frobenius)"),
            ("Frobenius norm", f"{np.linalg.norm(self.covariance):.6g}"),
            ("trace", f"{np.trace(self.covariance):.6g}"),
            ("approximate rank", f"{self.approximate_rank} of {self.problem.p}"),
            ("non-zero entries", f"{sparsity(self.covariance):.2%}"),
            ("worst KKT residual", f"{self.kkt.worst:.2g}"),
        ]
