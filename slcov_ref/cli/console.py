"""Results to standard output; progress, warnings and errors to standard error."""

import functools
import json
import math
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from slcov_ref.atomic import check_destination
from slcov_ref.display import printable
from slcov_ref.errors import InputError, SolverError

EXIT_CODES = {"pass": 0, "fail": 1, "inconclusive": 3}
QUIET_SECONDS = 2.0


def say(text: str, *, err: bool = False) -> None:
    """Print text as text: no markup, and no control characters."""
    typer.echo(printable(text), err=err)


def say_json(record: dict[str, Any]) -> None:
    """Print one strict JSON object, in which NaN and infinity are null."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    typer.echo(json.dumps(strict(record)))


def progress(template: str) -> Callable[..., None]:
    """Return a callback that prints its arguments through ``template``, at most every two seconds."""
    due = time.monotonic() + QUIET_SECONDS

    def report(*values: object) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + QUIET_SECONDS
            say(template.format(*values), err=True)

    return report


def check_outputs(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    """Refuse, before any work, outputs that cannot be written or that would replace another file of the run."""
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if (target := check_destination(path)) in taken:
            raise InputError(f"writing {path} would replace another file of this command")
        taken.add(target)


def guarded(command: Callable[..., int]) -> Callable[..., None]:
    """Turn a command's return value or error into an exit status. Only a proven failure exits with 1."""

    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}", err=True)
            try:
                status = command(*args, **kwargs)
            except (InputError, SolverError, MemoryError) as error:
                say(f"error: {str(error) or 'out of memory'}", err=True)
                status = 2 if isinstance(error, InputError) else 3
            except Exception:
                say(f"{traceback.format_exc()}error: this is a bug in slcov; nothing was proven", err=True)
                status = 3
        raise typer.Exit(status)

    return run
