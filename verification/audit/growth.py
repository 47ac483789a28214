"""Test a claimed rate, by whether the noise or the error outgrows it along a sweep."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from verification.audit.sweeps import ROUNDING, Draws, Setting

# A bounded ratio may still creep up to its limit. A lost sqrt(log r) has about three times this slope.
MARGIN = 0.05
SOLVER_SHARE = 0.1  # An error whose certified bound is a larger share of it may be the solver's, not the estimator's.
Rate = Callable[[Setting], float]


class Growth(NamedTuple):
    """The slope of ``log(quantity / rate)`` on the log of the size that a sweep varies, with its 95% interval."""

    quantity: str
    along: str
    slope: float
    width: float

    @property
    def grows(self) -> bool:
        """Whether the whole interval is above the margin."""
        return self.slope - self.width > MARGIN

    @property
    def bounded(self) -> bool:
        """Whether the whole interval is below the margin."""
        return self.slope + self.width <= MARGIN

    def __str__(self) -> str:
        if math.isnan(self.slope):
            return f"along {self.along}, not measurable"
        return f"along {self.along}, {round(self.slope, 3) + 0:+.3f} ± {self.width:.3f}"


def fit_slopes(response: list[float], *predictors: list[float]) -> list[tuple[float, float]]:
    """Return each least-squares slope with the half-width of its 95% interval, robust to unequal variances."""
    design = np.column_stack([np.ones(len(response)), *predictors])
    weights = np.linalg.pinv(design)
    leverage = np.einsum("ij,ji->i", design, weights)
    # Leave-one-out residuals keep the interval honest when a setting has few runs.
    residual = (response - design @ (weights @ response)) / (1 - leverage)
    errors = np.sqrt(weights**2 @ residual**2)
    widths = stats.t.ppf(0.975, len(design) - design.shape[1]) * errors
    return list(zip((weights @ response).tolist(), widths.tolist()))[1:]


def _is_measurable(record: dict[str, Any], quantity: str) -> bool:
    """Data without noise meet every rate, and so show nothing."""
    is_noisy = min(record["noise"]) > ROUNDING
    return bool(is_noisy and (quantity == "noise" or record["uncertainty"] <= SOLVER_SHARE))


def growth(draws: Draws, quantity: str, along: str, sweep: list[Setting], lam: Rate) -> Growth:
    """Compare the "noise" with a theorem's ``lam``, or the "error" with its rate, ``lam sqrt(s)``."""
    if not all(_is_measurable(draws[at], quantity) for at in sweep):
        return Growth(quantity, along, math.nan, math.nan)
    ratios, sizes = [], []
    for at in sweep:
        rate = lam(at) if quantity == "noise" else lam(at) * math.sqrt(at.s)
        ratios += [value / rate for value in draws[at][quantity]]
        sizes += [getattr(at, along)] * len(draws[at][quantity])
    ((slope, width),) = fit_slopes(np.log(ratios).tolist(), np.log(sizes).tolist())
    return Growth(quantity, along, slope, width)


def judge(growths: list[Growth]) -> bool | None:
    """Return False if any ratio grows, True if all are bounded, and None if the runs cannot tell."""
    if any(found.grows for found in growths):
        return False
    return True if all(found.bounded for found in growths) else None
