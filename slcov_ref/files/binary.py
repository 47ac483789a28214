"""Readers of .npy, .npz, .mat, Matrix Market and .xlsx. Each learns the size first, and none unpickles."""

import json
import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io

from slcov_ref.errors import InputError, SizeLimitError
from slcov_ref.files.layout import Table
from slcov_ref.files.options import FORMAT_KEY, FORMAT_VERSION, MAX_ARRAY_CELLS, MAX_SHEET_CELLS, check_cells
from slcov_ref.files.text import Row

Shape = tuple[int, ...]


def read_npy(path: Path) -> Table:
    """Read NumPy's format for one array."""
    with open(path, "rb") as file:
        check_cells(math.prod(_npy_shape(file)), MAX_ARRAY_CELLS)
    return _table(np.load(path, allow_pickle=False))


def read_npz(path: Path, key: str | None) -> Table:
    """Read one array of an archive, with its "labels" if it has them."""
    shapes = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.file_size > 8 * MAX_ARRAY_CELLS + 2**16:
                raise SizeLimitError(f"{member.filename} unpacks to {member.file_size:,} bytes, which is too large")
            with archive.open(member) as file:
                shapes[member.filename.removesuffix(".npy")] = _npy_shape(file)
            check_cells(math.prod(shapes[member.filename.removesuffix(".npy")]), MAX_ARRAY_CELLS)
    with np.load(path, allow_pickle=False) as arrays:
        _check_version(arrays.get(FORMAT_KEY, FORMAT_VERSION))
        return _table(arrays[_choose(shapes, key, "array")], arrays.get("labels"))


def read_mat(path: Path, key: str | None) -> Table:
    """Read one variable of a MATLAB file, with its "labels" if it has them."""
    try:
        listing = scipy.io.whosmat(path)
    except NotImplementedError as error:
        raise InputError("MATLAB's -v7.3 format is not read; save it with -v7") from error
    numeric = {name: shape for name, shape, kind in listing if kind not in ("cell", "char", "struct", "object")}
    name = _choose(numeric, key, "variable")
    for other, shape, _ in listing:
        if other in (name, "labels"):
            check_cells(math.prod(shape), MAX_ARRAY_CELLS)
    found = scipy.io.loadmat(path, variable_names=[name, "labels", FORMAT_KEY])
    _check_version(found.get(FORMAT_KEY, FORMAT_VERSION))
    labels = ["".join(map(str, np.ravel(label))).rstrip() for label in np.ravel(found.get("labels", []))]
    return _table(found[name], np.array(labels) if "labels" not in numeric else None)


def read_matrix_market(path: Path) -> Table:
    """Read a Matrix Market file, with the labels that we keep in a comment."""
    n_rows, n_columns, entries, *_ = scipy.io.mminfo(path)
    check_cells(max(n_rows * n_columns, entries), MAX_ARRAY_CELLS)
    with open(path, "rb") as file:
        file.readline()
        comment = file.readline(2**24).lstrip(b"% ")
    ours = json.loads(comment) if comment.startswith(b'{"' + FORMAT_KEY.encode()) else {}
    _check_version(ours.get(FORMAT_KEY, FORMAT_VERSION))
    return _table(scipy.io.mmread(path), np.array(ours.get("labels", [])))


def read_sheet(path: Path, key: str | None) -> list[Row]:
    """Return the non-empty rows of one sheet, with numbers spelled in full and dates as text."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > 80 * MAX_SHEET_CELLS:
            raise SizeLimitError(f"it unpacks to {size:,} bytes, too large for a workbook; .npy and .npz hold more")
    with open(path, "rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            if key not in (None, sheet.title):
                continue
            sheet.reset_dimensions()  # The stated ones can be wrong in either direction.
            rows, cells = [], 0
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                check_cells(cells := cells + len(values), MAX_SHEET_CELLS)
                if any(texts := ["" if value is None else str(value).strip() for value in values]):
                    rows.append(Row(line, texts))
            if rows:
                sheets[sheet.title] = rows
    if len(sheets) != 1:
        raise InputError(f"choose a sheet that holds a table with --key; the workbook has {book.sheetnames}")
    (rows,) = sheets.values()
    width = max(len(row.cells) for row in rows)
    check_cells(width * len(rows), MAX_SHEET_CELLS)
    return [Row(line, texts + [""] * (width - len(texts))) for line, texts in rows]


def _npy_shape(file: IO[bytes]) -> Shape:
    layout = np.lib.format
    read = layout.read_array_header_1_0 if layout.read_magic(file) == (1, 0) else layout.read_array_header_2_0
    return read(file)[0]


def _choose(shapes: dict[str, Shape], key: str | None, kind: str) -> str:
    tables = [name for name, shape in shapes.items() if len(shape) == 2 and name not in ("labels", FORMAT_KEY)]
    tables = [name for name in tables if min(shapes[name]) > 1] or tables
    if key in shapes or (key is None and len(tables) == 1):
        return key or tables[0]
    listing = ", ".join(f"{name} {shape}" for name, shape in shapes.items()) or "none"
    raise InputError(f"choose a numeric {kind} with --key; it has {listing}")


def _check_version(version: Any) -> None:
    if np.ravel(version).tolist() != [FORMAT_VERSION]:
        raise InputError("a newer slcov wrote it; upgrade slcov-ref")


def _table(array: Any, labels: Any = None) -> Table:
    values = np.asarray(array.toarray() if hasattr(array, "toarray") else array)
    if values.dtype.kind not in "biuf":
        raise InputError(f"it holds {'complex' if values.dtype.kind == 'c' else values.dtype} values, not real numbers")
    if values.ndim != 2 or values.size == 0:
        raise InputError(f"it holds an array of shape {values.shape}, not a table")
    # Other programs keep the classes of the samples under the same name.
    named = labels is not None and labels.shape == values.shape[1:] and labels.dtype.kind == "U"
    return Table(values.astype(np.float64), labels.tolist() if named else None)
