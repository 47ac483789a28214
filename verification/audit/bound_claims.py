"""The two lemmas behind the paper's rates."""

import math
from itertools import product

import numpy as np

import slcov_ref as sl
from slcov_ref.linalg import eigenvalues, norm, symmetrize
from verification.audit.findings import EXACT, PROOF, Finding, finding

BERNSTEIN = 8


def tail_bound(runs: int) -> Finding:
    """Compare simulated tails of a sum of products with a bound whose constants are explicit."""
    rng, draws, worst, largest = np.random.default_rng(0), 10_000 * runs, 0.0, 0.0
    for correlation, n, nu in product((0.0, 0.5, 0.95), (50, 200, 800), (0.2, 0.4, 0.8)):
        # X_i X_j = a U^2 - b V^2 for independent standard U and V.
        a, b = (1 + correlation) / 2, (1 - correlation) / 2
        deviation = a * (rng.chisquare(n, draws) - n) - b * (rng.chisquare(n, draws) - n)
        frequency = float(np.mean(np.abs(deviation) >= n * nu))
        worst, largest = max(worst, frequency / (2 * math.exp(-n * nu**2 / BERNSTEIN))), max(largest, frequency)
    return finding(
        "Lemma 2.2: the tail bound",
        PROOF,
        statement="A Gaussian second moment is off by `nu` with probability at most `C1 exp(-C2 n nu^2)`.",
        method="The product is a difference of two scaled chi-squares, so with `g^2 = sigma_ii sigma_jj` Bernstein's "
        "inequality gives `2 exp(-n nu^2 / (4 g^2 + 4 g nu))`. That is `2 exp(-n nu^2 / 8)` at unit variances and "
        f"`nu <= 1`. Tested with {draws:,} draws at each of 27 settings.",
        numbers=f"The frequencies go up to {largest:.2f}, and reach at most {worst:.2f} of the bound.",
        as_stated=worst <= 1,
    )


def _error_over_bound(runs: int) -> float:
    """Return the largest certified ``||X* - Sigma_0|| / (2 lam sqrt(s) + tau sqrt(r))`` under the premise."""
    worst = 0.0
    for run, lam, tau, hostile in product(range(runs), (0.001, 0.05), (0.0, 0.01, 0.3), (False, True)):
        rng = np.random.default_rng(run)
        population = sl.block_model(12, n_blocks=3, seed=rng).population
        noise = -np.sign(population) if hostile else symmetrize(rng.uniform(-1, 1, (12, 12)))
        solution = sl.solve(sl.Problem(population + lam * noise, lam, tau), tol=1e-6)
        error = solution.certificate.distance(population)[1]
        worst = max(worst, error / (2 * lam * math.sqrt(np.count_nonzero(population)) + tau * math.sqrt(3)))
    return worst


def error_bound(runs: int) -> Finding:
    """Check Lemma 2.3 through its sharper form."""
    worst = _error_over_bound(runs)
    return finding(
        "Lemma 2.3, and its sharper form",
        PROOF,
        statement="If `max |S - Sigma_0| <= lam`, `lam <= eps / (16 sqrt(s))` and `tau <= eps / (8 sqrt(r))`, the "
        "error is at most eps. The sharper form is `2 lam sqrt(s) + tau sqrt(r)`, which is at most eps / 4.",
        method="Let `D = X* - Sigma_0`. Optimality gives `||D||^2 <= 2 lam ||D_support||_1 - tau tr D`. Off the range "
        f"of `Sigma_0`, D is PSD, so `-tr D <= sqrt(r) ||D||`. Tested on {12 * runs} problems, half of them with "
        "the most harmful noise.",
        numbers=f"The certified error reaches at most {worst:.3f} of the sharper bound.",
        as_stated=worst <= 1,
    )


def confined_error(runs: int) -> Finding:
    """Exhibit an error outside the range of the population."""
    population, null = np.ones((2, 2)), np.array([1.0, -1.0])
    optimum = sl.soft_threshold_estimator(sl.Problem([[1, 0.75], [0.75, 1]], lam=0.25, tau=0.125))
    outside = norm((optimum - population) @ null)
    return finding(
        "Lemma 2.3: the proof",
        EXACT,
        statement="The proof takes the error to lie within the range of `Sigma_0`.",
        method="Take `Sigma_0 = [[1, 1], [1, 1]]`, `S = [[1, 3/4], [3/4, 1]]`, lam = 1/4 and tau = 1/8. Soft "
        "thresholding is PSD, so it is the optimum.",
        numbers=f"The optimum is {optimum.tolist()}, and the error maps the null vector (1, -1) to "
        f"{((optimum - population) @ null).tolist()}.",
        as_stated=outside == 0 or eigenvalues(optimum)[0] < 0,
        correction=("The step is not needed: see the proof of the sharper form.", _error_over_bound(runs) <= 1),
    )
