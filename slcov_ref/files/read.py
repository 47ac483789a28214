"""Read a table of numbers from any supported file."""

import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from slcov_ref.errors import InputError
from slcov_ref.files import binary, suspects
from slcov_ref.files.layout import Table, arrange, find_column
from slcov_ref.files.numerals import decimal_mark
from slcov_ref.files.options import FORMULA_AHEAD, ReadOptions
from slcov_ref.files.text import read_rows
from slcov_ref.inputs import as_count

UNREAD = (".pkl", ".pickle", ".rds", ".rda", ".rdata", ".xls", ".ods", ".parquet", ".gz", ".zip", ".h5")


def read_table(path: str | Path, options: ReadOptions | None = None) -> Any:
    """Read CSV, TSV, whitespace text, .npy, .npz, .mat, Matrix Market or .xlsx.

    Parameters
    ----------
    path : str or Path
    options : ReadOptions, optional

    Returns
    -------
    pandas.DataFrame
        Of float64. An axis without labels is numbered from 0. ``attrs["notes"]`` lists what was
        skipped or assumed.

    Raises
    ------
    InputError
        Where the file is malformed or ambiguous; the message names the flag that settles it.
    """
    import pandas as pd

    options = options or ReadOptions()
    notes: list[str] = []
    for name in ("skip_rows", "skip_footer", "label_columns"):
        as_count(getattr(options, name) or 0, name, least=0)
    try:
        table = _read(Path(path), options, notes)
        _check_values(table, options)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    frame = pd.DataFrame(table.values, index=table.rows, columns=table.columns)
    frame = frame.T if options.transpose else frame
    frame.attrs["notes"] = notes
    return frame


def _read(path: Path, options: ReadOptions, notes: list[str]) -> Table:
    if path.suffix.lower() in UNREAD:
        raise InputError(f"{path.suffix} files are not read; save it as CSV, .npy, .npz, .mat, .mtx or .xlsx")
    if path.exists() and not path.is_file():
        raise InputError("it is not a regular file")
    with open(path, "rb") as file:
        head = file.read(128)
    try:
        # The content decides, since MATLAB's "save -ascii" also writes to names that end in .mat.
        if head.startswith(b"\x93NUMPY"):
            return _select(binary.read_npy(path), options)
        if (head.startswith(b"MATLAB") and b"MAT-file" in head) or (path.suffix == ".mat" and b"\0\0\0" in head):
            return _select(binary.read_mat(path, options.key), options)
        if head.lower().startswith(b"%%matrixmarket"):
            return _select(binary.read_matrix_market(path), options)
        if head.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(path) as archive:
                if "[Content_Types].xml" not in archive.namelist():
                    return _select(binary.read_npz(path, options.key), options)
            rows, delimiter = ([r for r in binary.read_sheet(path, options.key) if r.line > options.skip_rows], "")
        else:
            rows, delimiter = read_rows(path, options, notes)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise InputError(f"it is damaged, or holds objects that are never unpickled ({error})") from error
    point = decimal_mark((cell for row in reversed(rows) for cell in row.cells), delimiter, options.decimal)
    if point == ",":
        notes.append("read with decimal commas")
    table = arrange(rows, point, options, notes)
    return table._replace(columns=_unescaped(table.columns), rows=_unescaped(table.rows)) if delimiter else table


def _unescaped(labels: list[str] | None) -> list[str] | None:
    """Undo the apostrophe that keeps a spreadsheet from reading a label in a text file as a formula."""
    return labels and [re.sub(f"^'{FORMULA_AHEAD}", "", label) for label in labels]


def _select(table: Table, options: ReadOptions) -> Table:
    """Apply the flags about rows and columns to a bare array."""
    height, width = table.values.shape
    dropped = {find_column(name, table.columns, width) for name in options.drop_columns}
    used = [k for k in range(width) if k not in dropped][options.label_columns or 0 :]
    rows = slice(options.skip_rows + bool(options.header), max(height - (options.skip_footer or 0), 0))
    values = table.values[rows] if len(used) == width else table.values[rows, used]
    if values.size == 0:
        raise InputError("the flags leave no numbers to read")
    columns = [table.columns[k] for k in used] if table.columns else None
    return Table(
        values, columns, columns if options.square and len(values) == len(used) else None, None, [k + 1 for k in used]
    )


def _check_values(table: Table, options: ReadOptions) -> None:
    values, positions = table.values, table.positions or []
    if not options.allow_missing and np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        where = f"line {table.lines[row]}" if table.lines else f"row {row + 1}"
        where += f", column {positions[column]}" + (f" ({table.columns[column]!r})" if table.columns else "")
        advice = "" if options.square else "; give --missing drop or --missing pairwise"
        raise InputError(f"a value is missing (NaN) at {where}{advice}")
    if options.square:
        return
    whole = suspects.is_whole(values[~np.isnan(values)])
    names = table.columns or [""] * len(positions)
    for k, (name, position) in enumerate(zip(names, positions)):
        if {name, str(position)} & set(options.keep_columns) or (k == 0 and options.label_columns == 0):
            continue
        if why := suspects.why_column_is_labels(name, values[:, k], first=position == 1, table_is_whole=whole):
            called = repr(name) if name else position
            flag = f"--label-columns {position}" if k == 0 else f"--drop-column {called}"
            raise InputError(
                f"column {called} may be IDs or dates, as {why}; give {flag} if so, or --keep-column {called} if not"
            )
    for name, row in zip(table.rows or [], values) if options.transpose else ():
        if name not in options.keep_columns and suspects.is_id_name(name) and suspects.is_whole(row):
            raise InputError(f"row {name!r} may be IDs or dates; remove it, or give --keep-column {name!r}")
