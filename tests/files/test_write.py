from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

import slcov_ref as sl
from slcov_ref.files import ReadOptions, read_table, write_matrix

SUFFIXES = [".csv", ".tsv", ".txt", ".npz", ".mat", ".mtx", ".xlsx"]
MATRIX = np.random.default_rng(0).standard_normal((4, 4)) * [1, 1e-300, 1e20, 0]
LABELS = [None, ["=1+1", 'a, "b"; c', "β 2", "'-x"], ["10", "007", "1e3", "4"], ["NA", "nan", "null", "id"]]


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_no_digit_or_label_is_lost(tmp_path, suffix, labels):
    write_matrix(tmp_path / f"x{suffix}", MATRIX, labels)
    frame = read_table(tmp_path / f"x{suffix}", ReadOptions(square=True))
    assert_array_equal(frame, MATRIX)
    assert list(frame.columns) == list(frame.index) == (labels or [0, 1, 2, 3])


@pytest.mark.parametrize("labels", [None, ["a"], ["7"]])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_single_variable(tmp_path, suffix, labels):
    write_matrix(tmp_path / f"x{suffix}", [[2.0]], labels)
    frame = read_table(tmp_path / f"x{suffix}", ReadOptions(square=True))
    assert (frame.to_numpy().tolist(), list(frame.columns)) == ([[2.0]], labels or [0])


def test_npy_warns_that_it_holds_no_labels(tmp_path):
    with pytest.warns(sl.DataWarning, match="labels"):
        write_matrix(tmp_path / "x.npy", MATRIX, LABELS[1])
    assert_array_equal(np.load(tmp_path / "x.npy"), MATRIX)


def test_labels_never_become_formulas(tmp_path):
    for name in ("x.xlsx", "x.csv"):
        write_matrix(tmp_path / name, MATRIX, LABELS[1])
    cell = openpyxl.load_workbook(tmp_path / "x.xlsx").active["B1"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert (tmp_path / "x.csv").read_text().startswith('"","\'=1+1"')


@pytest.mark.parametrize(("name", "message"), [("x.pkl", "must end in"), ("missing/x.csv", "folder does not exist")])
def test_a_bad_destination_is_refused(tmp_path, name, message):
    with pytest.raises(sl.InputError, match=message):
        write_matrix(tmp_path / name, MATRIX)


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".mat", ".mtx", ".xlsx"])
def test_stored_samples_of_version_1_open_whole(suffix):
    frame = read_table(Path(__file__).parents[1] / "samples" / f"matrix-v1{suffix}", ReadOptions(square=True))
    assert frame.to_dict("split") == {
        "index": ["=a", "β b"],
        "columns": ["=a", "β b"],
        "data": [[2, 1 / 3], [1 / 3, 1e-20]],
    }
