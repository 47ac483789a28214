"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

from slcov_ref.errors import InputError, SizeLimitError
from slcov_ref.files.numerals import is_numeral
from slcov_ref.files.options import MAX_TEXT_BYTES, MAX_TEXT_CELLS, ReadOptions, check_cells

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


class Row(NamedTuple):
    """The cells of one non-empty row, and its line in the file."""

    line: int
    cells: list[str]


def read_rows(path: Path, options: ReadOptions, notes: list[str]) -> tuple[list[Row], str]:
    """Return the non-empty rows of a text file, and its delimiter."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise SizeLimitError(f"text files are read up to {MAX_TEXT_BYTES >> 20} MiB; .npy and .npz hold more")
    text = _decode(path.read_bytes(), options.encoding, notes).strip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    delimiter = DELIMITER_NAMES.get(options.delimiter or "", options.delimiter) or _detect_delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\n':
        raise InputError(f"--delimiter must be one character, 'tab' or 'space', got {delimiter!r}")
    if delimiter == " ":
        text = re.sub(r"[\t ]+$", "", text.replace("\t", " "), flags=re.MULTILINE) if "\t" in text else text
    check_cells(text.count(delimiter) // (3 if "  " in text[:4096] else 1) + text.count("\n"), MAX_TEXT_CELLS)
    *skipped, text = text.split("\n", options.skip_rows)
    return _split(text, delimiter, len(skipped)), delimiter


def _decode(raw: bytes, given: str | None, notes: list[str]) -> str:
    encoding = next((name for mark, name in MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:4096]:
        encoding = "utf-16-le" if raw[1:4096:2].count(0) > raw[:4096:2].count(0) else "utf-16-be"
        if raw[:4096].count(0) < len(raw[:4096]) / 4:
            raise InputError("it is not text, nor .npy, .npz, .mat or .xlsx; pickles are never read")
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(f"it is not valid {encoding} text at byte {getattr(error, 'start', 0)}") from error
    if given is None:  # Digits are the same in every code page, so a wrong guess can only garble labels.
        notes.append("not UTF-8, so read as Windows-1252; if labels look wrong, give --encoding")
        return raw.decode("cp1252", errors="backslashreplace")
    try:
        return raw.decode(given)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"--encoding {given} does not fit: {error}") from error


def _split(text: str, delimiter: str, offset: int = 0) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                rows.append(Row(reader.line_num + offset, cells))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num + offset}: {error}; look for an unclosed quote") from error
    return rows


def _detect_delimiter(text: str) -> str:
    """Take the first delimiter that cuts most of the last lines into several cells, some of them numbers."""
    lines = [line[:2000] for line in text[-2_000_000:].split("\n") if re.search(r"\d", line)][-12:]
    lines = [re.sub(r'"[^"]*"', lambda found: "0" if is_numeral(found[0][1:-1]) else "x", s) for s in lines]
    decimal_commas = any(re.search(r"\d,\d\S* +[-+]?\d+,\d", line) and ", " not in line for line in lines)
    for delimiter in "\t;| ," if decimal_commas else "\t;|, ":
        rows = [[cell.strip() for cell in line.strip(" ").split(delimiter)] for line in lines]
        if 2 * sum(len(cells) > 1 and any(map(is_numeral, cells)) for cells in rows) >= max(len(rows), 1):
            return delimiter
    return ","
