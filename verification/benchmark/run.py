"""Choose what runs on which instance, and judge the targets."""

import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from verification.benchmark.instances import instance
from verification.benchmark.methods import ADMM, AUTO, CVXPY, DIAGNOSE, RULE, SCS, TIGHT, VERIFY, compare
from verification.publish import save_figure
from verification.runner import run_tasks

KINDS = ("block", "band", "genes")
EVERY_METHOD = [TIGHT, SCS, CVXPY, RULE, ADMM, VERIFY, DIAGNOSE]
SMALL = {"block-20": EVERY_METHOD, "band-20": EVERY_METHOD}
USUAL = (
    {f"{kind}-{p}": EVERY_METHOD for p in (100, 200) for kind in KINDS}
    | {f"{kind}-500": [RULE, VERIFY] for kind in KINDS}
    | {name: [RULE, VERIFY] for name in ("block-1000", "block-1000-1", "block-1000-2")}
)
SCALE = ("band-1000", "genes-1000", "block-2000", "split-2000", "genes-2308", "band-2000", "split-10000")
# Instance, our method, the method it is set against, and the least ratio of their times
TARGETS = (
    ("block-200", AUTO, SCS, 500),
    ("band-200", AUTO, SCS, 50),
    ("genes-200", AUTO, SCS, 50),
    *((name, AUTO, RULE, 50) for name in USUAL if name.startswith("block-1000")),
    ("genes-500", AUTO, RULE, 4),
    ("band-500", AUTO, RULE, 2),
    *((f"{kind}-{p}", TIGHT, SCS, 1) for p in (100, 200) for kind in KINDS),
    *((f"{kind}-{p}", VERIFY, AUTO, 1) for p in (200, 500) for kind in KINDS),
)


def benchmark(
    data: Path | None, folder: Path, cache: Path | None, *, small: bool, scale: bool, progress: Callable[..., None]
) -> dict[str, Any]:
    """Return the results of the benchmark, and draw its plot in ``folder``."""
    if data is not None:
        instance("genes-2308" if scale else "genes-500", str(data))  # Refuse a wrong file before the long runs.
    plan: dict[str, list[str]] = (SMALL if small else USUAL) | {name: [] for name in SCALE if scale}
    tasks = [
        partial(compare, name, methods, str(data) if data else None, _threads(name), name.endswith(("-20", "-200")))
        for name, methods in plan.items()
        if data or not name.startswith("genes")
    ]
    with tempfile.TemporaryDirectory() as scratch:
        instances = run_tasks(tasks, cache or Path(scratch), progress=progress)
    image = save_figure(folder, "error-against-time", _plot([found for found in instances if found["curves"]]))
    return {"targets": judge_targets(instances), "growth": _growth(instances), "image": image, "instances": instances}


def _threads(name: str) -> int:
    return (os.cpu_count() or 1) if name == "split-10000" else 1


def judge_targets(instances: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return each target that was measured. It is met only if our run also reached its result."""
    measured, rows = {found["name"]: found["methods"] for found in instances}, []
    for name, ours, rival, target in (target for target in TARGETS if target[0] in measured):
        ratio = measured[name][rival]["seconds"] / measured[name][ours]["seconds"]
        met = ratio >= target and measured[name][ours]["status"].startswith(("certified", "fail"))
        rows.append({"instance": name, "ours": ours, "rival": rival, "target": target, "ratio": ratio, "met": met})
    return rows


def _growth(instances: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Fit the powers of p in the fast solver's time and memory."""
    rows = []
    for kind in KINDS:
        series = [found for found in instances if found["name"] == f"{kind}-{found['p']}" and 200 <= found["p"] <= 2308]
        if len(series) > 1:
            p, seconds, arrays = np.log(
                [(f["p"], f["methods"][AUTO]["seconds"], f["methods"][AUTO]["arrays"]) for f in series]
            ).T
            powers = {"time": np.polyfit(p, seconds, 1)[0], "memory": 2 + np.polyfit(p, arrays, 1)[0]}
            rows.append({"kind": kind, "sizes": sorted(found["p"] for found in series)} | powers)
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
