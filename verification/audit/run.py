"""Run the whole audit, and gather its results."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import slcov_ref as sl
from slcov_ref.report import plot_heatmaps
from verification.audit import admm_claims, bound_claims, model_claims, rate_claims, tables
from verification.audit.comparison import OURS
from verification.audit.plan import Plan
from verification.audit.simulation import draw
from verification.publish import save_figure
from verification.runner import Task

Key = TypeVar("Key", bound=Hashable)
Runner = Callable[[Sequence[Task]], list[Any]]

CLAIMS = (
    model_claims.equivalent_forms,
    model_claims.thresholding_shortcut,
    admm_claims.subproblems,
    admm_claims.lemma_weights,
    admm_claims.lemma_first_step,
    admm_claims.global_convergence,
    admm_claims.stopping_rule,
    bound_claims.tail_bound,
    bound_claims.error_bound,
    bound_claims.confined_error,
    rate_claims.gaussian_rate,
    rate_claims.rank_rate,
    rate_claims.log_rank_or_log_dimension,
    rate_claims.heavy_tailed_rate,
    model_claims.full_rank,
    model_claims.rate_names,
    model_claims.banded_rank,
)
# Number, blocks, p, lam, tau, and the printed (FPR, TPR) of the paper's two draws
FIGURES = (
    (1, 5, 200, 0.15, 0.2, ((0.092, 1), (0.081, 0.834))),
    (2, 5, 500, 0.15, 0.2, ((0.098, 0.99), (0.071, 0.904))),
    (3, 0, 100, 0.5, 0.75, ((0.062, 1), (0.054, 0.974))),
)
COMPARED = ("error", "true_positive_rate", "false_positive_rate", "ar")


def audit(plan: Plan, runner: Runner, folder: Path) -> dict[str, Any]:
    """Return the results of the audit, and draw its figures in ``folder``."""
    claims = [partial(claim, plan.claim_runs) for claim in CLAIMS]
    table_tasks, comparison_tasks = plan.table_tasks(), plan.comparison_tasks()
    results = iter(runner([*claims, *(task for _, task in (*table_tasks, *comparison_tasks))]))
    findings = [next(results) for _ in claims]
    runs, comparisons = _grouped(table_tasks, results), _grouped(comparison_tasks, results)
    rows = tables.compare(runs)
    findings.append(tables.reproduced(rows))
    if any(row["table"] == 3 for row in rows):
        findings.append(tables.start_matters(rows))
    findings.append(tables.improves_on_sample(runs))
    return {
        "setting": plan.name,
        "findings": findings,
        "rows": rows,
        "comparisons": [_comparison(*key, found) for key, found in comparisons.items()],
        "figures": [_figure(folder, *figure) for figure in FIGURES if figure[2] <= plan.largest_figure],
    }


def _grouped(tasks: list[tuple[Key, Task]], results: Iterator[Any]) -> dict[Key, list[Any]]:
    groups = defaultdict(list)
    for key, _ in tasks:
        groups[key].append(next(results))
    return dict(groups)


def _comparison(blocks: int, p: int, runs: list[dict[str, Any]]) -> dict[str, Any]:
    estimators = [
        {metric: tables.summarise(run[name][metric] for run in runs) for metric in COMPARED}
        | {"name": name, "unproven": sum(not run[name]["proven"] for run in runs)}
        | {"excess": tables.summarise(run[name]["error"] - run[OURS]["error"] for run in runs)}
        for name in runs[0]
    ]
    rank = sl.approximate_rank(draw(blocks, p, 0).population)
    return {"model": "block" if blocks else "banded", "p": p, "runs": len(runs), "rank": rank, "estimators": estimators}


def _figure(folder: Path, number: int, blocks: int, p: int, lam: float, tau: float, printed: Any) -> dict[str, Any]:
    draws = []
    for run, rates in enumerate(printed):
        data = draw(blocks, p, run)
        problem = sl.Problem.from_samples(data.samples, lam, tau)
        estimate = sl.solve(problem).covariance
        plot = plot_heatmaps({"population": data.population, "sample": problem.S, "estimate": estimate})
        ours = sl.support_rates(data.population, estimate)
        image = save_figure(folder, f"figure-{number}{'ab'[run]}", plot)
        draws.append({"image": image, "printed": rates, "ours": (ours.paper_fpr, ours.paper_tpr)})
    return {"number": number, "model": "block" if blocks else "banded", "p": p, "lam": lam, "tau": tau, "draws": draws}
