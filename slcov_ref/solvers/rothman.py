"""Rothman's log-determinant estimator, the paper's (1), for comparison."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slcov_ref.errors import NotConvergedWarning, SizeLimitError, SolverError
from slcov_ref.inputs import as_number
from slcov_ref.linalg import Array, eigh, norm, read_only, symmetrize
from slcov_ref.problem import Problem
from slcov_ref.prox import shrink
from slcov_ref.solvers.reference import solve_model

MAX_VARIABLES = 200


@dataclass(frozen=True, eq=False)
class RothmanSolution:
    """An estimate, judged by its own optimality condition.

    Attributes
    ----------
    covariance : ndarray of shape (p, p)
        Positive definite, with exact zeros.
    residual : float
        `rothman_residual` of ``covariance``, over its norm.
    converged : bool
        Whether the residual proves a relative error of at most ``tol``.
    """

    covariance: Array
    residual: float
    converged: bool


def rothman_problem(S: ArrayLike, lam: float, tau: float) -> Any:
    """State ``min 1/2 ||X - S||_F^2 - tau log det X + lam sum_(i != j) |X_ij|`` in CVXPY.

    Parameters
    ----------
    S : array_like of shape (p, p)
    lam : float
    tau : float
        The positive weight of the barrier, in the units of S squared.

    Returns
    -------
    cvxpy.Problem
        Its variable is named "X".
    """
    import cvxpy as cp

    data = _data(S, lam, tau)
    X = cp.Variable(data.S.shape, symmetric=True, name="X")
    sparsity = cp.sum(cp.multiply(data.lam, cp.abs(X)))
    return cp.Problem(cp.Minimize(cp.sum_squares(X - data.S) / 2 - tau * cp.log_det(X) + sparsity))


def rothman_residual(S: ArrayLike, lam: float, tau: float, X: ArrayLike) -> float:
    """Return the norm of the least subgradient ``X - S - tau X^-1 + Z`` of the objective at X.

    By strong convexity it bounds ``||X - optimum||_F``. An allowance for the rounding of the inverse
    is added. It needs exact zeros to be small.

    Parameters
    ----------
    S, lam, tau
        As for `rothman_problem`.
    X : array_like of shape (p, p)

    Returns
    -------
    float
        Infinite unless X is symmetric and positive definite.
    """
    data = _data(S, lam, tau)
    matrix = data.align(X, "X")
    if not (np.isfinite(matrix).all() and np.array_equal(matrix, matrix.T)):
        return math.inf
    values, vectors = eigh(matrix)
    uncertainty = 1e-15 * data.p * values[-1]
    if values[0] <= 2 * uncertainty:
        return math.inf
    gradient = matrix - data.S - tau * (vectors / values) @ vectors.T
    least = np.where(matrix == 0, shrink(gradient, data.lam), gradient + data.lam * np.sign(matrix))
    return norm(least) + float(uncertainty * (1 + 2 * tau * norm(values**-2.0)))


def solve_rothman(S: ArrayLike, lam: float, tau: float, tol: float = 1e-3) -> RothmanSolution:
    """Solve `rothman_problem` with SCS, tightening its accuracy until the residual proves ``tol``.

    Parameters
    ----------
    S, lam, tau
        As for `rothman_problem`; p is at most 200.
    tol : float
        The goal for ``||covariance - optimum||_F / ||optimum||_F``.

    Returns
    -------
    RothmanSolution
    """
    data, tol = _data(S, lam, tau), as_number(tol, "tol", positive=True)
    if data.p > MAX_VARIABLES:
        raise SizeLimitError(f"solve_rothman serves p up to {MAX_VARIABLES}; Problem.xue_ma_zou goes further")
    scale = max(float(np.abs(data.S).max()), math.sqrt(tau))
    model = rothman_problem(data.S / scale, lam / scale, tau / scale**2)
    best = None
    for accuracy in np.logspace(-5, -11, 7):
        if not solve_model(model, "SCS", accuracy, 10_000):
            break
        found = symmetrize(model.var_dict["X"].value) * scale
        for cutoff in accuracy * scale * np.array([3, 30, 300]):  # SCS leaves no exact zeros.
            X = np.where((np.abs(found) > cutoff) | (data.lam == 0), found, 0.0)
            residual = rothman_residual(data.S, lam, tau, X) / norm(X)
            if best is None or residual < best.residual:
                best = RothmanSolution(read_only(X), residual, residual <= tol * (1 - residual))
        if best is not None and best.converged:
            return best
    if best is None:
        raise SolverError("SCS gave no answer for Rothman's model")
    message = f"the residual {best.residual:.3g} does not prove tol {tol:g}; raise tol or tau"
    warnings.warn(message, NotConvergedWarning, stacklevel=2)
    return best


def _data(S: ArrayLike, lam: float, tau: float) -> Problem:
    """Validate the data, which is that of Xue, Ma and Zou's model, with a barrier for its floor."""
    as_number(tau, "tau", positive=True)
    return Problem.xue_ma_zou(S, lam, floor=1.0)
