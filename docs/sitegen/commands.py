"""The command reference: a page for each command of ``slcov``, from what ``--help`` is made of."""

import inspect
import re
from typing import Any

import typer

from slcov_ref.cli import app


def by_name() -> dict[str, Any]:
    """Return the commands, in the order of ``slcov --help``."""
    group: Any = typer.main.get_command(app)
    return dict(group.commands)


def pages() -> dict[str, str]:
    """Return the text of each page, by file name."""
    return {f"commands/{name}.md": _page(name, command) for name, command in by_name().items()}


def _page(name: str, command: Any) -> str:
    context = typer.Context(command, info_name=f"slcov {name}", terminal_width=200)
    lines = [f"# slcov {name}", "", _as_text(inspect.cleandoc(command.help)), ""]
    lines += ["```text", command.get_usage(context), "```", "", "| argument or flag | meaning |", "|---|---|"]
    for parameter in command.params:
        if record := parameter.get_help_record(context):
            spelling, meaning = (" ".join(part.split()) for part in record)
            spelling = spelling.replace("|", r"\|")
            lines.append(f"| `{spelling}` | {_as_text(meaning)} |")
    return "\n".join([*lines, ""])


def _as_text(help_text: str) -> str:
    """Escape all that Markdown could take for markup."""
    return re.sub(r"([\\`*_{}\[\]<>|$#&])", r"\\\1", help_text)
