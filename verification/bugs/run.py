"""Run the default suite on every solver of this folder."""

from collections.abc import Callable
from typing import Any

from slcov_ref.testing import crosscheck
from verification.bugs import independent, wrong

SOLVERS: list[Callable[..., Any]] = [independent.solve, wrong.admm, *wrong.WRONG]


def examine(solver: Callable[..., Any]) -> dict[str, Any]:
    """Return one row of the table."""
    report = crosscheck(solver, diagnose=False)
    failed = [result.name.split("/")[0] for result in report.results if result.outcome != "pass"]
    return {
        "name": f"{solver.__module__.rpartition('.')[2]}:{solver.__name__}",
        "description": "No bug: Dykstra's method." if solver is independent.solve else solver.__doc__,
        "wrong": solver in wrong.WRONG,
        "verdict": report.verdict,
        "counts": report.counts,
        "families": list(dict.fromkeys(failed)),
        "shrunk_size": len(report.shrunk[0].S) if report.shrunk else None,
    }
