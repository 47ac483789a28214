"""From the text of a cell to a number."""

import math
import re
from collections.abc import Iterable

from slcov_ref.errors import InputError

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", ".", "?", "-"})
_PATTERNS = {
    point: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{group} '\u2019\u00a0\u202f]\d{{3}})+)([{point}]\d*)?|[{point}]\d+)"
        r"([eE][-+]?\d+|[dD][-+]\d+)?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}
_TO_PLAIN = {point: str.maketrans(f"{point}dD", ".ee", f"{group} '\u2019\u00a0\u202f") for point, group in (".,", ",.")}


def parse(cell: str, point: str) -> float | None:
    """Return a cell's number under a decimal mark, NaN if it is missing, and None if it is text."""
    if point == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    cell = cell.replace("\u2212", "-")
    if _PATTERNS[point].fullmatch(cell):
        return float(cell.translate(_TO_PLAIN[point]))
    if cell.lower().lstrip("+-") in ("inf", "infinity"):
        return -math.inf if cell[0] == "-" else math.inf
    return math.nan if cell.lower() in MISSING else None


def is_numeral(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return any(pattern.fullmatch(cell.replace("\u2212", "-")) for pattern in _PATTERNS.values())


def decimal_mark(cells: Iterable[str], delimiter: str, given: str | None) -> str:
    """Find the decimal mark from the cells that can be read in only one way."""
    if given not in (None, ".", ","):
        raise InputError(f"--decimal must be '.' or ',', got {given!r}")
    votes, doubtful = {".": 0, ",": 0}, None
    for cell in cells:
        if "," in cell or "." in cell:
            fitting = [point for point in votes if _PATTERNS[point].fullmatch(cell.replace("\u2212", "-"))]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
                if votes[fitting[0]] > 1000:
                    break
            elif fitting and ("," in cell or delimiter == ";"):
                doubtful = cell
    if any(votes.values()):
        return max(votes, key=lambda point: votes[point])
    if doubtful and given is None:
        raise InputError(f"{doubtful!r} may hold a decimal mark or a thousands mark; give --decimal , or --decimal .")
    return given if doubtful and given else "."
