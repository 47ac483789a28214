"""The estimators on mixed units, masks, missing rows, groups and stored pickles."""

import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GroupKFold, KFold

import slcov_ref as sl
from slcov_ref import SparseLowRankCovariance, SparseLowRankCovarianceCV

GRID = {"lams": [0.4, 0.1], "taus": [0.3, 0.0]}


def test_each_entry_is_right_on_raw_wine():
    fitted = SparseLowRankCovariance(1, 1).fit(load_wine().data)
    problem = fitted.solution_.problem
    scales = sl.variable_scales(problem)
    tight = sl.solve(problem, entry_tol=2e-3)
    error = np.abs(fitted.covariance_ - tight.covariance) / np.outer(scales, scales)
    assert error.max() <= fitted.entry_error_bound_ + tight.entry_error_bound
    assert fitted.entry_error_bound_ <= 0.01


def test_entry_tol_is_proven_or_warned_of(samples):
    assert SparseLowRankCovariance(0.3, 0.2, tol=0.1).fit(samples).entry_error_bound_ > 1e-4
    assert SparseLowRankCovariance(0.3, 0.2, tol=0.1, entry_tol=1e-4).fit(samples).entry_error_bound_ <= 1e-4
    assert SparseLowRankCovarianceCV(**GRID, tol=0.1, entry_tol=1e-4).fit(samples).entry_error_bound_ <= 1e-4
    with pytest.warns(ConvergenceWarning, match="entry_tol"):
        SparseLowRankCovariance(0.3, 0.2, tol=0.5, entry_tol=1e-9, max_iter=10).fit(samples)


def test_components_give_the_low_rank_optimum(planted):
    estimator = SparseLowRankCovariance(0.25, 0.5, covariance="precomputed")
    with pytest.raises(NotFittedError):
        _ = estimator.components_
    components = estimator.fit(planted.problem.S).components_
    assert components.shape == (2, 8)
    assert np.linalg.norm(components.T @ components - planted.optimum) <= estimator.solution_.factor_error_bound < 0.1


@pytest.mark.parametrize("make", [SparseLowRankCovariance, lambda **given: SparseLowRankCovarianceCV(**GRID, **given)])
@pytest.mark.parametrize("container", [lambda table: table, list])
def test_a_masked_value_is_missing(samples, make, container):
    spoiled = samples.copy()
    spoiled[2, 3] = -999
    masked = np.ma.masked_equal(spoiled, -999)
    with pytest.raises(ValueError, match="masked"):
        make().fit(container(masked))
    for missing in ("drop", "pairwise"):
        ours, expected = make(missing=missing).fit(container(masked)), make(missing=missing).fit(masked.filled(np.nan))
        assert_array_equal(ours.covariance_, expected.covariance_)
        assert ours.score(container(masked)) == expected.score(masked.filled(np.nan))
    with pytest.raises(ValueError, match="masked"):
        ours.mahalanobis(container(masked))


def test_a_masked_covariance_is_refused():
    with pytest.raises(ValueError, match="masked"):
        SparseLowRankCovariance(covariance="precomputed", missing="drop").fit(np.ma.masked_equal(np.eye(3), 0))


def test_dropping_rows_keeps_the_users_folds(samples):
    holed = np.insert(samples, [0, 5], np.nan, axis=0)  # The new rows are 0 and 6.
    first, second = np.arange(7), np.arange(7, 14)
    expected = sl.cross_validate(samples, **GRID, cv=[(np.arange(5), np.arange(5, 12))]).losses
    assert_allclose(sl.cross_validate(holed, **GRID, cv=[(first, second)], missing="drop").losses, expected)
    assert_allclose(
        SparseLowRankCovarianceCV(**GRID, cv=KFold(2), missing="drop").fit(holed).tuning_.losses[1:], expected
    )


@pytest.mark.parametrize("cv", [3, GroupKFold(3)])
def test_rows_of_a_group_stay_together(samples, cv):
    groups = np.repeat(list("xyz"), 4)
    tuned = SparseLowRankCovarianceCV(**GRID, cv=cv).fit(samples, groups=groups)
    expected = sl.cross_validate(samples, **GRID, cv=KFold(3).split(samples)).losses.mean(axis=0)
    assert_allclose(tuned.cv_results_["mean_test_score"], -expected.ravel())
    assert not np.allclose(sl.cross_validate(samples, **GRID, cv=3).losses.mean(axis=0), expected)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"groups": [1, 2]}, "one entry for each"),
        ({"groups": [1] * 12}, "two groups"),
        ({"cv": [([0, 1], [12])]}, "fold 1"),
        ({"cv": [([0], [1, 2])]}, "fold 1 leaves 1"),
        ({"cv": []}, "at least one fold"),
    ],
)
def test_bad_folds_are_named(samples, options, words):
    with pytest.raises(sl.InputError, match=words):
        sl.cross_validate(samples, **options)


def test_a_late_variable_is_left_out_of_the_folds_that_cannot_fit_it(samples):
    frame = pd.DataFrame(samples.copy(), columns=list("abcdefgh"))
    frame.loc[:9, "c"] = np.nan
    tuning = sl.cross_validate(frame, **GRID, missing="pairwise")
    assert np.isfinite(tuning.losses).all()
    assert "2 of 5 folds had too few rows to fit 'c'" in tuning.notes[-1]


def test_mahalanobis_is_zero_and_not_nan_outside_the_range(planted):
    fitted = SparseLowRankCovariance(0.25, 0.5, covariance="precomputed").fit(planted.problem.S)
    values, vectors = np.linalg.eigh(fitted.covariance_)
    distances = fitted.mahalanobis(vectors.T)
    assert distances.min() >= 0
    assert_allclose(distances, [*[0] * 6, *1 / values[6:]], atol=1e-12)


def test_the_multiprocessing_backend_gives_the_same_losses(samples):
    with parallel_config("multiprocessing"):
        losses = sl.cross_validate(samples, **GRID, n_jobs=2).losses
    assert_allclose(losses, sl.cross_validate(samples, **GRID).losses)


def test_fitting_leaves_the_warning_filters_alone(samples, monkeypatch):
    """Under threads, ``catch_warnings`` restores another thread's filters."""
    real, callers = warnings.catch_warnings.__enter__, []

    def spy(self):
        callers.append(sys._getframe(1).f_globals["__name__"])
        return real(self)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", spy)
    SparseLowRankCovarianceCV(**GRID, select="simplest").fit(samples)
    with warnings.catch_warnings():
        assert [name for name in callers if name.startswith("slcov_ref") or name == __name__] == [__name__]


def test_discriminant_analysis_needs_a_floor():
    X, y = load_wine(return_X_y=True)
    X = X / X.std(axis=0)

    def accuracy(floor):
        estimator = SparseLowRankCovariance(0, 0.5, floor=floor)
        return LinearDiscriminantAnalysis(solver="lsqr", covariance_estimator=estimator).fit(X, y).score(X, y)

    assert accuracy(0.05) > 0.95 > accuracy(0.0)


@pytest.fixture
def stored():
    """Pickled by the first release, from the samples that it holds."""
    return pickle.loads((Path(__file__).parent / "samples" / "estimators-v1.pickle").read_bytes())


@pytest.mark.parametrize("name", ["plain", "precomputed", "tuned"])
def test_a_stored_estimator_works_and_refits(stored, name):
    old, X = stored[name], stored["samples"]
    if name == "precomputed":
        X = pd.DataFrame(X, columns=list("abcd")).cov()
    low_rank = old.components_.T @ old.components_ + old.floor * np.eye(4)
    assert_allclose(low_rank, old.covariance_, atol=0.01)
    assert 0 <= old.entry_error_bound_ < 0.1
    assert old.score(X) < 0 < old.mahalanobis(X).max()
    assert old.get_params()["entry_tol"] is None
    assert "rank" in str(old.solution_)
    before, bound = old.covariance_, old.error_bound_
    for new in (clone(old).fit(X), pickle.loads(pickle.dumps(old)), old.fit(X)):
        assert np.linalg.norm(new.covariance_ - before) <= bound + new.error_bound_


def test_a_stored_tuning_is_whole_and_is_found_again(stored):
    old, new = stored["tuning"], stored["unfitted"].fit(stored["samples"]).tuning_
    assert (old.notes, old.choices, old.solution, stored["tuned"].notes_) == ((), {}, None, ())
    assert "Tuning(lam=" in str(old)
    assert_allclose([new.lam, new.tau], [old.lam, old.tau])
    assert_allclose(new.losses, old.losses, rtol=0.02)


def test_cross_validate_takes_a_splitter(samples):
    grid, groups = {"lams": [0.1, 0.3], "taus": [0.1]}, np.arange(len(samples)) % 3
    by_splitter = sl.cross_validate(samples, cv=GroupKFold(3), groups=groups, **grid)
    by_folds = sl.cross_validate(samples, cv=list(GroupKFold(3).split(samples, groups=groups)), **grid)
    assert_array_equal(by_splitter.losses, by_folds.losses)
