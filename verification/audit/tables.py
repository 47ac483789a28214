"""Set the printed tables beside ours, and judge what the paper reads from them."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import stats

from verification.audit.findings import SIMULATION, Finding, finding
from verification.audit.printed import ROWS, STARTS, Design

Runs = dict[Design, list[dict[str, Any]]]
PRINTED_RUNS = 100


def summarise(values: Iterable[float]) -> dict[str, Any]:
    """Return the mean, its standard error and the count, over the runs in which a value is defined."""
    defined = [value for value in values if not math.isnan(value)]
    if len(defined) < 2:
        return {"mean": None, "se": None, "runs": len(defined)}
    return {"mean": float(np.mean(defined)), "se": float(stats.sem(np.array(defined, float))), "runs": len(defined)}


def disagreement(printed: str, ours: dict[str, Any], *, random: bool = True) -> int:
    """Return 1 if a printed value cannot be a mean of 100 of our runs, 2 if not even one run, and else 0."""
    if ours["mean"] is None or (random and ours["se"] == 0 and ours["runs"] < PRINTED_RUNS):
        return 0  # A few equal draws say nothing of the spread.
    rounding = 1e-12 + 0.5 * 10.0 ** -len(printed.partition(".")[2])
    runs, gap = ours["runs"], abs(float(printed) - ours["mean"]) - rounding
    reach = stats.t.ppf(0.9985, runs - 1) * ours["se"]  # The two-sided 99.7% of three sigmas.
    return sum(bool(gap > reach * math.sqrt(1 + runs / theirs)) for theirs in (PRINTED_RUNS, 1))


def compare(runs: Runs) -> list[dict[str, Any]]:
    """Return each printed row that was simulated, with three versions of ours for each of its values."""
    rows = []
    for row in (row for row in ROWS if row.design in runs):
        found = runs[row.design]
        cells: dict[str, dict[str, Any]] = {}
        for metric, printed in row.values.items():
            cells[metric] = {"printed": printed}
            random = bool(row.design.blocks) or metric not in ("ar0", "sp0")
            for name, key in (("procedure", row.start), ("optimum", "optimum"), ("code", f"{row.start}, code")):
                ours = summarise(run[key][metric] for run in found)
                cells[metric][name] = ours | {"mark": disagreement(printed, ours, random=random)}
        head = {"table": row.table, **row.design._asdict(), "start": row.start, "runs": len(found)}
        rows.append(head | {"bound": max(run["bound"] for run in found), "cells": cells})
    return rows


def _marked(rows: list[dict[str, Any]], version: str, level: int, metric: str | None = None) -> str:
    marks = [cell[version]["mark"] for row in rows for name, cell in row["cells"].items() if metric in (None, name)]
    return f"{sum(mark >= level for mark in marks)} of {len(marks)}"


def reproduced(rows: list[dict[str, Any]]) -> Finding:
    """Judge Tables 2 and 4, under the text's definitions and under those of the authors' code."""
    rows = [row for row in rows if row["table"] in (2, 4) and row["start"] == "zero"]
    text, code = (_marked(rows, version, 1) for version in ("procedure", "code"))
    return finding(
        "Tables 2 and 4 follow from the procedure in the text",
        SIMULATION,
        statement="They are means of 100 runs of Table 1, with gamma = 0.001 and exact zeros.",
        method="Each printed value is tested against our runs, as described under the tables. The authors' published "
        "code (`ShenglongZhou/ADMM` on GitHub) differs from the text: gamma is 0.01, entries up to 1e-4 count as zero, "
        "the stopping rule is relative and Lambda starts at 0. The first two change the metrics, so we try them too. "
        "The text does not say how block sizes are drawn; we follow that code, so a small gap in Table 2 may be ours.",
        numbers=f"{text} values disagree as means of 100 runs, and {_marked(rows, 'procedure', 2)} even as single "
        f"runs. With the code's gamma and cut-off that is {code}, and {_marked(rows, 'code', 2)}. Of the estimates' "
        f"ranks, {_marked(rows, 'procedure', 1, 'ar')} disagree under the text's gamma and "
        f"{_marked(rows, 'code', 1, 'ar')} under the code's.",
        as_stated=text.startswith("0 "),
        correction=("They follow with the gamma and the cut-off of the authors' code.", code.startswith("0 ")),
    )


def start_matters(rows: list[dict[str, Any]]) -> Finding:
    """Compare the effect of the start in Tables 3 and 5 with ours."""
    zero, soft = ([row for row in rows if row["table"] in (3, 5) and row["start"] == start] for start in STARTS)
    pairs = [(a["cells"]["TPR"], b["cells"]["TPR"]) for a, b in zip(zero, soft)]
    printed = max(abs(float(a["printed"]) - float(b["printed"])) for a, b in pairs)
    ours = max(abs(a["procedure"]["mean"] - b["procedure"]["mean"]) for a, b in pairs)
    printed_span = np.ptp([float(a["printed"]) for a, _ in pairs])
    our_span = np.ptp([a["procedure"]["mean"] for a, _ in pairs])
    return finding(
        "Tables 3 and 5: the result depends on the start",
        SIMULATION,
        statement="The zero start is more stable across lam and tau than the soft-thresholded one.",
        method="The optimum is unique, so only early stopping could make a start matter. Both starts are run on the "
        "same draws. It holds if our largest difference in TPR is at least half the printed one.",
        numbers=f"The starts' TPRs differ by up to {printed:.3f} in print and {ours:.4f} here. Across the penalties "
        f"the zero start's TPR spans {printed_span:.2f} in print and {our_span:.2f} here. Even as single runs, "
        f"{_marked(zero, 'procedure', 2)} zero-start values disagree with ours, and "
        f"{_marked(soft, 'procedure', 2)} soft-start values.",
        as_stated=ours >= printed / 2,
    )


def improves_on_sample(runs: Runs) -> Finding:
    """Compare the Frobenius errors of the estimate and of S at the paper's penalties."""
    ratios = {
        (name, design.p): summarise(run["optimum"]["error"] / run["sample"]["error"] for run in found)
        for name, model in (("block", (5, 0.25, 0.5)), ("banded", (0, 0.5, 0.75)))
        for design, found in runs.items()
        if (design.blocks, design.lam, design.tau) == model
    }
    texts = [f"{name}, p = {p}: {ratio['mean']:.2f} ± {ratio['se']:.2f}" for (name, p), ratio in ratios.items()]
    return finding(
        "At the paper's penalties the estimate is nearer the population than S is",
        SIMULATION,
        statement="The paper does not report this error, but a reader may assume it. Its penalties serve rank and "
        "support; the comparison below shows the estimator tuned for error.",
        method="The mean ratio of the two Frobenius errors, with its standard error, on the runs of Tables 2 (K = 5) "
        "and 4.",
        numbers=f"{'; '.join(texts).capitalize()}.",
        as_stated=all(ratio["mean"] < 1 for ratio in ratios.values()),
    )
