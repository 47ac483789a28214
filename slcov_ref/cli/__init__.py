"""The ``slcov`` command: argument parsing and printing, and no mathematics."""

import io
import sys

import typer

from slcov_ref.cli.auditing import check, verify
from slcov_ref.cli.console import guarded
from slcov_ref.cli.crosschecking import crosscheck
from slcov_ref.cli.fitting import demo, fit

app = typer.Typer(
    help="Solve and verify the sparse and low-rank covariance estimator.\n\n"
    "Exit status: 0 pass or converged, 1 fail, 2 bad input or usage, 3 inconclusive or not converged.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (demo, fit, verify, check, crosscheck):
    app.command()(guarded(command))


def main() -> None:
    """Run the command line."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A label need not fit the terminal's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="slcov")
