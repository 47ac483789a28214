"""The estimator in scikit-learn's form."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.covariance import EmpiricalCovariance
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import check_cv
from sklearn.utils.validation import check_is_fitted, validate_data

from slcov_ref.errors import InputError, NotConvergedWarning
from slcov_ref.inputs import labels_of
from slcov_ref.linalg import Array, eigh
from slcov_ref.problem import Problem
from slcov_ref.samples import as_samples, moments, warn_if_covariance
from slcov_ref.solvers.dispatch import solve
from slcov_ref.tuning import cross_validate, held_out_loss


class _Base(EmpiricalCovariance):  # type: ignore[misc]
    def _samples(self, X: Any) -> Array:
        finite = self.missing == "error" or "allow-nan"
        table = as_samples(validate_data(self, X, ensure_min_samples=2, ensure_all_finite=finite), self.missing)
        warn_if_covariance(table)
        return table

    def _fit_samples(self, table: Array, X: Any, lam: Any, tau: float) -> Self:
        found = moments(table, assume_centered=self.assume_centered, labels=labels_of(X))
        self.location_ = found.mean.copy()
        return self._fit_problem(Problem(found.covariance, lam, tau, self.floor, labels=labels_of(X)))

    def _fit_problem(self, problem: Problem) -> Self:
        with _convergence_warnings():
            self.solution_ = solve(problem, self.method, self.tol, max_iter=self.max_iter)
        self.covariance_ = self.solution_.covariance.copy()
        self.certificate_ = self.solution_.certificate
        self.error_bound_ = self.solution_.error_bound
        self.converged_ = self.solution_.converged
        self.n_iter_ = self.solution_.n_iter
        self.precision_ = self.get_precision() if self.store_precision else None
        return self

    def get_precision(self) -> Array:
        """Return the inverse of the estimate on the directions in which the optimum is proven positive.

        An eigenvalue at or below ``error_bound_`` may be zero at the optimum, and its reciprocal
        would be noise, so it is left out. With ``floor > 0`` this is the ordinary inverse.
        """
        check_is_fitted(self)
        values, vectors = eigh(self.covariance_)
        rounding = 1e-15 * len(values) * values[-1]
        kept = values > (rounding if self.solution_.problem.floor > 0 else max(self.error_bound_, rounding))
        root: Array = vectors[:, kept] / np.sqrt(values[kept])
        return root @ root.T

    def score(self, X_test: Any, y: Any = None) -> float:
        """Return ``-||covariance_ - S_test||_F^2``, with the test data centred at ``location_``.

        scikit-learn's own estimators return a Gaussian likelihood, which a singular estimate lacks.
        With ``covariance="precomputed"``, ``X_test`` is ``S_test`` itself.
        """
        check_is_fitted(self)
        table = validate_data(self, X_test, reset=False, ensure_all_finite=self.missing == "error" or "allow-nan")
        if getattr(self, "covariance", None) == "precomputed":
            return -float(np.sum((self.covariance_ - self.solution_.problem.align(X_test, "S_test")) ** 2))
        return -held_out_loss(self.covariance_, table - self.location_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing != "error"
        return tags


class SparseLowRankCovariance(_Base):
    """Minimise ``1/2 ||X - S||_F^2 + lam ||X||_1 + tau tr X`` over ``X >= floor I``.

    S has the divisor ``n - 1``, as in the paper; scikit-learn's own estimators use ``n``.

    Parameters
    ----------
    lam : float, array_like or DataFrame of shape (p, p)
    tau, floor : float
    covariance : "precomputed", optional
        `fit` is given S itself.
    method, tol, max_iter
        As for `solve`.
    assume_centered, missing
        As for `Problem.from_samples`.
    store_precision : bool

    Attributes
    ----------
    covariance_, precision_ : ndarray of shape (p, p)
        See `get_precision`.
    location_ : ndarray of shape (p,)
    error_bound_ : float
        Proven: ``||covariance_ - optimum||_F`` is at most this.
    converged_ : bool
    certificate_ : Certificate
    solution_ : Solution
    n_iter_, n_features_in_, feature_names_in_
    """

    def __init__(
        self,
        lam: Any = 0.1,
        tau: float = 0.1,
        *,
        floor: float = 0.0,
        covariance: str | None = None,
        method: str = "auto",
        tol: float = 1e-3,
        max_iter: int | None = None,
        assume_centered: bool = False,
        missing: str = "error",
        store_precision: bool = True,
    ) -> None:
        super().__init__(store_precision=store_precision, assume_centered=assume_centered)
        self.lam, self.tau, self.floor, self.covariance = lam, tau, floor, covariance
        self.method, self.tol, self.max_iter, self.missing = method, tol, max_iter, missing

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit to samples in rows, or to S if ``covariance="precomputed"``; ``y`` is ignored."""
        if self.covariance is None:
            return self._fit_samples(self._samples(X), X, self.lam, self.tau)
        if self.covariance != "precomputed":
            raise InputError(f"covariance must be None or 'precomputed', got {self.covariance!r}")
        self.location_ = np.zeros(validate_data(self, X).shape[1])
        return self._fit_problem(Problem(X, self.lam, self.tau, self.floor))


class SparseLowRankCovarianceCV(_Base):
    """`SparseLowRankCovariance` with lam and tau chosen by the held-out loss ``||X - S_test||_F^2``.

    Parameters
    ----------
    lams, taus : int or array_like
        The size of a grid on the data's scale, or its values.
    cv : int, splitter or iterable
        An integer gives interleaved folds.
    cv_tol : float
        The tolerance of the fits along the paths; the final fit uses ``tol``.
    n_jobs : int, optional
    floor, method, tol, max_iter, assume_centered, missing, store_precision
        As for `SparseLowRankCovariance`.

    Attributes
    ----------
    lam_, tau_ : float
    cv_results_ : dict of ndarray
        "lam", "tau", "mean_test_score" and "std_test_score", one entry for each pair.
    covariance_, precision_, location_, error_bound_, converged_, certificate_, solution_, n_iter_
        As for `SparseLowRankCovariance`.
    """

    def __init__(
        self,
        lams: Any = 8,
        taus: Any = 5,
        *,
        cv: Any = 5,
        cv_tol: float = 1e-2,
        n_jobs: int | None = None,
        floor: float = 0.0,
        method: str = "auto",
        tol: float = 1e-3,
        max_iter: int | None = None,
        assume_centered: bool = False,
        missing: str = "error",
        store_precision: bool = True,
    ) -> None:
        super().__init__(store_precision=store_precision, assume_centered=assume_centered)
        self.lams, self.taus, self.cv, self.cv_tol, self.n_jobs = lams, taus, cv, cv_tol, n_jobs
        self.floor, self.method, self.tol, self.max_iter, self.missing = floor, method, tol, max_iter, missing

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the penalties, then fit to all of the samples; ``y`` goes only to the splitter."""
        table = self._samples(X)
        folds: Any = self.cv if isinstance(self.cv, Integral) else check_cv(self.cv).split(table, y)
        shared = {name: getattr(self, name) for name in ("floor", "assume_centered", "missing", "n_jobs")}
        with _convergence_warnings():
            tuning = cross_validate(table, self.lams, self.taus, cv=folds, tol=self.cv_tol, **shared)
        self.lam_, self.tau_ = tuning.lam, tuning.tau
        self.cv_results_ = {
            "lam": np.repeat(tuning.lams, len(tuning.taus)),
            "tau": np.tile(tuning.taus, len(tuning.lams)),
            "mean_test_score": -tuning.losses.mean(axis=0).ravel(),
            "std_test_score": tuning.losses.std(axis=0).ravel(),
        }
        return self._fit_samples(table, X, self.lam_, self.tau_)


@contextmanager
def _convergence_warnings() -> Iterator[None]:
    """Raise our warning as the class that scikit-learn's users filter on."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NotConvergedWarning)
        yield
    for item in caught:
        category = ConvergenceWarning if item.category is NotConvergedWarning else item.category
        warnings.warn(str(item.message), category, stacklevel=4)
