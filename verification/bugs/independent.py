"""A correct solver that shares no code, and no method, with the package: Dykstra's alternating proximal maps."""

from typing import Any

import numpy as np


def solve(S: Any, lam: float, tau: float) -> Any:
    """Find the proximal point of ``lam ||X||_1`` plus the PSD cone at ``S - tau I``."""
    X = S - tau * np.eye(len(S))
    l1_correction = cone_correction = np.zeros_like(X)
    for _ in range(200_000):
        pulled = X + l1_correction
        sparse = np.sign(pulled) * np.maximum(np.abs(pulled) - lam, 0)
        l1_correction = pulled - sparse
        values, vectors = np.linalg.eigh(sparse + cone_correction)
        X = (vectors * np.maximum(values, 0)) @ vectors.T
        cone_correction = sparse + cone_correction - X
        if np.linalg.norm(X - sparse) <= 1e-8 * np.linalg.norm(S):
            break
    return X
