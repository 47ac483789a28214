import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import slcov_ref as sl
from slcov_ref.samples import moments


@pytest.mark.parametrize("seed", range(5))
def test_each_pair_is_standardised_on_its_shared_rows(seed):
    rng = np.random.default_rng(seed)
    table = rng.standard_t(2, (20, 5)) * [1, 10, 1e-3, 1, 5] + [0, 100, 0, -3, 0]
    table[3:][rng.random((17, 5)) < 0.4] = np.nan
    problem = sl.Problem.from_samples(table, 0, 0, standardize=True, missing="pairwise")
    assert_allclose(problem.S, pd.DataFrame(table).corr(), atol=1e-12)


def test_a_variable_that_hardly_varies_on_the_shared_rows():
    gap = np.nan
    table = np.array([[1e9, gap, 0.3], [-3e9, gap, 7], [0.1, 1, 0.7], [0.2, 2, 0.7], [0.4, 4, 0.7]])
    correlation = moments(table, standardize=True).covariance
    assert correlation[0, 1] == pytest.approx(1, abs=1e-12)
    assert correlation[1, 2] == 0


def test_pairs_about_a_known_mean_of_zero():
    table = np.array([[9, np.nan], [3, 4], [4, 3.0]])
    assert_allclose(moments(table, standardize=True, assume_centered=True).covariance, [[1, 0.96], [0.96, 1]])


def test_a_variable_without_two_values_is_named():
    with pytest.raises(sl.InputError, match="variable 'b' is observed in fewer"):
        moments(np.array([[1, np.nan], [2, np.nan], [4, 1]]), labels=("a", "b"))
