"""``python -m verification.reading``: the figures of docs/files.md."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from slcov_ref.cli.console import guarded, say
from verification.reading import alarms, speed
from verification.reading.faults import FAULTS
from verification.reading.tables import KINDS

MAX_FALSE_ALARM_RATE = 0.01
MAX_COST_RATIO = 2.0


def measure(
    tables: Annotated[int, Option(min=0, help="Tables of each kind, and with each fault; 0 leaves this out.")] = 200,
    seed: Annotated[int, Option(min=0, help="Chooses the tables.")] = 0,
    repeats: Annotated[int, Option(min=0, help="Timed runs of each reader; 0 leaves this out.")] = 3,
    rows: Annotated[int, Option(min=2, help="The height of the timed file.")] = 20_000,
    columns: Annotated[int, Option(min=2, help="Its width.")] = 500,
) -> int:
    """Measure false alarms, faults found, and speed beside pandas. Exits with 1 if a target is missed."""
    targets_met = []
    if tables:
        targets_met.append(_report_false_alarms(tables, seed))
        _report_faults_found(tables, seed)
    if repeats:
        targets_met += [_report_speed((rows, columns), digits, repeats) for digits in (6, 17)]
    return 0 if all(targets_met) else 1


def _report_false_alarms(count: int, seed: int) -> bool:
    say("Ordinary tables that were refused:")
    refused = misread = 0
    for kind in KINDS:
        objections = [alarms.objection(sample) for sample in alarms.ordinary_tables(kind, count, seed)]
        refused_here = sum(objection not in (None, alarms.MISREAD) for objection in objections)
        say(f"  {kind:<26} {refused_here} of {count}")
        refused += refused_here
        misread += objections.count(alarms.MISREAD)
    total = count * len(KINDS)
    say(f"  {'all':<26} {refused} of {total}, {refused / total:.2%}; {misread} were misread")
    return refused / total < MAX_FALSE_ALARM_RATE and not misread


def _report_faults_found(count: int, seed: int) -> None:
    say("Tables with a planted fault that were refused:")
    for fault in FAULTS:
        objections = [alarms.objection(sample) for sample in alarms.faulty_tables(fault, count, seed)]
        refused = sum(objection not in (None, alarms.MISREAD) for objection in objections)
        say(f"  {fault:<26} {refused} of {count}, {refused / count:.1%}")


def _report_speed(shape: tuple[int, int], digits: int, repeats: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        speed.write_csv(path, shape, digits)
        say(f"A CSV of {shape[0]:,} x {shape[1]:,} with {digits} digits, {path.stat().st_size / 1e6:.0f} MB:")
        costs = speed.compare(path, repeats)
    for reader, cost in costs.items():
        say(
            f"  {reader:<7} {cost.seconds:.2f} s ({cost.cpu_seconds:.2f} s of CPU), "
            f"peak {cost.megabytes:.0f} MB ({cost.added_megabytes:.0f} MB added by reading)"
        )
    ours, theirs = costs["slcov"], costs["pandas"]
    time_ratio, memory_ratio = ours.seconds / theirs.seconds, ours.megabytes / theirs.megabytes
    are_equal = ours.checksum == theirs.checksum
    say(f"  ratio   time {time_ratio:.2f}, memory {memory_ratio:.2f}; the numbers {'agree' if are_equal else 'DIFFER'}")
    return are_equal and not (time_ratio > MAX_COST_RATIO or memory_ratio > MAX_COST_RATIO)


app = typer.Typer(add_completion=False, rich_markup_mode=None)
app.command()(guarded(measure))

if __name__ == "__main__":
    app(prog_name="python -m verification.reading")
