"""Write matrices and proofs, atomically and without losing digits."""

import csv
import io
import json
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy.io
from numpy.typing import ArrayLike

from slcov_ref.atomic import atomic_file, check_destination, write_text
from slcov_ref.checks.proof import build_proof
from slcov_ref.errors import DataWarning, InputError
from slcov_ref.files import options
from slcov_ref.inputs import as_square, variable_names
from slcov_ref.linalg import Array
from slcov_ref.verify import Report

DELIMITERS = {".csv": ",", ".tsv": "\t", ".tab": "\t", ".txt": " ", ".dat": " "}
CELL_LIMITS = (
    dict.fromkeys(DELIMITERS, options.MAX_TEXT_CELLS)
    | dict.fromkeys((".npy", ".npz", ".mat", ".mtx"), options.MAX_ARRAY_CELLS)
    | {".xlsx": options.MAX_SHEET_CELLS}
)


def check_matrix_destination(path: str | Path, size: int) -> str:
    """Return the suffix of a path that can take a matrix of this size, and give it back."""
    suffix = Path(path).suffix.lower()
    if suffix not in CELL_LIMITS:
        raise InputError(f"cannot write {path}: its name must end in one of {', '.join(CELL_LIMITS)}")
    check_destination(path)
    options.check_cells(size**2, CELL_LIMITS[suffix])
    return suffix


def write_matrix(path: str | Path, matrix: ArrayLike, labels: Sequence[str] | None = None) -> None:
    """Write a square matrix in the format that the suffix names.

    Parameters
    ----------
    path : str or Path
        Ending in .csv, .tsv, .txt, .npy, .npz, .mat, .mtx or .xlsx.
    matrix : array_like or DataFrame of shape (p, p)
    labels : sequence of str, optional
        By default a DataFrame's own. Only .npy cannot hold them, and it warns.
    """
    names = variable_names(matrix) if labels is None else tuple(map(str, labels))
    values = as_square(matrix, "the matrix", len(names) if names else None, names)
    suffix = check_matrix_destination(path, len(values))
    beside: dict[str, Any] = {options.FORMAT_KEY: options.FORMAT_VERSION, "labels": names} if names else {}
    with atomic_file(path) as file:
        if suffix in DELIMITERS:
            _write_delimited(file, values, names, DELIMITERS[suffix])
        elif suffix == ".xlsx":
            _write_sheet(file, values, names)
        elif suffix == ".npz":
            np.savez(file, covariance=values, **beside)
        elif suffix == ".mat":
            cells = {"labels": np.array(names, dtype=object)} if names else {}
            scipy.io.savemat(file, {"covariance": values} | beside | cells)
        elif suffix == ".mtx":
            scipy.io.mmwrite(file, values, comment=json.dumps(beside) if names else "", precision=17)
        else:
            np.save(file, values)
    if names and suffix == ".npy":
        warnings.warn(f"{path} keeps the order of the variables but not their labels; .npz does", DataWarning, 2)


def write_proof(path: str | Path, report: Report) -> None:
    """Write a self-contained proof of a pass or a fail, after checking it in exact arithmetic.

    Parameters
    ----------
    path : str or Path
    report : Report
        Of a problem with p up to 1,000.
    """
    proof = build_proof(report.certificate, report.candidate, report.tol, report.verdict)
    lines = (f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in proof.items())
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _write_delimited(file: BinaryIO, values: Array, labels: Sequence[str] | None, delimiter: str) -> None:
    # Quotes do not stop a spreadsheet from running a formula; an apostrophe does, and reading removes it.
    safe = [re.sub(f"^{options.FORMULA_AHEAD}", "'", label) for label in labels or ()]
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    if safe:
        writer.writerow(["", *safe])
    writer.writerows(safe[k : k + 1] + row.tolist() for k, row in enumerate(values))
    text.detach()


def _write_sheet(file: BinaryIO, values: Array, labels: Sequence[str] | None) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if bad := [label for label in labels or () if ILLEGAL_CHARACTERS_RE.search(label)]:
        raise InputError(f"the label {bad[0]!r} has a control character, which .xlsx cannot hold")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("covariance")

    def cell(text: str, kind: str) -> Any:
        # Left alone, openpyxl rounds to 16 digits and turns "=..." into a formula.
        made = WriteOnlyCell(sheet, text)
        made.data_type = kind
        return made

    if labels:
        sheet.append([None, *(cell(label, "s") for label in labels)])
    for k, row in enumerate(values):
        numbers = [cell(repr(x), "n" if np.isfinite(x) else "s") for x in row.tolist()]
        sheet.append([cell(labels[k], "s"), *numbers] if labels else numbers)
    book.save(file)
