"""``slcov demo`` and ``slcov fit``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from slcov_ref.cli.console import check_outputs, progress, say, say_json
from slcov_ref.cli.data import (
    AsJson,
    DataFlags,
    MaxIter,
    Page,
    TimeLimit,
    Tol,
    describe,
    hint_at_standardizing,
    with_data_flags,
)
from slcov_ref.datasets import block_model
from slcov_ref.errors import InputError
from slcov_ref.files.write import check_matrix_destination, write_matrix
from slcov_ref.problem import Problem
from slcov_ref.solvers.dispatch import check_method, solve
from slcov_ref.tuning import Tuning, cross_validate
from slcov_ref.verify import verify

MAX_JSON_MATRIX = 2000


def demo(as_json: AsJson = False) -> int:
    """Solve a small example by all three methods, then catch a solver's bug."""
    problem = Problem.from_samples(block_model(20, n_blocks=3, seed=1).samples, lam=0.15, tau=0.2)
    solutions = {method: solve(problem, method) for method in ("cvxpy", "admm", "auto")}
    buggy = solve(problem.replace(lam=problem.lam / 2), tol=1e-5)
    reports = {"right": verify(problem, solutions["cvxpy"].covariance), "buggy": verify(problem, buggy.covariance)}
    if as_json:
        say_json({name: result.to_dict() for name, result in (solutions | reports).items()})
    else:
        say(f"50 samples of the paper's block model: {problem!r}\n")
        for method, solution in solutions.items():
            say(f"{method:<6} objective {solution.objective:.6f}, {solution.headline()}")
        say(f"\nCVXPY's answer, as a bare matrix:\n{reports['right']}")
        say(f"\nThe answer of a solver with a bug:\n{reports['buggy']}")
    as_expected = [report.verdict for report in reports.values()] == ["pass", "fail"]
    return 0 if as_expected and all(solution.converged for solution in solutions.values()) else 3


@with_data_flags
def fit(
    data: Annotated[Path, Argument(help="Samples in rows, or S with --covariance.")],
    flags: DataFlags,
    method: Annotated[str, Option(help="auto, admm (the paper's) or cvxpy.")] = "auto",
    tol: Tol = 1e-3,
    output: Annotated[Path | None, Option("--output", "-o", help="Write the estimate.")] = None,
    as_json: AsJson = False,
    page: Page = None,
    max_iter: MaxIter = None,
    time_limit: TimeLimit = None,
    mu: Annotated[float | None, Option(help="For admm: the paper's mu.")] = None,
    start: Annotated[str | None, Option(help="For admm: zero or soft.")] = None,
    stop: Annotated[str | None, Option(help="For admm: certificate or paper.")] = None,
    solver: Annotated[str | None, Option(help="For cvxpy: an installed solver.")] = None,
    jobs: Annotated[int, Option(min=1, help="Workers for cross-validation.")] = 1,
) -> int:
    """Estimate the covariance, with a proven error bound. Penalties left out are cross-validated."""
    check_outputs([output, page], [data, flags.weights])
    frame = flags.read_data(data)
    problem = flags.problem(frame, lam=0.0, tau=0.0)
    options: dict[str, Any] = {"mu": mu, "start": start, "stop": stop, "solver": solver}
    check_method(problem, method, **options)
    if start is not None and method != "admm":
        raise InputError("--start applies to --method admm")
    if output:
        check_matrix_destination(output, problem.p)
    source, record = describe(data, problem)
    say(source, err=as_json)
    hint_at_standardizing(problem)
    tuned = flags.tau is None or (flags.lam is None and flags.weights is None)
    if tuned:
        tuning = _tune(frame, flags, jobs)
        problem = problem.replace(lam=tuning.lam, tau=tuning.tau)
        say(f"{len(tuning.losses)}-fold cross-validation chose --lam {tuning.lam!r} --tau {tuning.tau!r}", err=as_json)
    shown = progress("step {}: relative bound about {:.2g}")
    solution = solve(problem, method, tol, max_iter=max_iter, time_limit=time_limit, progress=shown, **options)
    if output:
        write_matrix(output, solution.covariance, problem.labels)
    if page:
        from slcov_ref.report import write_html

        write_html(page, solution, source)
    if as_json:
        record |= {"lam": None if flags.weights else problem.lam, "tau": problem.tau, "floor": problem.floor}
        matrix = solution.covariance.tolist() if problem.p <= MAX_JSON_MATRIX else None
        say_json(solution.to_dict() | record | {"cross_validated": tuned, "covariance": matrix})
    else:
        say(str(solution))
    return 0 if solution.converged else 3


def _tune(frame: Any, flags: DataFlags, jobs: int) -> Tuning:
    if flags.covariance or flags.weights:
        raise InputError("give --lam (or --weights) and --tau; cross-validation needs samples and a scalar lam")
    fixed: dict[str, Any] = {name: [x] for name, x in (("lams", flags.lam), ("taus", flags.tau)) if x is not None}
    return cross_validate(
        frame,
        **fixed,
        floor=flags.floor or 0.0,
        standardize=flags.standardize,
        missing=flags.missing,
        n_jobs=jobs,
        progress=progress("cross-validation: {} of {} paths"),
    )
