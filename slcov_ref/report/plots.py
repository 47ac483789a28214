"""Figures for reports and teaching. Each function returns a new Matplotlib figure, outside pyplot."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from slcov_ref.checks.lemma import LemmaReport
from slcov_ref.display import printable
from slcov_ref.inputs import as_square
from slcov_ref.linalg import Array, eigenvalues, symmetrize
from slcov_ref.metrics import sparsity
from slcov_ref.problem import Problem
from slcov_ref.solvers.dispatch import solve_path
from slcov_ref.solvers.solution import Solution
from slcov_ref.verify import Report

MAX_TICKS, MAX_PIXELS = 25, 1000


class Plot(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def _panels(count: int, width: float) -> tuple[Plot, Any]:
    figure = Plot(figsize=(width * count + 0.6, 3.3), layout="constrained")
    return figure, figure.subplots(1, count, squeeze=False)[0]


def plot_heatmaps(matrices: Mapping[str, ArrayLike], labels: Sequence[str] | None = None) -> Plot:
    """Draw matrices side by side on one colour scale, with exact zeros in white.

    Parameters
    ----------
    matrices : mapping of title to array_like of shape (p, p)
        Past p = 1,000, evenly spaced variables are shown.
    labels : sequence of str, optional
        Shown for p up to 25.
    """
    from matplotlib import colormaps

    squares = {title: as_square(matrix, title) for title, matrix in matrices.items()}
    reach = max(np.abs(square[np.isfinite(square)]).max(initial=0) for square in squares.values()) or 1.0
    colours = colormaps["coolwarm"].with_extremes(bad="white")
    figure, panels = _panels(len(squares), 3.2)
    for panel, (title, square) in zip(panels, squares.items()):
        stride, edge = -(-len(square) // MAX_PIXELS), len(square) - 0.5
        shown = np.ma.masked_equal(square[::stride, ::stride], 0)
        image = panel.imshow(shown, colours, vmin=-reach, vmax=reach, extent=(-0.5, edge, edge, -0.5))
        panel.set_title(title, parse_math=False)
        if len(square) <= MAX_TICKS:
            names = [printable(name)[:14] for name in labels or map(str, range(len(square)))]
            panel.set_xticks(range(len(square)), names, rotation=90 if labels else 0, fontsize=7, parse_math=False)
            panel.set_yticks(range(len(square)), names, fontsize=7, parse_math=False)
    figure.colorbar(image, ax=panels, shrink=0.8)
    return figure


def plot_spectrum(matrices: Mapping[str, ArrayLike]) -> Plot:
    """Draw the eigenvalues of each matrix's symmetric part, on a scale that shows small and negative ones.

    Parameters
    ----------
    matrices : mapping of name to array_like of shape (p, p)
    """
    figure, (panel,) = _panels(1, 6)
    spectra = {name: eigenvalues(symmetrize(as_square(matrix, name)))[::-1] for name, matrix in matrices.items()}
    for name, values in spectra.items():
        panel.plot(np.arange(1, len(values) + 1), values, ".-", markersize=4, linewidth=0.8, label=name)
    largest = max(np.abs(values).max() for values in spectra.values()) or 1.0
    panel.set_yscale("symlog", linthresh=10.0 ** np.floor(np.log10(largest) - 3))
    panel.axhline(0, color="grey", linewidth=0.5)
    panel.xaxis.get_major_locator().set_params(integer=True)
    panel.set(xlabel="position", ylabel="eigenvalue", title="Spectrum")
    panel.legend()
    return figure


def plot_convergence(results: Mapping[str, Solution | Report]) -> Plot:
    """Draw each run's relative bound against its steps. Only a result's final bound is a proof.

    Parameters
    ----------
    results : mapping of name to Solution or Report
    """
    figure, (panel,) = _panels(1, 6)
    for name, result in results.items():
        steps, _, bounds = np.reshape(result.history, (-1, 3)).T
        panel.semilogy(steps, np.maximum(bounds, 1e-16), ".-", markersize=4, label=name)
    for tol in {result.tol for result in results.values()}:
        panel.axhline(tol, color="grey", linestyle="--", label=f"tol {tol:g}")
    panel.xaxis.get_major_locator().set_params(integer=True)
    panel.set(xlabel="step", ylabel="relative bound", title="Convergence")
    panel.legend()
    return figure


def plot_lemma(reports: Mapping[str, LemmaReport]) -> Plot:
    """Draw both sides of Lemma 3.1: the fall in squared distance must stay above the squared step.

    Parameters
    ----------
    reports : mapping of title to LemmaReport
    """
    figure, panels = _panels(len(reports), 4)
    for panel, (title, report) in zip(panels, reports.items()):
        distances: Array = np.array(report.distances)
        panel.plot(distances, color="grey", label=r"$\|V^*-V^k\|_H^2$")
        panel.plot(-np.diff(distances), "o-", markersize=3, label="its fall at the next step")
        panel.plot(report.steps, "--", label=r"$\|V^{k+1}-V^k\|_H^2$")
        if broken := sorted({v.step for v in report.violations if v.step < len(report.steps)}):
            panel.plot(broken, np.array(report.steps)[broken], "rx", label="violated")
        panel.set_yscale("log", nonpositive="mask")
        panel.xaxis.get_major_locator().set_params(integer=True)
        panel.set_xlabel("k")
        panel.set_title(title, parse_math=False)
        panel.legend(fontsize=8)
    return figure


def plot_penalties(problem: Problem, lams: Sequence[float], taus: Sequence[float]) -> Plot:
    """Draw the estimate's approximate rank and share of non-zeros against lam, for each tau.

    Parameters
    ----------
    problem : Problem
        It gives S and the floor.
    lams, taus : sequence of float
    """
    figure, (ranks, shares) = _panels(2, 4)
    for tau in taus:
        path = solve_path(problem, [(lam, tau) for lam in lams])
        found = np.array([(solution.approximate_rank, sparsity(solution.covariance)) for solution in path])
        for panel, values in zip((ranks, shares), found.T):
            panel.plot(lams, values, ".-", label=f"tau = {tau:g}")
    ranks.set(xlabel="lam", ylabel="approximate rank")
    shares.set(xlabel="lam", ylabel="share of non-zero entries")
    shares.legend()
    return figure
