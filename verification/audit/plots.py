"""Draw what the sweeps measured, before any rate is laid over it."""

import math

import numpy as np
from matplotlib.figure import Figure

from verification.audit.sweeps import GAUSSIAN, HEAVY, UNBOUNDED, Draws, Setting, sweeps, wide_sweep

COLOURS = {GAUSSIAN: "tab:blue", HEAVY: "tab:orange", UNBOUNDED: "tab:red"}
LABELS = {"noise": "noise × √n", "error": "error × √(n / s)"}  # noqa: RUF001


def plot_sweeps(draws: Draws) -> Figure:
    """Plot the noise and the error along n, r and p, scaled so that ``1 / sqrt(n)`` and ``sqrt(s / n)`` are level."""
    lines = [
        (quantity, *sweep) for quantity in LABELS for model in (GAUSSIAN, HEAVY) for sweep in sweeps(model).items()
    ]
    lines += [("noise", "p", wide_sweep(model)) for model in (GAUSSIAN, UNBOUNDED)]
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    panels = figure.subplot_mosaic([[f"{quantity} {along}" for along in "nrp"] for quantity in LABELS])
    handles = {}
    for quantity, along, sweep in lines:
        panel, model = panels[f"{quantity} {along}"], sweep[0].model
        sizes = [getattr(at, along) for at in sweep]
        low, middle, high = np.transpose([_quartiles(draws, at, quantity) for at in sweep])
        (handles[model],) = panel.semilogx(sizes, middle, "o-", color=COLOURS[model])
        panel.fill_between(sizes, low, high, color=COLOURS[model], alpha=0.2, linewidth=0)
        panel.set(xlabel=along, ylabel=LABELS[quantity])
    for name, panel in panels.items():
        panel.set_xscale("log", base=10 if name.endswith("n") else 2)
        panel.xaxis.set_major_formatter("{x:,.0f}")
        panel.set_ylim(bottom=0)
    figure.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def _quartiles(draws: Draws, at: Setting, quantity: str) -> list[float]:
    scale = math.sqrt(at.n if quantity == "noise" else at.n / at.s)
    return [scale * float(value) for value in np.quantile(draws[at][quantity], [0.25, 0.5, 0.75])]
