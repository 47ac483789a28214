"""Choose lam and tau by cross-validation."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slcov_ref.errors import InputError, NotConvergedWarning
from slcov_ref.inputs import as_count, as_number
from slcov_ref.linalg import Array
from slcov_ref.problem import Problem
from slcov_ref.samples import as_samples, moments
from slcov_ref.solvers.dispatch import solve_path


@dataclass(frozen=True, eq=False)
class Tuning:
    """The outcome of cross-validation.

    Attributes
    ----------
    lam, tau : float
        The pair with the least mean loss.
    lams, taus : ndarray
        The grid, descending.
    losses : ndarray of shape (n_folds, len(lams), len(taus))
        ``||estimate - S_held_out||_F^2``.
    unconverged : int
        The fits whose tolerance was not proven.
    """

    lam: float
    tau: float
    lams: Array
    taus: Array
    losses: Array
    unconverged: int


def penalty_grid(S: Array, n_lams: int = 8, n_taus: int = 5) -> tuple[Array, Array]:
    """Return descending grids of lam and tau, geometric and ending in zero, on the scale of S.

    lam runs from the largest off-diagonal entry, which leaves a diagonal estimate, to a hundredth of
    it. tau runs from a third of the largest eigenvalue to a hundredth of that.
    """
    tops = np.abs(S - np.diag(S.diagonal())).max(), max(np.linalg.eigvalsh(S)[-1], 0.0) / 3
    lams, taus = (
        np.unique([0.0, *(top * np.geomspace(1, 0.01, as_count(count, "a grid's size") - 1))])[::-1]
        for top, count in zip(tops, (n_lams, n_taus))
    )
    return lams, taus


def interleaved_folds(n_samples: int, n_folds: int) -> list[tuple[Array, Array]]:
    """Put sample i in fold ``i mod k``, which is repeatable and safe for data sorted by group."""
    if n_samples < 3:
        raise InputError(f"cross-validation needs at least three samples, got {n_samples}; give lam and tau")
    count = min(as_count(n_folds, "cv", least=2), n_samples)
    fold = np.arange(n_samples) % count
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(count)]


def held_out_loss(estimate: Array, centred: Array) -> float:
    """Return ``||estimate - C^T C / m||_F^2`` for m held-out rows C, over the entries they inform."""
    present = ~np.isnan(centred)
    counts = present.T.astype(float) @ present
    filled = np.where(present, centred, 0.0)
    return float(np.sum((estimate - filled.T @ filled / np.maximum(counts, 1)) ** 2, where=counts > 0))


def cross_validate(
    X: ArrayLike,
    lams: int | Iterable[float] = 8,
    taus: int | Iterable[float] = 5,
    *,
    cv: int | Iterable[tuple[Array, Array]] = 5,
    floor: float = 0.0,
    tol: float = 1e-2,
    assume_centered: bool = False,
    standardize: bool = False,
    missing: str = "error",
    n_jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Tuning:
    """Minimise the held-out loss ``||estimate - S_held_out||_F^2`` over a grid, along warm-started paths.

    Parameters
    ----------
    X : array_like of shape (n, p)
    lams, taus : int or iterable of float
        The size of a grid from `penalty_grid`, or its values.
    cv : int or iterable of (train, test) indices
        A number of interleaved folds, or the folds themselves.
    floor, assume_centered, standardize, missing
        As for `Problem.from_samples`. All folds share the scale of the whole data.
    tol : float
        For the fits along the paths.
    n_jobs : int, optional
        Workers, as in joblib.
    progress : callable, optional
        Called with the paths done and their total.

    Returns
    -------
    Tuning
    """
    from joblib import Parallel, delayed

    table = as_samples(X, missing)
    whole = moments(table, assume_centered=assume_centered, standardize=standardize)
    sizes = [1 if isinstance(given, Iterable) else given for given in (lams, taus)]
    lam_grid, tau_grid = (
        np.unique([as_number(value, name) for value in given])[::-1] if isinstance(given, Iterable) else grid
        for name, given, grid in zip(("lam", "tau"), (lams, taus), penalty_grid(whole.covariance, *sizes))
    )
    folds = list(cv) if isinstance(cv, Iterable) else interleaved_folds(len(table), cv)
    if not (folds and lam_grid.size and tau_grid.size):
        raise InputError("cross-validation needs at least one fold, one lam and one tau")
    table /= whole.scale
    paths = []
    for path in Parallel(n_jobs=n_jobs, return_as="generator")(
        delayed(_path)(table[train], table[test], lam_grid, tau, floor, tol, assume_centered)
        for train, test in folds
        for tau in tau_grid
    ):
        paths.append(path)
        if progress is not None:
            progress(len(paths), len(folds) * len(tau_grid))
    losses, proven = np.array(paths).reshape(len(folds), len(tau_grid), len(lam_grid), 2).transpose(3, 0, 2, 1)
    if unconverged := int(np.sum(proven == 0)):
        message = f"{unconverged} of {proven.size} cross-validation fits did not reach tol {tol:g}; raise it"
        warnings.warn(message, NotConvergedWarning, stacklevel=2)
    row, column = np.unravel_index(losses.mean(axis=0).argmin(), losses.shape[1:])
    return Tuning(float(lam_grid[row]), float(tau_grid[column]), lam_grid, tau_grid, losses, unconverged)


def _path(train: Array, test: Array, lams: Array, tau: float, floor: float, tol: float, centred: bool) -> Any:
    fitted = moments(train, assume_centered=centred)
    solutions = solve_path(Problem(fitted.covariance, 0.0, tau, floor), [(lam, tau) for lam in lams], tol=tol)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotConvergedWarning)  # The caller counts them and warns once.
        return [(held_out_loss(found.covariance, test - fitted.mean), found.converged) for found in solutions]
