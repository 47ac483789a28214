"""Run the parts of the benchmark, and gather their results."""

import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from slcov_ref.errors import InputError
from verification.benchmark.comparison import compare
from verification.benchmark.instances import instance
from verification.benchmark.methods import AUTO, RULE, SCS
from verification.benchmark.plan import FULL, KINDS, PLOTTED, SMALL
from verification.publish import save_figure
from verification.runner import run_tasks

GROWTH_SIZES = range(200, 2309)


def benchmark(
    data: Path | None,
    folder: Path,
    cache: Path | None,
    *,
    small: bool,
    scale: bool,
    progress: Callable[..., None],
    parts: Sequence[str] | None = None,
) -> dict[str, Any]:
    """Return the results of some parts, by default all but "large", and draw the plot in ``folder``."""
    plan = SMALL if small else FULL
    if unknown := set(parts or ()) - set(plan):
        raise InputError(f"there is no part {min(unknown)!r}; the parts are {', '.join(plan)}")
    chosen = set(parts or set(plan) - {"large"}) | ({"large"} if scale else set())
    work = [
        (name, methods)
        for part in plan
        for name, methods in plan[part].items()
        if part in chosen and (data or not name.startswith("genes"))
    ]
    if sizes := [int(name.split("-")[1]) for name, _ in work if name.startswith("genes")]:
        instance(f"genes-{max(sizes)}", str(data))  # Refuse a wrong file before the long runs.

    tasks = [
        partial(compare, name, methods, str(data) if name.startswith("genes") else None, _plotted(name, methods))
        for name, methods in work
    ]
    with tempfile.TemporaryDirectory() as scratch:
        instances = run_tasks(tasks, cache or Path(scratch), progress=progress)
    traced = [found for found in instances if found["curves"]]
    image = save_figure(folder, "error-against-time", _plot(traced)) if traced else None
    return {"growth": _growth(instances), "image": image, "instances": instances}


def _plotted(name: str, methods: list[str]) -> bool:
    return name in PLOTTED and SCS in methods


def _growth(instances: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Fit the powers of p in the fast solver's time and memory."""
    rows = []
    for kind in KINDS:
        runs = {
            found["p"]: run
            for found in instances
            if found["name"] == f"{kind}-{found['p']}" and found["p"] in GROWTH_SIZES
            if (run := found["methods"].get(AUTO)) and run["status"].startswith("certified")
        }
        if len(runs) > 1:
            p, seconds, arrays = np.log([(size, run["seconds"], run["arrays"]) for size, run in runs.items()]).T
            powers = {"time": np.polyfit(p, seconds, 1)[0], "memory": 2 + np.polyfit(p, arrays, 1)[0]}
            rows.append({"kind": kind, "sizes": sorted(runs)} | powers)
    return rows


def _plot(instances: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(3.6 * len(instances), 3.9), layout="constrained")
    styles = {"Table 1": "C1.-", "auto": "C0o-", "auto, certified bound": "C0--"}
    for panel, found in zip(figure.subplots(1, len(instances), sharey=True, squeeze=False)[0], instances):
        for name, points in found["curves"].items():
            seconds, errors = np.transpose(points)
            panel.loglog(seconds, np.maximum(errors, found["reference_radius"]), styles[name], markersize=4, label=name)
        for name, style in ((RULE, "C1D"), (SCS, "C2s")):
            run = found["methods"][name]
            panel.loglog(run["seconds"], max(run["error"], found["reference_radius"]), style, label=name)
        panel.set(title=found["name"], xlabel="seconds")
    figure.axes[0].set_ylabel("relative error")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=5, fontsize=8)
    return figure
