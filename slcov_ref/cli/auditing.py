"""``slcov verify``, ``slcov check`` and ``slcov crosscheck``."""

import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from slcov_ref import testing
from slcov_ref.checks import exact
from slcov_ref.checks.proof import check_proof_about, check_proof_size
from slcov_ref.cli.console import EXIT_CODES, check_outputs, progress, say, say_json
from slcov_ref.cli.data import (
    AsJson,
    CandidateKey,
    DataFlags,
    Diagnose,
    MaxIter,
    Page,
    TimeLimit,
    Tol,
    describe,
    with_data_flags,
)
from slcov_ref.display import printable
from slcov_ref.errors import InputError
from slcov_ref.files import write_proof
from slcov_ref.testing.cases import DEFAULT_SIZES, FAMILIES
from slcov_ref.testing.shrinking import load_case
from slcov_ref.verify import verify as judge

COLOURS = {"pass": "green", "inconclusive": "yellow"}


@with_data_flags
def verify(
    data: Annotated[Path, Argument(help="Samples in rows, or S with --covariance.")],
    candidate: Annotated[Path, Argument(help="The matrix to judge.")],
    flags: DataFlags,
    tol: Tol = 1e-3,
    proof: Annotated[Path | None, Option(help="Write an exact proof of the verdict.")] = None,
    as_json: AsJson = False,
    page: Page = None,
    diagnose: Diagnose = True,
    max_iter: MaxIter = None,
    time_limit: TimeLimit = None,
    candidate_key: CandidateKey = None,
) -> int:
    """Prove that a matrix is, or is not, within tol of the optimum."""
    check_outputs([proof, page], [data, candidate, flags.weights])
    problem = flags.problem(flags.read_data(data))
    if proof:
        check_proof_size(problem)
    matrix = problem.align(flags.read_square(candidate, candidate_key))
    source, record = describe(data, problem)
    say(source, err=as_json)
    shown = progress("step {}: witness good to about {:.2g}")
    report = judge(problem, matrix, tol, diagnose=diagnose, max_iter=max_iter, time_limit=time_limit, progress=shown)
    if proof and report.verdict == "inconclusive":
        say("warning: an inconclusive verdict has no proof, so none was written", err=True)
    elif proof:
        write_proof(proof, report)
    if diagnose and report.verdict == "fail" and problem.p > 300:
        say(f"{report.headline()}; now diagnosing, which --no-diagnose skips", err=True)
    if page:
        from slcov_ref.report import write_html

        write_html(page, report, f"{source}; candidate {candidate}")
    if as_json:
        say_json(report.to_dict() | record)
    else:
        say(str(report))
    return EXIT_CODES[report.verdict]


@with_data_flags
def check(
    proof: Annotated[Path, Argument(help="A file from 'slcov verify --proof'.")],
    flags: DataFlags,
    data: Annotated[Path | None, Option(help="Confirm that the proof is about this DATA.")] = None,
    candidate: Annotated[Path | None, Option(help="Confirm that the proof is about this candidate.")] = None,
    as_json: AsJson = False,
    candidate_key: CandidateKey = None,
) -> int:
    """Prove a verdict again in exact arithmetic. Exits with 0 if the proof holds, be it of a pass or a fail."""
    if data is None and (candidate is not None or flags != DataFlags()):
        raise InputError("the candidate and the problem's flags are compared along with --data; give that too")
    try:
        document = exact.load(str(proof))
        holds, statement = exact.check(document)
    except exact.UnreadableProofError as error:
        raise InputError(str(error)) from error
    confirmed: list[str] = []
    if holds and data is not None:
        flags = replace(flags, floor=document["floor"]) if flags.floor is None else flags
        frame = flags.read_data(data)
        # Weights of another size are a mismatch to report, not bad input.
        lam = document["lam"] if frame.shape[1] == len(document["S"]) else 0.0
        problem = flags.problem(frame, lam=lam, tau=document["tau"])
        say(describe(data, problem)[0], err=True)
        matrix = None if candidate is None else flags.read_square(candidate, candidate_key)
        holds, statement = check_proof_about(document, problem, matrix)
        confirmed = [str(path) for path in (data, candidate) if path and holds]
    if as_json:
        say_json({"holds": holds, "verdict": document["verdict"], "statement": statement, "confirmed": confirmed})
    else:
        say(statement + (f"\nThe proof is about {' and '.join(confirmed)}." if confirmed else ""))
    return 0 if holds else 1


def crosscheck(
    command: Annotated[str | None, Option(help="As in 'prog {input} {output} {lam} {tau}'; no shell.")] = None,
    solver: Annotated[str | None, Option(help="module:function or file.py:function, f(S, lam, tau).")] = None,
    tol: Annotated[float | None, Option(help="1e-3 by default, or that of the replayed case.")] = None,
    family: Annotated[list[str] | None, Option(help=f"Repeat, or use commas: {', '.join(FAMILIES)}.")] = None,
    size: Annotated[list[str] | None, Option(help=f"Values of p; {DEFAULT_SIZES} by default.")] = None,
    seed: Annotated[int, Option(help="The seed of the suite.")] = 0,
    time_limit: Annotated[float, Option(help="Seconds for each case.")] = 60.0,
    jobs: Annotated[int, Option(help="Cases at a time; -1 for one on each core.")] = -1,
    junit: Annotated[Path | None, Option(help="Write JUnit XML.")] = None,
    as_json: AsJson = False,
    page: Page = None,
    diagnose: Diagnose = True,
    shrink: Annotated[bool, Option(help="Shrink and save one failure of each kind.")] = True,
    save_dir: Annotated[Path, Option(help="Where shrunk failures go.")] = Path("slcov-failures"),
    replay: Annotated[Path | None, Option(help="Run one saved case in place of the suite.")] = None,
) -> int:
    """Run any solver on a seeded suite, and judge every answer."""
    if (command is None) == (solver is None):
        raise InputError("give exactly one of --command and --solver")
    check_outputs([junit, page], [replay])
    if shrink and save_dir.exists() and not save_dir.is_dir():
        raise InputError(f"--save-dir {save_dir} is not a folder")
    program = (
        testing.Program.from_function(solver, time_limit) if solver else testing.Program(command or "", time_limit)
    )
    if replay:
        case, usual_tol = load_case(replay)
        cases = [case]
    else:
        sizes = _listed(size)
        if not all(text.isdecimal() for text in sizes):
            raise InputError(f"--size takes positive integers, got {', '.join(sizes)}")
        cases, usual_tol = (testing.suite(_listed(family) or FAMILIES, [*map(int, sizes)] or DEFAULT_SIZES, seed), 1e-3)
    # CI cancels a job by SIGTERM, and the children, in sessions of their own, would outlive us.
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        report = testing.crosscheck(
            program,
            cases,
            usual_tol if tol is None else tol,
            n_jobs=jobs,
            diagnose=diagnose,
            shrink=shrink and not replay,
            save_to=save_dir,
            progress=progress("{} of {} cases"),
        )
    finally:
        signal.signal(signal.SIGTERM, previous)
    if junit or page:
        from slcov_ref.report import write_html, write_junit

        if junit:
            write_junit(junit, report)
        if page:
            write_html(page, report, " ".join(program.flags))
    if as_json:
        say_json(report.to_dict())
    else:
        _print_table(report)
        say(str(report))
    return EXIT_CODES[report.verdict]


def _listed(values: list[str] | None) -> list[str]:
    return [part.strip() for value in values or () for part in value.split(",")]


def _print_table(report: testing.CrosscheckReport) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(
        Column("case", no_wrap=True), Column("outcome", no_wrap=True), Column("detail", overflow="fold"), box=None
    )
    for result in report.results:
        outcome = Text(result.outcome, COLOURS.get(result.outcome, "red"))
        table.add_row(Text(printable(result.name)), outcome, Text(printable(result.detail)))
    Console(width=None if sys.stdout.isatty() else 130).print(table)
