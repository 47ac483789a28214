"""The benchmark, at its smallest."""

import shutil
from pathlib import Path

import pytest

from slcov_ref.errors import InputError
from verification import publish
from verification.benchmark import comparison, run
from verification.benchmark.instances import instance
from verification.benchmark.methods import AUTO, DIAGNOSE, DIAGNOSE_SLIP, RULE, SCS, STRICT, VERIFY, Bench


def small(folder, **options):
    return run.benchmark(None, folder, folder / "cache", small=True, scale=False, progress=lambda *_: None, **options)


def page_of(folder, results):
    publish.save(folder, "benchmark", results)
    return publish.page(folder, "benchmark")


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("benchmark")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("verification.benchmark.meters.MAX_REPEATS", 1)
        return folder, small(folder)


def test_errors_are_within_their_bounds_and_matches_are_no_worse(measured):
    compared = [found for found in measured[1]["instances"] if SCS in found["methods"]]
    assert len(compared) == 2
    for found in compared:
        certified = [row for row in found["methods"].values() if row["bound"] is not None]
        assert len(certified) == 5
        assert all(row["error"] <= row["bound"] + found["reference_radius"] for row in certified)
        assert found["methods"][RULE]["matched_by"]["error"] < found["methods"][RULE]["error"]


def test_the_candidates_get_the_verdicts_that_the_page_names(measured):
    (rows,) = (found["methods"] for found in measured[1]["instances"] if STRICT in found["methods"])
    assert [rows[name]["status"] for name in (STRICT, VERIFY, DIAGNOSE, DIAGNOSE_SLIP)] == ["pass", *["fail"] * 3]


@pytest.mark.filterwarnings("ignore::slcov_ref.errors.NotConvergedWarning")
def test_a_match_is_the_loosest_tol_and_is_never_claimed_below_the_references_radius():
    bench, ladder = Bench(instance("band-10"), true_errors=True), {}
    match = comparison.as_accurate(bench, 1e-3, ladder)
    assert len(ladder) > 1
    assert [tol for tol, error in ladder.items() if error <= 1e-3] == [match["tol"]]
    assert comparison.as_accurate(bench, bench.reference_radius, ladder) is None


def test_a_part_runs_alone_and_resumes_from_the_cache(measured, monkeypatch):
    folder, results = measured
    monkeypatch.setattr(comparison, "instance", None)
    part = small(folder, parts=["tight"])
    assert len(part["instances"]) == 1
    assert part["instances"][0] in results["instances"]
    assert [line for line in page_of(folder, part).splitlines() if line.startswith("## ")] == [
        "## Tighter tolerances",
        "## The largest problems solved",
        "## Every run",
        "## Method",
    ]
    with pytest.raises(InputError, match="no part 'huge'"):
        small(folder, parts=["huge"])


def test_a_run_that_was_not_certified_does_not_count_as_solved(measured):
    folder, results = measured
    solved = results["instances"][0]
    stopped = solved["methods"][AUTO] | {"status": "time_limit, 9 steps"}
    unsolved = solved | {"name": "block-9000", "p": 9000, "methods": {AUTO: stopped}}
    page = page_of(folder, results | {"instances": [solved, unsolved]})
    assert "| block-9000 |" not in page
    assert "**block-9000 is not certified**" in page


def test_results_with_targets_still_render_without_them(tmp_path):
    (tmp_path / "results").mkdir()
    shutil.copy(Path(__file__).parents[1] / "samples" / "benchmark-v1.json", tmp_path / "results" / "benchmark.json")
    page = publish.page(tmp_path, "benchmark")
    assert "| band-500 | 0.0068 | 0.00044 | 0.9x | not measured |" in page
    assert not any(word in page for word in ("target", "missed", "| met |"))
