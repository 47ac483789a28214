"""What the paper says of its ADMM."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice, product
from statistics import median

import cvxpy as cp
import numpy as np

import slcov_ref as sl
from slcov_ref.datasets import Planted
from slcov_ref.linalg import Array, eigenvalues, norm, symmetrize
from slcov_ref.solvers.admm import admm_step
from verification.audit.findings import EXACT, PROOF, SIMULATION, Finding, finding
from verification.audit.model_claims import AGREEMENT, minimiser, small_problems
from verification.audit.simulation import draw, paper_procedure

MUS = (0.01, 0.1, 1.0, 10.0, 100.0)


def subproblems(runs: int) -> Finding:
    """Minimise the augmented Lagrangian in each variable with CVXPY."""
    worst, rng = np.zeros(2), np.random.default_rng(0)
    for problem, mu in product(small_problems(runs), (0.2, 3.0)):
        sigma, multiplier = map(symmetrize, rng.standard_normal((2, problem.p, problem.p)))
        step, X = admm_step(problem, sigma, multiplier, mu), cp.Variable(sigma.shape, symmetric=True)
        in_gamma = problem.tau * cp.normNuc(X) - cp.trace(multiplier @ X) + cp.sum_squares(sigma - X) / (2 * mu)
        in_sigma = cp.sum_squares(X - problem.S) / 2 + problem.lam * cp.norm1(X) + cp.trace(multiplier @ X)
        in_sigma += cp.sum_squares(X - step.gamma) / (2 * mu)
        answers = minimiser(cp.Problem(cp.Minimize(in_gamma), [X >> 0])), minimiser(cp.Problem(cp.Minimize(in_sigma)))
        worst = np.maximum(worst, [norm(answer - formula) / norm(formula) for answer, formula in zip(answers, step)])
    return finding(
        "Both subproblems of the ADMM",
        PROOF,
        statement="The Gamma step is a projection, and the Sigma step a scaled shrinkage, as Table 1 prints them.",
        method="Each follows by completing a square. CVXPY minimises the augmented Lagrangian itself in each variable, "
        f"from {2 * runs} random states.",
        numbers=f"The relative differences are at most {worst[0]:.1e} for Gamma and {worst[1]:.1e} for Sigma.",
        as_stated=bool(worst.max() <= AGREEMENT),
    )


def exact_first_step(S: int, mu: Fraction, start: tuple[int, int], *, as_printed: bool) -> tuple[Fraction, Fraction]:
    """Return both sides of Lemma 3.1 at k = 0, in fractions, for p = 1 and lam = tau = 1/4."""
    lam = tau = Fraction(1, 4)
    sigma, multiplier = map(Fraction, start)
    gamma = max(sigma + mu * (multiplier - tau), Fraction(0))
    pulled = S + gamma / mu - multiplier
    new_sigma = mu / (mu + 1) * (pulled - max(-lam, min(pulled, lam)))
    before, after, optimum = (
        (sigma, multiplier),
        (new_sigma, multiplier - (gamma - new_sigma) / mu),
        (S - lam - tau, tau),
    )
    weight = 1 / mu if as_printed else mu

    def squared(a: tuple[Fraction, Fraction], b: tuple[Fraction, Fraction]) -> Fraction:
        return (a[0] - b[0]) ** 2 / weight + (a[1] - b[1]) ** 2 * weight

    return squared(optimum, before) - squared(optimum, after), squared(after, before)


def _planted_starts(runs: int) -> Iterator[tuple[Planted, float, tuple[Array, ...]]]:
    for run, mu in product(range(runs), MUS):
        rng = np.random.default_rng(run)
        yield sl.planted_problem(6, seed=rng), mu, tuple(map(symmetrize, 5 * rng.standard_normal((2, 6, 6))))


def _lemma_failures(runs: int, *, as_printed: bool) -> int:
    """Count the runs of 60 steps that break non-increase anywhere, or the inequality from k = 1."""
    return sum(
        not sl.check_lemma_3_1(
            islice(sl.admm_iterates(planted.problem, mu, start), 61),
            planted.optimum,
            planted.multiplier,
            mu,
            as_printed=as_printed,
        ).holds
        for planted, mu, start in _planted_starts(runs)
    )


def lemma_weights(runs: int) -> Finding:
    """Check Lemma 3.1 with H as it is printed, and as the proof uses it."""
    fall, _ = exact_first_step(2, Fraction(1, 2), (0, 1), as_printed=True)
    printed, proved = (_lemma_failures(runs, as_printed=flag) for flag in (True, False))
    return finding(
        "Lemma 3.1: the weights in H",
        EXACT,
        statement="With `V = (Lambda, Sigma)` and `H = diag(1/mu, mu)`, each step lowers `||V* - V||_H^2` by at least "
        "its own squared length.",
        method="In fractions: p = 1, S = 2, lam = tau = 1/4, mu = 1/2, start `(Sigma, Lambda) = (0, 1)`. Then "
        f"{len(MUS) * runs} runs on planted 6 x 6 problems, from random starts, with mu from 0.01 to 100.",
        numbers=f"The squared distance changes by {float(-fall):+}. With H as printed, {printed} runs break the "
        f"lemma; with H as proved, {proved}.",
        as_stated=fall >= 0 and printed == 0,
        correction=(
            "H is `diag(mu, 1/mu)`, as the appendix uses it. This is a misprint, and harmless at the paper's mu = 1.",
            proved == 0,
        ),
    )


def lemma_first_step(runs: int) -> Finding:
    """Check Lemma 3.1 at k = 0, and from k = 1."""
    fall, step = exact_first_step(1, Fraction(1), (1, 1), as_printed=False)
    failures = _lemma_failures(runs, as_printed=False)
    return finding(
        "Lemma 3.1: the first step",
        EXACT,
        statement="The inequality holds for every k, from any start.",
        method="In fractions: p = 1, S = 1, lam = tau = 1/4, mu = 1, start (1, 1). The proof uses the optimality of "
        "the previous Sigma step, which a start need not have.",
        numbers=f"At k = 0 it reads {fall} >= {step}. The corrected lemma broke in {failures} of {len(MUS) * runs} "
        "runs of 60 steps.",
        as_stated=fall >= step,
        correction=(
            "The inequality holds from k = 1, and non-increase from k = 0. Convergence is unaffected.",
            not failures,
        ),
    )


def global_convergence(runs: int) -> Finding:
    """Run Table 1 from random starts until the certificate stops it."""
    errors, steps = [], dict.fromkeys(MUS, 0)
    for planted, mu, start in _planted_starts(runs):
        solution = sl.solve(planted.problem, "admm", 1e-5, mu=mu, start=start, max_iter=100_000)
        errors.append(norm(solution.covariance - planted.optimum) / norm(planted.optimum))
        steps[mu] = max(steps[mu], solution.n_iter)
    return finding(
        "Theorem 3.2: convergence from any start, for any mu",
        PROOF,
        statement="The iterates converge to the optimum, which mu does not change.",
        method=f"It follows from the corrected Lemma 3.1. Tested on {len(errors)} runs with planted optima.",
        numbers=f"The largest relative error is {max(errors):.1e}. For mu = {list(MUS)} it took at most "
        f"{list(steps.values())} steps.",
        as_stated=max(errors) <= 1e-5,
    )


def stopping_rule(runs: int) -> Finding:
    """Measure where the rule stops, in the paper's units and in smaller ones."""
    lower: dict[float, list[float]] = {1.0: [], 1e-4: []}
    upper: dict[float, list[float]] = {1.0: [], 1e-4: []}
    lowest = 0.0
    for run, (blocks, lam, tau) in product(range(min(runs, 10)), ((5, 0.25, 0.5), (0, 0.5, 0.75))):
        problem = sl.Problem.from_samples(draw(blocks, 100, run).samples, lam, tau)
        certificate = sl.solve(problem, tol=1e-4).certificate
        for scale in lower:
            sigma = paper_procedure(sl.Problem(problem.S * scale, lam * scale, tau * scale))[0] / scale
            least, most = certificate.relative(*certificate.distance(sigma))
            lower[scale].append(least)
            upper[scale].append(most)
            lowest = min(lowest, eigenvalues(sigma)[0] if scale == 1 else 0.0)
    return finding(
        "The stopping rule",
        SIMULATION,
        statement="Stopping once Gamma and Sigma move by at most 5e-4 yields the estimator. We ask for a median "
        "distance of 1%.",
        method=f"{len(upper[1.0])} draws of both examples at p = 100, each against a certified optimum; then with S, "
        "lam and tau multiplied by 1e-4.",
        numbers=f"It stops {min(lower[1.0]):.2%} to {max(upper[1.0]):.2%} from the optimum: the median is "
        f"{median(upper[1.0]):.2%}, and {sum(x > 0.01 for x in upper[1.0])} draws are past 1%. Its smallest "
        f"eigenvalue goes down to {lowest:.1e}. In the smaller units it stops {min(lower[1e-4]):.0%} to "
        f"{max(upper[1e-4]):.0%} away.",
        as_stated=all(median(distances) <= 0.01 for distances in upper.values()),
        correction=(
            "It usually serves at the scale of the paper's examples, but depends on the units. Its Sigma is not "
            "quite PSD.",
            median(upper[1.0]) <= 0.01,
        ),
    )
