import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.utils.estimator_checks import parametrize_with_checks

import slcov_ref as sl
from slcov_ref import SparseLowRankCovariance, SparseLowRankCovarianceCV


@parametrize_with_checks([SparseLowRankCovariance(), SparseLowRankCovarianceCV()])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_the_fit_is_the_certified_solution(samples):
    frame = pd.DataFrame(samples, columns=list("abcdefgh"))
    fitted = SparseLowRankCovariance(0.3, 0.2).fit(frame)
    problem = sl.Problem(np.cov(samples.T), 0.3, 0.2)
    assert fitted.converged_
    assert sl.verify(problem, fitted.covariance_).distance_lower <= fitted.error_bound_
    assert fitted.certificate_.distance(fitted.covariance_)[1] == fitted.error_bound_
    assert list(fitted.feature_names_in_) == list("abcdefgh")
    assert_allclose(fitted.location_, samples.mean(axis=0))
    precomputed = SparseLowRankCovariance(0.3, 0.2, covariance="precomputed").fit(problem.S)
    assert_allclose(precomputed.covariance_, fitted.covariance_, atol=2 * fitted.error_bound_)


def test_assume_centered(samples):
    fitted = SparseLowRankCovariance(0, 0, assume_centered=True, tol=1e-6).fit(samples)
    assert not fitted.location_.any()
    assert_allclose(fitted.covariance_, samples.T @ samples / 12, atol=1e-4)


def test_precision_inverts_only_what_is_proven_positive(planted, samples):
    fitted = SparseLowRankCovariance(0.25, 0.5, covariance="precomputed").fit(planted.problem.S)
    assert_allclose(fitted.precision_, np.linalg.pinv(planted.optimum, 1e-9), atol=1e-3)
    floored = SparseLowRankCovariance(0.3, 0.2, floor=1e-4).fit(samples)
    assert_allclose(floored.precision_ @ floored.covariance_, np.eye(8), atol=1e-8)


def test_score_is_the_negative_frobenius_loss(samples):
    fitted = SparseLowRankCovariance().fit(samples[:8])
    centred = samples[8:] - fitted.location_
    assert_allclose(fitted.score(samples[8:]), -np.sum((fitted.covariance_ - centred.T @ centred / 4) ** 2))


def test_an_unproven_fit_warns(samples):
    with pytest.warns(ConvergenceWarning, match="proven relative error"):
        assert not SparseLowRankCovariance(0.3, 0.2, max_iter=1).fit(samples).converged_


def test_cross_validation_agrees_with_a_grid_search(samples):
    lams, taus, folds = [1.0, 0.3, 0.0], [0.5, 0.0], KFold(3)
    ours = SparseLowRankCovarianceCV(lams, taus, cv=folds, cv_tol=1e-5).fit(samples)
    search = GridSearchCV(SparseLowRankCovariance(tol=1e-5), {"lam": lams, "tau": taus}, cv=folds).fit(samples)
    assert_allclose(ours.cv_results_["mean_test_score"], search.cv_results_["mean_test_score"], rtol=1e-4)
    assert {"lam": ours.lam_, "tau": ours.tau_} == search.best_params_


def test_tuning_follows_the_scale_of_the_data_and_not_the_workers(samples):
    plain, scaled = sl.cross_validate(samples), sl.cross_validate(samples * 1024, n_jobs=2)
    assert_allclose([scaled.lam, scaled.tau], np.array([plain.lam, plain.tau]) * 1024**2)
    assert_array_equal(scaled.losses.shape, (5, 8, 5))
    assert_allclose(scaled.losses, plain.losses * 1024.0**4, rtol=1e-6)


def test_tuning_beats_the_sample_covariance_on_the_banded_model():
    data = sl.banded_model(60, seed=0)
    tuned = SparseLowRankCovarianceCV(taus=2).fit(data.samples)
    errors = [np.linalg.norm(X - data.population) for X in (tuned.covariance_, np.cov(data.samples.T))]
    assert errors[0] < 0.95 * errors[1]


@pytest.mark.parametrize("options", [{"cv": 1}, {"lams": []}, {"lams": [-1]}, {"taus": 0}])
def test_bad_grids_and_folds_are_refused(samples, options):
    with pytest.raises(sl.InputError):
        sl.cross_validate(samples, **options)
