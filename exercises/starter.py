"""Copy this file, fill in the functions, and run ``python exercises/check.py YOUR_COPY.py``.

docs/exercises.md states each exercise in full.
"""

import numpy as np

import slcov_ref as sl


def solve_without_lam(S: np.ndarray, tau: float) -> np.ndarray:
    """1. Return the optimum for lam = 0, with one eigendecomposition."""
    raise NotImplementedError


def counterexample() -> tuple[np.ndarray, float, float]:
    """2. Return (S, lam, tau), with S PSD, on which thresholding and then projecting is over 10% from the optimum."""
    raise NotImplementedError


def solve_with_cvxpy(S: np.ndarray, weights: np.ndarray, tau: float, floor: float) -> np.ndarray:
    """3. Return the optimum with a weight for each entry, and no eigenvalue below the floor."""
    raise NotImplementedError


def admm_step(
    S: np.ndarray, lam: float, tau: float, mu: float, Sigma: np.ndarray, Lambda: np.ndarray
) -> tuple[np.ndarray, ...]:
    """4. Return (Gamma, Sigma, Lambda) after one step of the ADMM."""
    raise NotImplementedError


def should_stop(S: np.ndarray, mu: float, previous: sl.Iterate, current: sl.Iterate) -> bool:
    """5. Tell whether to stop the ADMM, in any units. Each iterate is (Gamma, Sigma, Lambda)."""
    raise NotImplementedError


def plant(X: np.ndarray, lam: float, tau: float) -> np.ndarray:
    """6. Return an S whose optimum is the singular PSD matrix X, and which thresholding alone does not solve."""
    raise NotImplementedError


def distance_bound(S: np.ndarray, lam: float, tau: float, X: np.ndarray, W: np.ndarray) -> float:
    """7. Return a bound on ||X - optimum||_F, from the PSD guesses X and W."""
    raise NotImplementedError


def recover_penalties(S: np.ndarray, X: np.ndarray) -> tuple[float, float]:
    """8. Return the (lam, tau) for which X is the optimum."""
    raise NotImplementedError
