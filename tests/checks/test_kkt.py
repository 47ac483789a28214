from dataclasses import asdict, astuple

import numpy as np
import pytest

import slcov_ref as sl
from tests.checks.helpers import close


# The optimum is diag(1, 0), with W = diag(0, 1) and Z = diag(1/4, 0).
@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
@pytest.mark.parametrize(
    ("broken", "S", "X", "W", "Z"),
    [
        (None, [1.25, -1], [1, 0], [0, 1], [0.25, 0]),
        ("stationarity", [2.25, -1], [1, 0], [0, 1], [0.25, 0]),
        ("subgradient", [1, -1], [1, 0], [0, 1], [0, 0]),
        ("subgradient", [1.25, 0], [1, 0], [0, 1], [0.25, 1]),
        ("primal_feasibility", [1.25, -1.25], [1, -1], [0, 0], [0.25, -0.25]),
        ("dual_feasibility", [1.25, 1], [1, 0], [0, -1], [0.25, 0]),
        ("complementarity", [0.25, -1], [1, 0], [1, 1], [0.25, 0]),
    ],
)
def test_each_kkt_residual_flags_its_own_violation_at_any_scale(scale, broken, S, X, W, Z):
    S, X, W, Z = (scale * np.diag(values) for values in (S, X, W, Z))
    residuals = asdict(sl.kkt_residuals(sl.Problem(S, 0.25 * scale, 0), X, W, Z))
    assert (residuals.pop(broken) if broken else 1) > 0.1
    assert max(residuals.values()) < 1e-15


@pytest.mark.parametrize(("x_size", "w_size"), [(0.1, 9), (9, 0.1)])
def test_the_value_of_each_residual(x_size, w_size):
    S, X, W = np.random.default_rng(0).standard_normal((3, 20, 20)) * np.reshape([1, x_size, w_size], (3, 1, 1))
    problem, identity, norm = sl.Problem(S + S.T, 0.3, 0.7, 0.2), np.eye(20), np.linalg.norm
    Z = np.clip(problem.S - 0.7 * identity + W, -0.3, 0.3)
    scale = max(problem.norm, norm(X))
    expected = [
        norm(X - (problem.S - 0.7 * identity - Z + W)),
        norm(Z - np.clip(Z + X, -0.3, 0.3)),
        norm(X - sl.project_psd((X + X.T) / 2, 0.2)),
        norm(W - sl.project_psd((W + W.T) / 2)),
        abs(np.sum(W * (X - 0.2 * identity))) / max(scale, norm(W)),
    ]
    residuals = sl.kkt_residuals(problem, X, W.tolist())
    assert astuple(residuals) == close(np.array(expected) / scale)
    assert residuals.worst == close(max(expected) / scale)


def test_where_s_and_x_are_zero_the_scale_is_that_of_w_or_one():
    problem = sl.Problem([[0]], 0, 3)
    assert sl.kkt_residuals(problem, [[0]], [[2]]).stationarity == 0.5
    assert sl.kkt_residuals(problem, [[0]], [[0]]).stationarity == 3


@pytest.mark.parametrize(("X", "words"), [(np.diag([1, np.nan]), "NaN"), (np.eye(3), "X")])
def test_a_bad_matrix_is_refused(X, words):
    with pytest.raises(sl.InputError, match=words):
        sl.kkt_residuals(sl.Problem(np.eye(2), 0, 0), X, np.eye(2))
