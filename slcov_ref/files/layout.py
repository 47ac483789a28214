"""Find the title, header, labels and numbers in rows of cells, or say what is ambiguous."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slcov_ref.errors import InputError
from slcov_ref.files import suspects
from slcov_ref.files.numerals import parse
from slcov_ref.files.options import ReadOptions
from slcov_ref.files.text import Row
from slcov_ref.linalg import Array

# Percentages, money, units and numbers with the wrong marks: not labels, though they do not parse.
_ALMOST_NUMBER = re.compile(r"[-+(<>~$\u20ac\u00a3\u00a5 ]*\d[\d.,' ]*(e[-+]?\d+)? ?([%)$\u20ac\u00a3*]|[a-zA-Z]{0,3})")
_DOTTED_DATE = re.compile(r"\d{1,4}\.\d{1,2}\.\d{2,4}")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median)\W*", re.IGNORECASE)


class Table(NamedTuple):
    """Numbers with their labels; ``lines`` and ``positions`` give each one's place in the file."""

    values: Array
    columns: list[str] | None = None
    rows: list[str] | None = None
    lines: list[int] | None = None
    positions: list[int] | None = None


@dataclass
class _Body:
    """The rows below the title, cut to one width. Text and missing cells are NaN in ``values``."""

    rows: list[Row]
    values: Array
    is_text: Array
    header: list[str] | None

    def promote_first_row(self) -> None:
        """Take the first row as the header."""
        self.header = self.rows[0].cells
        self.rows, self.values, self.is_text = self.rows[1:], self.values[1:], self.is_text[1:]

    def name(self, column: int) -> str:
        """Return what a user would call a column in a flag."""
        return (self.header[column] if self.header else "") or str(column + 1)


def arrange(rows: list[Row], point: str, options: ReadOptions, notes: list[str]) -> Table:
    """Interpret rows of cells as a table of numbers."""
    rows = rows[: max(len(rows) - (options.skip_footer or 0), 0)]
    body = _find_body(rows, point, options, notes)
    width = body.values.shape[1]
    filled = [k for k in range(width) if (body.header and body.header[k]) or any(r.cells[k] for r in body.rows)]
    dropped = {find_column(name, body.header, width) for name in options.drop_columns}
    used = [k for k in filled if k not in dropped]
    if not used:
        raise InputError("no column is left to read")
    if body.header is None:
        _settle_numeric_header(body, used, options)
    count = _count_label_columns(body, used, options)
    labels, used = used[:count], used[count:]
    if not used or not body.rows:
        raise InputError("no numbers are left beside the labels; check --label-columns and --delimiter")
    _refuse_text(body, used, filled)
    last = body.rows[-1].cells[labels[0]] if labels else ""
    if options.skip_footer is None and not options.square and _SUMMARY.fullmatch(last):
        raise InputError(f"the last row, {last!r}, looks like a summary; give --skip-footer 1, or 0 to keep it")
    return Table(
        body.values[:, used],
        [body.name(k) for k in used] if body.header else None,
        [row.cells[labels[0]] for row in body.rows] if labels else None,
        [row.line for row in body.rows],
        [k + 1 for k in used],
    )


def find_column(name: str, labels: list[str] | None, width: int) -> int:
    """Return the position of the column that a flag names, by label or by number from 1."""
    if labels and name in labels:
        return labels.index(name)
    if name.isdecimal() and 1 <= int(name) <= width:
        return int(name) - 1
    raise InputError(f"there is no column {name!r}")


def _length(cells: list[str]) -> int:
    return next(k + 1 for k in reversed(range(len(cells))) if cells[k])


def _find_body(rows: list[Row], point: str, options: ReadOptions, notes: list[str]) -> _Body:
    parsed = [[parse(cell, point) for cell in row.cells] for row in rows]
    numeric_rows = [k for k, cells in enumerate(parsed) if any(x is not None and x == x for x in cells)]
    if not numeric_rows:
        raise InputError("it holds no numbers; check --delimiter, --decimal and --skip-rows")
    lower = numeric_rows[len(numeric_rows) // 2 :]
    usual = Counter(len(rows[k].cells) for k in reversed(lower)).most_common(1)[0][0]
    typical = [k for k in lower if len(rows[k].cells) == usual]
    width = max(_length(rows[k].cells) for k in numeric_rows if len(rows[k].cells) == usual)
    numeric = [j for j in range(width) if 2 * sum(parsed[k][j] is None for k in typical) < len(typical)]

    def words(k: int) -> int:
        return sum(parsed[k][j] is None for j in numeric if j < len(parsed[k]))

    start = next((k for k in numeric_rows if len(parsed[k]) >= width and not words(k)), numeric_rows[0])
    filled = sum(any(rows[k].cells[j] for k in typical) for j in range(width))
    full = [k for k in range(start) if words(k) and sum(map(bool, rows[k].cells)) >= max(filled - 1, min(filled, 2))]
    full += [k for k in range(start) if filled == 2 and k == start - 1 and k not in full and parsed[k][-1] is None]
    full = [k for k in full if _length(rows[k].cells) <= usual + 1]
    header, first = None, start
    if full and options.header is not False:
        top = full[-1]
        header = _header_cells(rows[top], parsed[top], rows[start:], width, usual, options)
        if len(full) > 1 and _length(rows[full[-2]].cells) == _length(rows[top].cells) and not options.header:
            raise InputError(
                f"lines {rows[full[-2]].line} and {rows[top].line} both look like a header; give --header to take "
                "the second, or --skip-rows"
            )
        width, first, start = max(width, len(header)), top, top + 1
    for row, cells in zip(rows[:first], parsed):
        if 2 * sum(x is not None and x == x for x in cells) > sum(map(bool, row.cells)):
            raise InputError(f"line {row.line} has numbers but does not fit the table; mend it or give --skip-rows")
    if first:
        notes.append(f"skipped {first} title line(s), from {' '.join(rows[0].cells).strip()[:40]!r}")
    for row in rows[start:]:
        if len(row.cells) < width or _length(row.cells) > width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} cell(s) where the table has {width}; mend it, "
                "or give --delimiter or --skip-footer"
            )
    values = np.array([cells[:width] for cells in parsed[start:]], dtype=float)
    is_text = np.array([[x is None for x in cells[:width]] for cells in parsed[start:]])
    return _Body(rows[start:], values, is_text, header)


def _header_cells(
    row: Row, parsed: list[float | None], below: list[Row], width: int, usual: int, options: ReadOptions
) -> list[str]:
    cells = row.cells[: _length(row.cells)]
    numbers = [x for x in parsed[1:] if x is not None and x == x]
    mirrored = cells[1:] == [other.cells[0] for other in below]
    if (numbers or parsed[0] is not None) and not (options.header or mirrored or cells[0] == ""):
        text = [cell for cell, value in zip(row.cells, parsed) if value is None][-1]
        raise InputError(
            f"line {row.line} mixes numbers with text such as {text[:40]!r}: mend it if it is data, "
            "or give --header if it is the header, or --skip-rows if it is a title"
        )
    if cells[0] == "#" and len(cells) > usual:
        cells = cells[1:]
    cells[0] = cells[0].removeprefix("# ")  # As numpy.savetxt writes a header.
    if len(cells) == width - 1 and len(row.cells) < usual:
        # R's write.table leaves out the corner above its row names.
        names = [other.cells[0] for other in below]
        named = len(set(names)) == len(names) and all(name.isdecimal() or parse(name, ".") is None for name in names)
        if not (named or options.label_columns):
            raise InputError(
                f"line {row.line} is one cell shorter than the table: give --label-columns 1 if the first column "
                "holds labels, --no-header if the line is a title, or --delimiter"
            )
        return ["", *cells]
    if len(cells) > usual:
        raise InputError(f"line {row.line} has more cells than the table; give --no-header if it is a title")
    return cells + [""] * (width - len(cells))


def _settle_numeric_header(body: _Body, used: list[int], options: ReadOptions) -> None:
    """Decide whether a first row of numbers is a header."""
    if options.header is False:
        return
    corner = body.rows[0].cells[used[0]]
    numeric = [k for k in used[options.label_columns or 0 :] if not body.is_text[1:, k].any()]
    row, side = body.values[0, numeric], body.values[1:, used[0]]
    labelled = body.is_text[1:, used[0]].any() or (len(side) > 0 and suspects.are_distinct_integers(side))
    if options.square:
        mirrored = [body.rows[0].cells[k] for k in used[1:]] == [other.cells[used[0]] for other in body.rows[1:]]
        extra_row = len(body.rows) == len(numeric) + 1 and suspects.are_distinct_integers(row)
        is_header = extra_row or (corner == "" and len(used) > 1 and (mirrored or labelled))
    else:
        is_header = corner == "" and labelled and not np.isnan(body.values[0, used[1:]]).any()
        is_header = is_header and (body.is_text[1:, used[0]].any() or bool(np.all(np.diff(side) > 0)))
    if options.header or is_header:
        body.promote_first_row()
    elif not options.square and numeric:
        why = suspects.why_row_is_header(row, body.values[1:, numeric])
        if why or suspects.is_id_name(corner):
            raise InputError(
                f"line {body.rows[0].line} may be a numeric header, as {why or f'it starts with {corner!r}'}; "
                "give --header, or --no-header if it is data"
            )


def _count_label_columns(body: _Body, used: list[int], options: ReadOptions) -> int:
    if options.label_columns is not None:
        return options.label_columns
    if body.header and re.fullmatch(r"|Unnamed: 0|\.\.\.1", body.header[used[0]]):
        count = 1
    elif options.square and body.header and [body.header[k] for k in used[1:]] == [r.cells[used[0]] for r in body.rows]:
        return 1
    else:
        count = 0
    while count < len(used) and _holds_words(body, used[count]):
        count += 1
    extra_column = options.square and not count and len(used) == len(body.rows) + 1
    return 1 if extra_column and suspects.are_distinct_integers(body.values[:, used[0]]) else count


def _holds_words(body: _Body, column: int) -> bool:
    texts = [row.cells[column] for row, is_text in zip(body.rows, body.is_text[:, column]) if is_text]
    words = sum(not _ALMOST_NUMBER.fullmatch(text) or bool(_DOTTED_DATE.fullmatch(text)) for text in texts)
    return 2 * words > len(texts) and 4 * np.isfinite(body.values[:, column]).sum() <= words


def _refuse_text(body: _Body, used: list[int], filled: list[int]) -> None:
    if not body.is_text[:, used].any():
        return
    row, position = np.argwhere(body.is_text[:, used])[0]
    column = used[position]
    advice = f"mend it, or give --drop-column {body.name(column)!r}"
    if filled.index(column) < 3:
        advice += f", or --label-columns {filled.index(column) + 1} if labels fill the columns up to it"
    line, cells = body.rows[row]
    raise InputError(f"line {line}, column {column + 1} holds {cells[column][:40]!r}, which is not a number; {advice}")
