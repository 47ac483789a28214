"""The two proximal maps from which every ADMM step is made."""

import numpy as np

from slcov_ref.linalg import Array, add_diagonal, eigh, positive_factor


def shrink(matrix: Array, threshold: float | Array) -> Array:
    """Soft-threshold each entry: ``sign(M) max(|M| - threshold, 0)``.

    Parameters
    ----------
    matrix : ndarray
    threshold : float or ndarray
        Non-negative, one for all entries or one for each.

    Returns
    -------
    ndarray
    """
    result: Array = matrix - np.clip(matrix, -threshold, threshold)
    return result


def project_psd(matrix: Array, floor: float = 0.0) -> Array:
    """Return the nearest matrix with ``X >= floor I``: ``U max(D, floor) U^T``.

    Parameters
    ----------
    matrix : ndarray
        Symmetric, with the eigendecomposition ``U D U^T``.
    floor : float

    Returns
    -------
    ndarray
    """
    values, vectors = eigh(matrix)
    factor = positive_factor(values - floor, vectors)
    return add_diagonal(factor @ factor.T, floor)
