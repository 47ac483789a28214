import pytest

import slcov_ref as sl
from slcov_ref.checks.question import Question


def test_the_defaults():
    assert Question(0.5) == Question(0.5, (), None, entry_tol=1e-2, cutoff=1e-3, gamma=1e-3)
    with pytest.raises(AttributeError):
        Question(0.5).tol = 1


@pytest.mark.parametrize(
    ("given", "claims"), [(None, ()), ("rank", ("rank",)), (iter(["rank", "distance", "psd", "psd"]), ("psd", "rank"))]
)
def test_claims_are_put_in_order(given, claims):
    assert Question(1, given).require == claims


def test_half_a_unit_of_the_last_digit():
    assert [Question(1, decimals=count).half_unit for count in (None, 0, 3, 30)] == [0, 0.5, 5e-4, 5e-31]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("tol", [0, -1, float("nan")]),
        ("entry_tol", [0, "1"]),
        ("cutoff", [0, 1, 1.5]),
        ("gamma", [0, 1]),
        ("decimals", [-1, 31, 2.5]),
        ("require", [3]),
    ],
)
def test_a_bad_setting_is_named(name, values):
    for value in values:
        with pytest.raises(sl.InputError, match=name):
            Question(**{"tol": 1, name: value})


@pytest.mark.parametrize("claim", ["zeros", "PSD", 3, ["psd"]])
def test_an_unknown_claim_is_refused_with_the_known_ones(claim):
    with pytest.raises(sl.InputError, match=r"unknown claim.*psd, entries, support, rank"):
        Question(1, [claim])
