"""From a table of samples to the matrix S."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from slcov_ref.errors import DataWarning, InputError
from slcov_ref.inputs import Labels, as_table, check_entries, labels_of
from slcov_ref.linalg import Array, read_only, symmetrize


@dataclass(frozen=True, eq=False)
class Moments:
    """What the estimator keeps of the samples.

    Attributes
    ----------
    covariance : ndarray of shape (p, p)
    mean, scale : ndarray of shape (p,)
        The covariance is that of ``(samples - mean) / scale``.
    n_samples : int
        The rows that were used.
    """

    covariance: Array
    mean: Array
    scale: Array
    n_samples: int


def as_samples(samples: Any, missing: str = "error") -> Array:
    """Return validated samples; NaN remains only under ``missing="pairwise"``."""
    if missing not in ("error", "drop", "pairwise"):
        raise InputError(f"missing must be 'error', 'drop' or 'pairwise', got {missing!r}")
    table = as_table(samples, "the table of samples")
    absent = np.isnan(table) & (missing != "error")
    hint = "; pass missing='drop' or missing='pairwise' to allow missing values"
    check_entries(np.where(absent, 0.0, table), "the table of samples", labels_of(samples), hint)
    if missing == "drop":
        table = table[~absent.any(axis=1)]
    if len(table) < 2:
        left = " left after dropping incomplete rows" if absent.any() else ""
        raise InputError(f"a covariance needs at least two samples, got {len(table)} sample(s){left}")
    return table


def warn_if_covariance(table: Array) -> None:
    """Warn when the samples form a square symmetric table, as S itself would."""
    square = table.shape[0] == table.shape[1]
    if square and np.abs(table - table.T).max() < 1e-6 * np.abs(table).max():
        warnings.warn(
            "the samples form a square symmetric table; if it is S itself, "
            "use Problem(S, ...), covariance='precomputed' or --covariance",
            DataWarning,
            stacklevel=3,
        )


def moments(
    table: Array, *, assume_centered: bool = False, standardize: bool = False, labels: Labels | None = None
) -> Moments:
    """Compute ``S = sum_l (x_l - m)(x_l - m)^T / (n - 1)`` from validated samples.

    Parameters
    ----------
    table : ndarray of shape (n, p)
        Where it has NaN, each entry of S uses the rows that hold both variables.
    assume_centered : bool
        Take ``m = 0``. No degree of freedom is then lost, and the divisor is ``n``.
    standardize : bool
        Divide each variable by its standard deviation. Constant variables stay at zero.
    labels : tuple of str, optional
        For error messages.

    Returns
    -------
    Moments
    """
    present = ~np.isnan(table)
    complete = present.all()
    counts: Any = len(table) if complete else present.T.astype(float) @ present
    if np.min(counts) < 2:
        pair = [labels[k] if labels else int(k) for k in np.argwhere(counts < 2)[0]]
        raise InputError(f"variables {pair[0]!r} and {pair[1]!r} are observed together in fewer than two rows")
    mean = np.zeros(table.shape[1])
    if not assume_centered:
        # A constant column must centre to exact zeros, or standardizing would inflate its rounding.
        lowest = np.nanmin(table, axis=0)
        mean = np.where(lowest == np.nanmax(table, axis=0), lowest, np.nanmean(table, axis=0))
    centred = np.where(present, table - mean, 0.0)
    covariance = centred.T @ centred
    if not (complete or assume_centered):
        sums = centred.T @ present
        covariance = symmetrize(covariance - sums * sums.T / counts)
    covariance /= counts - (not assume_centered)
    scale = np.ones_like(mean)
    if standardize:
        scale = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), 1.0))
        covariance /= np.outer(scale, scale)
    return Moments(covariance, read_only(mean), read_only(scale), len(table))


def variance_spread(covariance: Array) -> float:
    """Return the ratio of the largest variance to the smallest positive one."""
    variances = covariance.diagonal()[covariance.diagonal() > 0]
    return float(variances.max() / variances.min()) if variances.size else 1.0
