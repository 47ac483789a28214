from fractions import Fraction

import numpy as np
import pytest

from slcov_ref.checks import rounding
from slcov_ref.checks.rounding import accurate_gram, dot_error, down, sum_slack, up
from tests.checks.helpers import ROUNDOFF, TINY, UNDERFLOW, close, coarsen, length, rational

U = Fraction(1, 2**53)


@pytest.mark.parametrize("n", [0, 1, 7, 10**4])
def test_the_constants_exceed_the_textbook_bounds(n):
    assert dot_error(n) == pytest.approx(float(Fraction(101, 100) * (n + 4) * U), rel=1e-14, abs=0)
    assert dot_error(n) >= (n + 4) * U / (1 - (n + 4) * U)
    assert sum_slack(n) == 2 * (n * n + 16) * U >= (n * n + 16) * U / (1 - (n * n + 16) * U)


def test_the_allowances_for_underflow_are_tiny_and_enough():
    assert 100 * 5e-324 < rounding.TINY < 1e-300
    assert 1e-300 <= rounding.UNDERFLOW**2 < 1e-290 and rounding.UNDERFLOW > 0


def test_up_and_down_hold_six_roundings_and_underflow():
    for values in np.random.default_rng(0).uniform(-2, 2, (20, 7)) * np.logspace(0, -45, 20)[:, None]:
        assert down(np.prod(values)) < np.prod(rational(values)) < up(np.prod(values))
    assert (down(0.0), up(0.0)) == (0, 0)


@pytest.mark.parametrize("value", [-3, 1, -1, 5])
def test_the_values_of_up_and_down(monkeypatch, value):
    coarsen(monkeypatch)
    allowance = 8 * ROUNDOFF * abs(value) + TINY
    assert [down(value), up(value)] == close([value - allowance, value + allowance])


@pytest.mark.parametrize(("rank", "scale"), [(1, 1), (3, 1e8), (40, 1), (63, 1e-8), (5, 1e-148), (5, 1e-160)])
def test_the_accurate_product_keeps_its_stated_error(rank, scale):
    factor = scale * np.random.default_rng(0).uniform(0.9, 1, (4, rank)) * [[1], [-1], [1], [1e-3]]
    product, error = accurate_gram(factor)
    excess = abs(rational(product) - rational(factor) @ rational(factor).T)
    assert (excess <= Fraction(error) + U * abs(rational(product))).all()
    assert 0 < error < 1e-17 * scale**2 + 1e-298


# Heads of (52 - bits of the rank) // 2 bits, on a grid of at least 2^-500, multiply without error.
@pytest.mark.parametrize(("rank", "scale", "grid"), [(1, 1, -24), (3, 1, -24), (4, 2**9, -14), (2, 2.0**-485, -500)])
def test_the_value_of_its_error(monkeypatch, rank, scale, grid):
    coarsen(monkeypatch)
    monkeypatch.setattr(rounding, "UNDERFLOW", underflow := UNDERFLOW * 2.0**grid)
    factor = scale * np.random.default_rng(1).uniform(1, 2, (5, rank)) * [[1], [-1], [0.3], [0.1], [0]]
    head = np.round(factor / 2.0**grid) * 2.0**grid
    tail, both = (max(map(length, part / scale)) * scale + underflow for part in (factor - head, factor + head))
    expected = dot_error(rank) * tail * both + rank * 1e-300
    assert accurate_gram(factor)[1] == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("rank", [0, 2])
def test_a_zero_factor_has_no_error(rank):
    product, error = accurate_gram(np.zeros((3, rank)))
    assert (product.tolist(), error) == ([[0] * 3] * 3, 0)
