import os
import shlex

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import slcov_ref as sl
from slcov_ref.cli import app

relaxed = {"deadline": None, "suppress_health_check": list(HealthCheck), "print_blob": True}
settings.register_profile("ci", max_examples=60, derandomize=True, database=None, **relaxed)
settings.register_profile("long", max_examples=1000, derandomize=False, **relaxed)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "ci"))


@pytest.fixture(scope="session")
def samples():
    """Correlated data with non-zero means and unequal variances."""
    return sl.banded_model(8, n=12, bandwidth=4, seed=3).samples * np.linspace(1, 2, 8) + 1


@pytest.fixture(scope="session")
def planted():
    return sl.planted_problem(8, seed=1)


@pytest.fixture(scope="session")
def hard():
    """A problem that no method finishes in a few steps."""
    return sl.Problem.from_samples(sl.banded_model(30, seed=0).samples, 0.5, 0.75)


@pytest.fixture
def slcov(tmp_path, monkeypatch):
    """Run the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda line, *more: CliRunner().invoke(app, [*shlex.split(line), *map(str, more)], catch_exceptions=False)
