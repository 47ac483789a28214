"""The positive part of a slowly changing matrix, by a partial eigensolver where its rank is low."""

import numpy as np
import scipy.linalg

from slcov_ref.linalg import Array, eigh, positive_factor

SMALLEST_PARTIAL = 96
LARGEST_SHARE = 1 / 9
KRYLOV_DEPTH = 2


class PositivePart:
    """Track the positive eigenvectors from one step to the next.

    Attributes
    ----------
    spectrum : tuple or None
        The last matrix's eigendecomposition, if that was complete.
    error : float
        An estimate of the last result's Frobenius error, if it was not.
    """

    def __init__(self) -> None:
        self.spectrum: tuple[Array, Array] | None = None
        self.error = 0.0
        self._basis: Array | None = None

    def restart(self) -> None:
        """Make the next decomposition complete."""
        self._basis = None

    def parts(self, matrix: Array) -> tuple[Array, Array]:
        """Return ``P`` and ``N`` with ``matrix = P - N``, at or near its positive and negative parts."""
        self.spectrum, self.error = None, 0.0
        if self._basis is None:
            values, vectors = self.spectrum = eigh(matrix)
        else:
            values, vectors = self._refine(matrix, self._basis.astype(matrix.dtype, copy=False))
        rank = int(np.count_nonzero(values > 0))
        width = rank + max(4, rank // 6)  # Spare vectors catch eigenvalues that are about to cross zero.
        low_rank = len(matrix) >= SMALLEST_PARTIAL and width <= min(LARGEST_SHARE * len(matrix), len(values))
        self._basis = vectors[:, -width:].copy() if low_rank else None
        # The negative part is the small one, so building on it leaves far less rounding in both.
        from_negative = self.spectrum is not None and not low_rank
        factor = positive_factor(-values if from_negative else values, vectors)
        part = factor @ factor.T
        return (matrix + part, part) if from_negative else (part, part - matrix)

    def _refine(self, matrix: Array, basis: Array) -> tuple[Array, Array]:
        """Return the leading Ritz pairs of a block Krylov space around the last eigenvectors."""
        width = basis.shape[1]
        basis = _orthonormal(basis)
        images = matrix @ basis
        for _ in range(KRYLOV_DEPTH):
            fresh = images[:, -width:]
            for _ in range(2):  # Once is not enough where the residuals are nearly dependent.
                fresh = _orthonormal(fresh - basis @ (basis.T @ fresh))
            basis, images = np.hstack([basis, fresh]), np.hstack([images, matrix @ fresh])
        values, rotation = eigh(basis.T @ images)
        values, rotation = values[-2 * width :], rotation[:, -2 * width :]
        vectors, positive = basis @ rotation, values > 0
        self.error = float(np.linalg.norm(images @ rotation[:, positive] - (vectors * values)[:, positive]))
        return values, vectors


def _orthonormal(columns: Array) -> Array:
    basis: Array = scipy.linalg.qr(columns, mode="economic", check_finite=False)[0]
    return basis
