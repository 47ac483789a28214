import re
from itertools import islice
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose

import slcov_ref as sl
from slcov_ref import report
from slcov_ref.testing import CaseResult, CrosscheckReport

HOSTILE = ["<script>alert(1)</script>", r"$\broken{$", "[bold]\x1b[31m"]
PROBLEM = sl.Problem([[2, 1, -0.5], [1, 1, 0.6], [-0.5, 0.6, 1]], 0.25, 0.5, labels=HOSTILE)
OUTCOMES = ["pass", "fail", "inconclusive", "crash", "timeout", "malformed"]
CHECKED = CrosscheckReport(tuple(CaseResult(f"a/{o}", o, "".join(HOSTILE), 0.1) for o in OUTCOMES), (), 1e-3)


@pytest.mark.parametrize(
    ("build", "headline", "images"),
    [
        (lambda: sl.solve(PROBLEM, "admm"), "converged", 3),
        (lambda: sl.solve(sl.Problem([[0]], 0, 0)), "converged", 2),
        (lambda: sl.verify(PROBLEM, np.eye(3), max_iter=1), "FAIL", 3),
        (lambda: sl.verify(PROBLEM, np.full((3, 3), np.nan)), "FAIL", 0),
        (lambda: CHECKED, "FAIL", 0),
    ],
)
def test_a_page_opens_with_the_verdict_stands_alone_and_keeps_text_as_text(tmp_path, build, headline, images):
    result = build()
    report.write_html(tmp_path / "page.html", result, HOSTILE[0])
    page = (tmp_path / "page.html").read_text()
    assert re.search(rf"<body>\s*<h1[^>]*>{headline}", page)
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"] * images
    assert "<script" not in page + result._repr_html_()
    assert "\x1b" not in page + str(result)


def test_junit_shows_only_a_pass_as_green(tmp_path):
    report.write_junit(tmp_path / "junit.xml", CHECKED)
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors")] == ["6", "1", "4"]
    assert [[child.tag for child in case] for case in suite] == [[], ["failure"], *[["error"]] * 4]


def test_an_inconclusive_case_is_not_a_pass():
    assert CrosscheckReport(CHECKED.results[0:3:2], (), 1e-3).verdict == "inconclusive"


def test_plots_draw_the_numbers_they_are_given(planted):
    spectrum = report.plot_spectrum({"X": np.diag([1, 3, -2])})
    assert_allclose(spectrum.axes[0].lines[0].get_ydata(), [3, 1, -2])
    lemma = sl.check_lemma_3_1(islice(sl.admm_iterates(planted.problem), 5), planted.optimum, planted.multiplier, 1)
    assert_allclose(report.plot_lemma({"mu = 1": lemma}).axes[0].lines[2].get_ydata(), lemma.steps)
    penalties = report.plot_penalties(sl.Problem(np.diag([1, 2, 3]), 0, 0), [0, 1, 2], [0.5])
    assert_allclose(penalties.axes[0].lines[0].get_ydata(), [3, 2, 1])
    assert spectrum._repr_png_().startswith(b"\x89PNG")
