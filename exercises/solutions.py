"""Worked solutions to the exercises of docs/exercises.md."""

import cvxpy as cp
import numpy as np

import slcov_ref as sl

norm = np.linalg.norm


def solve_without_lam(S: np.ndarray, tau: float) -> np.ndarray:
    """1. Lower each eigenvalue by tau, and stop it at zero.

    As tr X = <I, X>, completing the square turns the objective into ||X - (S - tau I)||^2 / 2 and a constant.
    So the optimum is the PSD matrix nearest to S - tau I, which has the eigenvectors of S.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(S)
    lowered = np.maximum(eigenvalues - tau, 0)
    return eigenvectors @ np.diag(lowered) @ eigenvectors.T


def counterexample() -> tuple[np.ndarray, float, float]:
    """2. Let thresholding stop a variance at zero.

    The diagonal of a PSD matrix is not negative, so there lam acts as tau does. Here the optimum is the projection
    of [[-1/4, 1/2], [1/2, -1/4]], with 1/8 in each entry. Thresholding stops the diagonal at zero and forgets the rest
    of the penalty. The shortcut projects [[0, 1/2], [1/2, 0]], and has 1/4 in each entry: twice too much.
    """
    S = np.array([[1.0, 1.0], [1.0, 1.0]])
    return S, 0.5, 0.75


def solve_with_cvxpy(S: np.ndarray, weights: np.ndarray, tau: float, floor: float) -> np.ndarray:
    """3. Write each term as it stands.

    There are two traps. ``X >> floor`` would subtract the floor from every entry, not from the diagonal. And ``*``
    between matrices is not the entrywise product in CVXPY.
    """
    p = len(S)
    X = cp.Variable((p, p), symmetric=True)
    loss = cp.sum_squares(X - S) / 2
    l1_penalty = cp.sum(cp.multiply(weights, cp.abs(X)))
    objective = cp.Minimize(loss + l1_penalty + tau * cp.trace(X))
    cp.Problem(objective, [X >> floor * np.eye(p)]).solve(solver="SCS", eps=1e-8)
    return X.value


def admm_step(
    S: np.ndarray, lam: float, tau: float, mu: float, Sigma: np.ndarray, Lambda: np.ndarray
) -> tuple[np.ndarray, ...]:
    """4. Complete the square in Gamma, and then in Sigma with the new Gamma.

    In Gamma, L is ||Gamma - (Sigma + mu Lambda - mu tau I)||^2 / (2 mu) and a constant. In Sigma, with
    P = S + Gamma / mu - Lambda, it is (1 + 1 / mu) ||Sigma||^2 / 2 - <P, Sigma> + lam ||Sigma||_1 and a constant.
    """
    Gamma = sl.project_psd(Sigma + mu * Lambda - mu * tau * np.eye(len(S)))
    P = S + Gamma / mu - Lambda
    Sigma = mu / (mu + 1) * sl.shrink(P, lam)
    Lambda = Lambda - (Gamma - Sigma) / mu
    return Gamma, Sigma, Lambda


def should_stop(S: np.ndarray, mu: float, previous: sl.Iterate, current: sl.Iterate) -> bool:
    """5. Measure both residuals against the size of S.

    Multiplying S, lam and tau by c multiplies the optimum by c, so a rule may use only ratios. An iterate is
    optimal if the copies agree, and if the last move of Sigma, over mu, is zero: that is by how much Gamma misses
    its optimality condition. Small residuals are still no proof of a small error; exercise 7 gives one.
    """
    _, previous_Sigma, _ = previous
    Gamma, Sigma, _ = current
    primal_residual = norm(Gamma - Sigma)
    dual_residual = norm(Sigma - previous_Sigma) / mu
    return max(primal_residual, dual_residual) <= 1e-6 * norm(S)


def plant(X: np.ndarray, lam: float, tau: float) -> np.ndarray:
    """6. Choose the multipliers, and solve stationarity for S.

    Z = lam sign(X) is a subgradient. W must be PSD with W X = 0, so take the projector onto the null space of X.
    W = 0 would meet the conditions too, but then the cone does nothing, and thresholding finds X.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(X)
    null_space = eigenvectors[:, eigenvalues < 1e-10 * eigenvalues.max()]
    W = null_space @ null_space.T
    Z = lam * np.sign(X)
    return X + tau * np.eye(len(X)) + Z - W


def distance_bound(S: np.ndarray, lam: float, tau: float, X: np.ndarray, W: np.ndarray) -> float:
    """7. Return sqrt(2 gap).

    The dual value is (||S||^2 - ||Y||^2) / 2, so the best Z makes Y = S - tau I + W - Z as short as its box allows.
    The objective is 1-strongly convex, so ||X - X*||^2 / 2 <= f(X) - f(X*), and that is at most the gap.
    """
    shifted = S - tau * np.eye(len(S)) + W
    Z = np.clip(shifted, -lam, lam)
    Y = shifted - Z
    primal = norm(X - S) ** 2 / 2 + lam * np.abs(X).sum() + tau * np.trace(X)
    dual = (norm(S) ** 2 - norm(Y) ** 2) / 2
    return np.sqrt(2 * max(primal - dual, 0))


def recover_penalties(S: np.ndarray, X: np.ndarray) -> tuple[float, float]:
    """8. Multiply stationarity by X, and take the diagonal.

    In X - S + tau I + Z - W = 0 the unknown W drops out, as W X = 0. And Z_ij X_ij = lam |X_ij|, also at the zeros.
    Row i is left with lam ||X_i||_1 + tau X_ii = <S_i - X_i, X_i>: p linear equations in two unknowns.
    """
    coefficients = np.column_stack([np.abs(X).sum(axis=1), X.diagonal()])
    right_side = ((S - X) * X).sum(axis=1)
    lam, tau = np.linalg.lstsq(coefficients, right_side)[0]
    return lam, tau
