"""What the paper says of the model and its metrics."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.metrics import precision_score, recall_score

import slcov_ref as sl
from slcov_ref.linalg import Array, eigenvalues, norm
from slcov_ref.solvers.reference import solve_model
from verification.audit.findings import EXACT, PROOF, Finding, finding
from verification.audit.printed import ROWS
from verification.audit.simulation import draw

AGREEMENT = 1e-5


def small_problems(runs: int) -> Iterator[sl.Problem]:
    """Yield problems of both models with p = 10 and n = 8, on which the cone constraint matters."""
    for run in range(runs):
        yield sl.Problem.from_samples(draw(2 * (run % 2), 10, run).samples[:8], lam=0.1, tau=0.1)


def minimiser(model: Any) -> Array:
    """Return the value of a CVXPY model's one variable."""
    if not solve_model(model, "SCS", 1e-10, 100_000):
        raise sl.SolverError("SCS gave no answer")
    return np.array(model.variables()[0].value)


def equivalent_forms(runs: int) -> Finding:
    """Solve the three forms separately."""
    worst = 0.0
    for problem in small_problems(runs):
        shifted = problem.replace(S=problem.S - problem.tau * np.eye(problem.p), tau=0.0)
        models = sl.cvxpy_problem(problem), sl.cvxpy_problem(problem, nuclear=True), sl.cvxpy_problem(shifted)
        trace, *others = map(minimiser, models)
        worst = max(worst, *(norm(other - trace) / problem.norm for other in others))
    return finding(
        "The nuclear norm, trace and shifted forms are one problem",
        PROOF,
        statement="Model (3) has the same minimiser as the l1 problem on `S - tau I`.",
        method="The eigenvalues of a PSD matrix are its singular values, so the nuclear norm is the trace, and "
        f"completing the square moves tau into S. CVXPY solves each form on {runs} problems.",
        numbers=f"The answers differ by at most {worst:.1e} of `||S||`.",
        as_stated=worst <= AGREEMENT,
    )


def thresholding_shortcut(runs: int) -> Finding:
    """Compare the soft-thresholding estimator with CVXPY where it is PSD."""
    worst = 0.0
    for problem in small_problems(runs):
        lifted = problem.replace(S=problem.S + 2 * np.eye(problem.p))
        shortcut = sl.soft_threshold_estimator(lifted)
        distance = norm(shortcut - minimiser(sl.cvxpy_problem(lifted))) / lifted.norm
        worst = max(worst, distance if eigenvalues(shortcut)[0] >= 0 else math.inf)
    examples = [
        sl.Problem.from_samples(draw(blocks, 100, run).samples, lam, tau)
        for blocks, lam, tau in ((5, 0.25, 0.5), (0, 0.5, 0.75))
        for run in range(runs)
    ]
    usable = sum(eigenvalues(sl.soft_threshold_estimator(problem))[0] >= 0 for problem in examples)
    return finding(
        "The soft-thresholding shortcut",
        PROOF,
        statement="If `Shrink(S - tau I, lam)` is PSD, it is the estimator.",
        method="A minimiser without the constraint that meets it is the minimiser with it. Compared with CVXPY on "
        f"{runs} problems where it is PSD.",
        numbers=f"They differ by at most {worst:.1e} of `||S||`. On the paper's examples at p = 100 it was PSD in "
        f"{usable} of {len(examples)} draws.",
        as_stated=worst <= AGREEMENT,
    )


def full_rank(runs: int) -> Finding:
    """Exhibit a definite population with a singular estimate."""
    population = np.diag([2.0, 0.5])
    optimum = sl.solve(sl.Problem(population, 0.25, 0.5)).covariance
    return finding(
        "A positive definite population gives a full-rank estimate",
        EXACT,
        statement="Section 4.1 says so in passing. No result of the paper rests on it.",
        method="Take `S = Sigma_0 = diag(2, 1/2)`, lam = 1/4 and tau = 1/2. A diagonal S has the optimum "
        "`max(S_ii - lam - tau, 0)`.",
        numbers=f"The optimum has the diagonal {optimum.diagonal().tolist()}.",
        as_stated=bool(optimum.diagonal().all()),
    )


def banded_rank(runs: int) -> Finding:
    """Recompute the one column of the tables that involves no sampling."""
    printed = {row.design.p: int(row.values["ar0"]) for row in ROWS if row.table == 4}
    ours = {p: sl.approximate_rank(sl.banded_model(p).population) for p in printed}
    return finding(
        "Table 4's approximate rank of the population",
        EXACT,
        statement=f"At p = {list(printed)} it is {list(printed.values())}.",
        method="Count the eigenvalues of the banded matrix above a thousandth of the largest, in floating point.",
        numbers=f"The counts are {list(ours.values())}.",
        as_stated=ours == printed,
    )


def rate_names(runs: int) -> Finding:
    """Compare the paper's two formulas with scikit-learn's metrics on one small support."""
    truth, estimate = np.kron(np.eye(2), np.ones((2, 2))), np.diag([1.0, 1.0, 1.0, 0.0])
    rates, real, found = sl.support_rates(truth, estimate), truth.ravel() != 0, estimate.ravel() != 0
    paper = [rates.paper_fpr, rates.paper_tpr]
    usual = [1 - recall_score(~real, ~found), recall_score(real, found)]
    renamed = [1 - precision_score(~real, ~found), precision_score(real, found)]
    return finding(
        'The names "FPR" and "TPR"',
        EXACT,
        statement="The two formulas of section 4.1 are the false and true positive rates.",
        method="Two 2 x 2 blocks are estimated by three diagonal entries, and scikit-learn gives the usual rates.",
        numbers=f"The formulas give {paper[0]:.3f} and {paper[1]:.3f}; the usual rates are {usual[0]:.3f} and "
        f"{usual[1]:.3f}.",
        as_stated=bool(np.allclose(paper, usual)),
        correction=(
            "They are the false omission rate and the precision. A TPR near 1 does not mean that most of the "
            "support was found.",
            bool(np.allclose(paper, renamed)),
        ),
    )
