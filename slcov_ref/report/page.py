"""A result as one self-contained HTML page."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from slcov_ref.checks.structure import Structure
from slcov_ref.display import bound
from slcov_ref.inputs import LARGEST
from slcov_ref.report.layout import Notes, Picture, Section, Table, write_page
from slcov_ref.report.plots import Plot, plot_convergence, plot_heatmaps, plot_spectrum
from slcov_ref.solvers.solution import Solution
from slcov_ref.testing.crosscheck import CrosscheckReport
from slcov_ref.verify import Report

MAX_SPECTRUM = 3000


def write_html(
    path: str | Path,
    result: Solution | Report | CrosscheckReport,
    source: str = "",
    structure: Structure | None = None,
    notes: Sequence[str] = (),
) -> None:
    """Write a page that opens with the verdict, and needs no network or script.

    Parameters
    ----------
    path : str or Path
    result : Solution, Report or CrosscheckReport
    source : str
        A line on what was read.
    """
    verdict = ("pass" if result.converged else "inconclusive") if isinstance(result, Solution) else result.verdict
    sections = [Section("", Notes(notes), Table((), result.facts()))]
    if isinstance(result, CrosscheckReport):
        cases = sorted(result.results, key=lambda case: case.outcome == "pass")
        rows = [(case.name, case.outcome, case.detail) for case in cases]
        sections.append(Section("", Table(("case", "outcome", "detail"), rows, [case.outcome for case in cases])))
    else:
        sections.append(Section("", *(Picture(plot, caption) for caption, plot in _figures(result))))
    if structure is not None:
        sections.append(Section("Structure", Table((), structure.findings())))
    write_page(path, result.headline(), verdict, source, sections)


def _figures(result: Solution | Report) -> Iterator[tuple[str, Plot]]:
    problem = result.problem
    if isinstance(result, Solution):
        matrices = {"S": problem.S, "estimate": result.covariance}
    else:
        matrices = {"candidate": result.candidate, "certificate's centre": result.certificate.center}
    if not all(np.abs(matrix).max() <= LARGEST for matrix in matrices.values()):
        return
    yield "Exact zeros are white.", plot_heatmaps(matrices, problem.labels)
    if isinstance(result, Report):
        difference = {"candidate less centre": result.candidate - result.certificate.center}
        caption = f"The optimum is within {bound(result.certificate.radius, upper=True)} of the centre."
        yield caption, plot_heatmaps(difference, problem.labels)
    if problem.p <= MAX_SPECTRUM:
        yield "The scale is linear near zero and logarithmic beyond.", plot_spectrum(matrices)
    if len(result.history) > 1:
        name = result.method if isinstance(result, Solution) else "the witness"
        yield ("The solver's running figures; only the bound above is proven.", plot_convergence({name: result}))
