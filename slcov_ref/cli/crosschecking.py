"""``slcov crosscheck``."""

import signal
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from slcov_ref import testing
from slcov_ref.cli.console import EXIT_CODES, check_outputs, progress, say, say_json
from slcov_ref.cli.data import AsJson, Diagnose, Page
from slcov_ref.display import printable
from slcov_ref.errors import InputError
from slcov_ref.testing.cases import DEFAULT_SIZES, FAMILIES
from slcov_ref.testing.shrinking import load_case

COLOURS = {"pass": "green", "inconclusive": "yellow"}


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
