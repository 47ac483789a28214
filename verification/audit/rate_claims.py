"""The rates of Theorem 2.6, Corollary 2.7 and Theorem 2.9, by simulation."""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import stats

import slcov_ref as sl
from slcov_ref.linalg import Array, norm
from verification.audit.findings import SIMULATION, Finding, finding

SLOPE_MARGIN = 0.1


class Setting(NamedTuple):
    """``r`` blocks of ones with ``m`` variables each; the other variables are constant."""

    n: int = 20_000
    r: int = 8
    m: int = 2
    p: int = 64

    @property
    def s(self) -> int:
        """The number of non-zero entries."""
        return self.r * self.m**2

    def loadings(self) -> Array:
        """Return the p x r factor of the population."""
        return np.pad(np.kron(np.eye(self.r), np.ones((self.m, 1))), ((0, self.p - self.r * self.m), (0, 0)))


# Each sweep holds the other three of n, s, r and p fixed.
SWEEPS = {
    "n": [Setting(n=n) for n in (10_000, 30_000, 90_000)],
    "s": [Setting(r=4, m=m) for m in (2, 4, 8)],
    "r": [Setting(r=r, m=m) for r, m in ((2, 4), (8, 2), (32, 1))],
    "p": [Setting(p=p) for p in (32, 64, 128)],
}


def fit_slopes(response: list[float], *predictors: list[float]) -> list[tuple[float, float]]:
    """Return each least-squares slope with the half-width of its 95% interval, robust to unequal variances."""
    design = np.column_stack([np.ones(len(response)), *predictors])
    weights, freedom = np.linalg.pinv(design), len(design) - design.shape[1]
    residual = response - design @ (weights @ response)
    errors = np.sqrt(weights**2 @ residual**2 * len(design) / freedom)
    return list(zip((weights @ response).tolist(), (stats.t.ppf(0.975, freedom) * errors).tolist()))[1:]


def _sample_covariance(loadings: Array, n: int, rng: np.random.Generator, *, heavy: bool = False) -> Array:
    shape = (loadings.shape[1], n)
    covariance: Array = loadings @ np.cov(
        rng.standard_t(5, shape) * math.sqrt(0.6) if heavy else rng.normal(size=shape)
    )
    return np.asarray(covariance @ loadings.T)


def _error(S: Array, at: Setting, lam: float) -> float:
    estimate = sl.solve(sl.Problem(S, lam, lam * math.sqrt(at.s / at.r) / 4), tol=1e-5).covariance
    return norm(estimate - at.loadings() @ at.loadings().T)


def _rate(
    title: str, statement: str, tuning: str, penalty: Callable[[Setting], float], runs: int, heavy: bool = False
) -> Finding:
    """Compare the slopes of the error with those of ``lam sqrt(s)``, which is each result's rate."""
    texts, holds = [], True
    for name, sweep in SWEEPS.items():
        points = list(product(sweep, range(runs)))
        sizes = [math.log(getattr(at, name)) for at, _ in points]
        errors = []
        for at, run in points:
            S = _sample_covariance(at.loadings(), at.n, np.random.default_rng([*at, run]), heavy=heavy)
            errors.append(math.log(_error(S, at, penalty(at))))
        ((slope, width),) = fit_slopes(errors, sizes)
        ((claimed, _),) = fit_slopes([math.log(penalty(at) * math.sqrt(at.s)) for at, _ in points], sizes)
        texts.append(f"{name} {slope:.2f} ± {width:.2f} ({round(claimed, 2) + 0:.2f})")
        holds &= slope - width <= claimed + SLOPE_MARGIN
    return finding(
        title,
        SIMULATION,
        statement=statement,
        method=f"{tuning}, and `tau = lam sqrt(s / r) / 4`. The population has r blocks of ones. Each of n, s, r and p "
        f"takes three values with the others fixed, in {runs} runs each. It fails if a slope is significantly more "
        f"than {SLOPE_MARGIN} above the rate's. At these penalties most of the error is their bias.",
        numbers=f"Slopes of log error, with 95% intervals and the rate's own slope: {'; '.join(texts)}.",
        as_stated=holds,
    )


def gaussian_rate(runs: int) -> Finding:
    """Check Theorem 2.6."""
    return _rate(
        "Theorem 2.6: the rate under light tails",
        "The error is of order `sqrt(s log r / n + s log p / (n K1^delta))`.",
        "Gaussian data, the theorem's lam with K1 = 3 and delta = 1",
        lambda at: 3 * math.sqrt((math.log(at.r) + math.log(at.p) / 3) / at.n),
        runs,
    )


def rank_rate(runs: int) -> Finding:
    """Check Corollary 2.7 with a K1 that really is constant."""
    return _rate(
        "Corollary 2.7: the rate in log r",
        "The error is of order `sqrt(s log r / n)`.",
        "Gaussian data, `lam = 4 sqrt(log r / n)`",
        lambda at: 4 * math.sqrt(math.log(at.r) / at.n),
        runs,
    )


def heavy_tailed_rate(runs: int) -> Finding:
    """Check Theorem 2.9."""
    return _rate(
        "Theorem 2.9: the rate under heavy tails",
        "With `2 alpha` moments the error is of order `sqrt(s p^(4 / alpha) / n)`.",
        "Student's t with 5 degrees of freedom, so alpha = 2; the theorem's lam with K2 = 1/4",
        lambda at: at.p / math.sqrt(at.n) / 4,
        runs,
        heavy=True,
    )


def log_rank_or_log_dimension(runs: int) -> Finding:
    """Regress the noise, and the best error, on log r and log p at once."""
    n, noise, error = 2000, [], []
    points = list(product((2, 8, 32), (96, 192, 384), range(runs)))
    for r, p, run in points:
        at, rng = Setting(n, r, 2, p), np.random.default_rng([r, p, run])
        # Every variable varies here: the rest share a third unit of each block's eigenvalue.
        spread = at.loadings()
        spread[np.arange(2 * r, p), np.arange(p - 2 * r) % r] = math.sqrt(r / (p - 2 * r))
        noise.append(n * float(np.abs(_sample_covariance(spread, n, rng) - spread @ spread.T).max()) ** 2)
        S = _sample_covariance(at.loadings(), n, rng)
        error.append(n / at.s * min(_error(S, at, c / math.sqrt(n)) for c in (0.1, 0.3, 0.6, 1.0, 1.6)) ** 2)
    logs = [math.log(r) for r, _, _ in points], [math.log(p) for _, p, _ in points]
    fits = [fit_slopes(response, *logs) for response in (noise, error)]
    texts = [f"{a:.2f} ± {da:.2f} on log r and {b:.2f} ± {db:.2f} on log p" for (a, da), (b, db) in fits]
    return finding(
        "The error follows log r, not log p",
        SIMULATION,
        statement="The paper's main statistical claim. Its own proof needs `K1^delta` to grow like `log p / log r`, "
        "which hides log p in a constant. For Gaussian data that can be mended: as `tr Sigma_0 <= r lambda_max`, the "
        "tail bounds of Lemma 2.2 sum to at most `2 r^2 exp(-x)` for any p, where `x = n nu^2 / (8 lambda_max^2) >= 2` "
        "and `nu <= lambda_max`.",
        method=f"r from 2 to 32 is crossed with p from 96 to 384, in {len(points)} Gaussian runs with bounded "
        "eigenvalues. The noise, which decides how large lam must be, is measured with every variance positive. The "
        "error is measured at s = 4r, which forces the other variables to be constant, with the best of five "
        "penalties. It holds if both slopes on log r are significantly positive, and neither on log p is "
        "significantly above a quarter of that.",
        numbers=f"`n max |S - Sigma_0|^2` has the slopes {texts[0]}. `n error^2 / s` has {texts[1]}.",
        as_stated=all(a - da > 0 and b - db <= a / 4 for (a, da), (b, db) in fits),
    )
