"""The fast way through plain lines of numbers: NumPy's compiled parser, which rounds as ``float`` does.

It only ever accepts or declines. A block that it declines is read cell by cell, so a bad cell gets
the same message wherever in the file it lies.
"""

import csv
import math
from collections.abc import Collection, Iterable

import numpy as np

from slcov_ref.files.grid import EMPTY, MISSING, NUMBER, TEXT, Grid, row_lengths
from slcov_ref.files.numerals import Spelling
from slcov_ref.linalg import Array

# An empty cell is handed over as a NaN with its sign set, which tells it from a missing value afterwards.
_EMPTY_NAN = "-nan"


def parse_block(
    block: list[str], first_line: int, delimiter: str, spelling: Spelling, gaps: Collection[str], label_room: int
) -> Grid | None:
    """Read lines that have equally many cells, with text in the same columns; return None for any others.

    ``gaps`` are the spellings of a missing value to expect. ``label_room`` is as in `parse_rows`.
    """
    numbered = [(number, line.rstrip("\n")) for number, line in enumerate(block, first_line) if not line.isspace()]
    lines = [line for _, line in numbered]
    if not _is_suitable(lines, delimiter, spelling.point, gaps):
        return None
    try:
        text_columns, label_columns = _sample_columns(lines, delimiter, spelling, label_room)
        values = np.loadtxt(
            [_in_plain_spelling(line, delimiter, spelling.point, gaps) for line in lines],
            delimiter=None if delimiter == " " else delimiter,
            quotechar='"',
            comments=None,
            converters=dict.fromkeys(text_columns, lambda _: math.nan),
            ndmin=2,
        )
        texts = _texts(lines, delimiter, sorted({*text_columns, *label_columns}))
    except (ValueError, IndexError, csv.Error):
        return None
    if len(values) != len(lines):
        return None
    kinds = _kinds(values, has_empty_cells="" in gaps)
    for column in text_columns:
        cells = [text[column] for text in texts]
        numbers = [spelling.read(cell) for cell in cells]
        values[:, column] = numbers
        kinds[:, column] = [_kind(cell, number) for cell, number in zip(cells, numbers)]
    counts = np.full(len(lines), values.shape[1])
    if delimiter == " ":  # A space at the end of a line opens one more cell.
        counts += [line.endswith(" ") for line in lines]
    grid = Grid(np.array([number for number, _ in numbered]), counts, row_lengths(kinds), values, kinds, texts)
    is_filled = kinds.any(axis=1)
    return grid if is_filled.all() else grid.take(np.flatnonzero(is_filled))


def _is_suitable(lines: list[str], delimiter: str, point: str, gaps: Collection[str]) -> bool:
    if not lines or delimiter not in ",;|\t " or delimiter == point:
        return False
    if any('"' in line and line.count('"') % 2 for line in lines):  # A cell that runs over several lines.
        return False
    if delimiter == " " and any("\u00a0" in line or "\u202f" in line for line in lines):  # These group thousands.
        return False
    return "" not in gaps or not any("n" in line and _EMPTY_NAN in line for line in lines)


def _split(lines: Iterable[str], delimiter: str) -> Iterable[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _sample_columns(lines: list[str], delimiter: str, spelling: Spelling, label_room: int) -> tuple[set[int], set[int]]:
    """Return the columns that hold text, and those that may hold labels, as the first and last lines show them."""
    text_columns: set[int] = set()
    label_columns: set[int] = set()
    for cells in _split([lines[0], lines[-1]], delimiter):
        filled = [(column, cell.strip()) for column, cell in enumerate(cells) if cell.strip()]
        text_columns.update(column for column, cell in filled if spelling.read(cell) is None)
        label_columns.update(column for column, _ in filled[:label_room])
    return text_columns, label_columns


def _in_plain_spelling(line: str, delimiter: str, point: str, gaps: Collection[str]) -> str:
    """Rewrite a line with "nan" for each missing value, and with decimal points."""
    if gaps:
        line = delimiter + line + delimiter
        for gap in gaps:
            if gap or delimiter != " ":
                old = delimiter + gap + delimiter
                new = delimiter + ("nan" if gap else _EMPTY_NAN) + delimiter
                # Twice, since neighbouring cells share a delimiter.
                line = line.replace(old, new).replace(old, new)
        line = line[1:-1]
    # Beside decimal commas a point groups thousands, so it is made into something that the parser declines.
    return line.replace(".", "_").replace(",", ".") if point == "," else line


def _texts(lines: list[str], delimiter: str, columns: list[int]) -> list[dict[int, str]]:
    """Return the text of some columns, splitting no more of each line than holds them."""

    def beginning(line: str) -> str:
        needed = max(columns, default=0) + 1
        if delimiter == " ":
            needed += line.count(" ", 0, line.rfind('"') + 1)
            rest = line.split(None, needed)[needed:]
        else:
            needed += line.count(delimiter, 0, line.rfind('"') + 1)
            rest = line.split(delimiter, needed)[needed:]
        return line[: len(line) - len(rest[0])] if rest else line

    return [{column: cells[column].strip() for column in columns} for cells in _split(map(beginning, lines), delimiter)]


def _kinds(values: Array, *, has_empty_cells: bool) -> Array:
    kinds = np.full(values.shape, NUMBER, dtype=np.uint8)
    is_nan = np.isnan(values)
    kinds[is_nan] = MISSING
    if has_empty_cells:
        is_empty = is_nan & np.signbit(values)
        kinds[is_empty] = EMPTY
        values[is_empty] = math.nan
    return kinds


def _kind(cell: str, number: float | None) -> int:
    if number is None:
        return TEXT
    if math.isnan(number):
        return MISSING if cell else EMPTY
    return NUMBER
