from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import slcov_ref as sl
from slcov_ref.linalg import symmetrize
from slcov_ref.testing.strategies import planted_problems


def first_step(S, mu, start, **options):
    steps = sl.admm_iterates(sl.Problem([[S]], 0.25, 0.25), mu, tuple(np.full((1, 1), x) for x in start))
    return sl.check_lemma_3_1(islice(steps, 2), [[S - 0.5]], [[0.25]], mu, **options)


@given(planted_problems(), st.floats(-2, 2), st.sampled_from(["zero", "soft", 0.01, 1, 100]), st.integers(0, 99))
def test_the_lemma_holds_for_any_mu_and_start(planted, log_mu, start, seed):
    problem, mu = planted.problem, 10**log_mu
    if not isinstance(start, str):
        pair = np.random.default_rng(seed).standard_normal((2, problem.p, problem.p))
        start = tuple(map(symmetrize, pair * start * problem.norm))
    iterates = islice(sl.admm_iterates(problem, mu, start), 41)
    report = sl.check_lemma_3_1(iterates, planted.optimum, planted.multiplier, mu)
    assert report.violations == ()
    assert len(report.steps) == 40


def test_with_the_printed_weights_the_distance_can_grow():
    (violation,) = first_step(2, 0.5, (0, 1), as_printed=True).violations
    assert violation == (0, "non-increase", pytest.approx(1 / 4, abs=1e-14))
    assert first_step(2, 0.5, (0, 1)).holds


def test_the_inequality_can_fail_at_the_first_step():
    report = first_step(1, 1, (1, 1), first_step=0)
    assert (report.distances[0] - report.distances[1], *report.steps) == pytest.approx((11 / 16, 17 / 16), abs=1e-14)
    assert report.violations == ((0, "inequality", pytest.approx(6 / 16, abs=1e-14)),)
    assert first_step(1, 1, (1, 1)).holds


@pytest.mark.parametrize(("value", "kind"), [(3.0, "non-increase"), (np.nan, "not finite")])
def test_a_spoiled_step_is_named(planted, value, kind):
    iterates = list(islice(sl.admm_iterates(planted.problem), 9))
    iterates[5] = iterates[5]._replace(sigma=iterates[5].sigma + value)
    assert sl.check_lemma_3_1(iterates, planted.optimum, planted.multiplier, 1).violations[0][:2] == (4, kind)


def test_a_sequence_without_steps_cannot_pass():
    with pytest.raises(sl.InputError, match="at least one step"):
        sl.check_lemma_3_1([], [[1]], [[1]], 1)
