"""One measurement: some pieces of work on one instance, side by side."""

import time
from itertools import islice
from typing import Any

import slcov_ref as sl
from verification.benchmark.instances import instance
from verification.benchmark.meters import eigh_seconds
from verification.benchmark.methods import RULE, SCS, Bench, Row

LADDER = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7)
LARGEST_TIMED_EIGH = 2500
PLOTTED_STEPS = 1000


def compare(name: str, methods: list[str], data: str | None, curves: bool) -> dict[str, Any]:
    """Measure ``methods`` on one instance, and the fast solver at the true error of each rival among them."""
    problem = instance(name, data)
    rivals = [method for method in methods if method in (SCS, RULE)]
    bench = Bench(problem, true_errors=bool(rivals))
    rows = {method: bench.measure(method) for method in methods}
    ladder: dict[float, float] = {}
    for rival in rivals:
        rows[rival]["matched_by"] = as_accurate(bench, rows[rival]["error"], ladder)
    return {
        "name": name,
        "p": problem.p,
        "threads": 1,
        "largest_component": max(map(len, problem.split[0]), default=1),
        "eigh_seconds": eigh_seconds(problem.p) if problem.p <= LARGEST_TIMED_EIGH else None,
        "reference_radius": bench.reference_radius if rivals else None,
        "curves": _curves(bench) if curves else None,
        "methods": rows,
    }


def as_accurate(bench: Bench, error: float, ladder: dict[float, float]) -> Row | None:
    """Time the fast solver at the loosest tol where its true error is at most ``error``; ``ladder`` keeps the errors.

    Both errors are known only to the reference's radius, and that doubt is counted against the fast solver.
    """
    allowed = error - 2 * bench.reference_radius
    if allowed <= 0:
        return None
    for tol in LADDER:
        if tol not in ladder:
            ladder[tol] = bench.error(sl.solve(bench.problem, tol=tol).covariance)
        if ladder[tol] <= allowed:
            return bench.solve(tol) | {"tol": tol}
    return None


def _curves(bench: Bench) -> dict[str, Any]:
    """Trace error against time: Table 1 step by step, and the fast solver by one run for each tol."""
    plain, seconds = [], 0.0
    steps = islice(sl.admm_iterates(bench.problem), 1, None)
    for step in range(1, PLOTTED_STEPS + 1):
        started = time.perf_counter()
        sigma = next(steps).sigma
        seconds += time.perf_counter() - started
        if step.bit_count() == 1 or step == PLOTTED_STEPS:
            plain.append((seconds, bench.error(sigma)))
    runs = [sl.solve(bench.problem.replace(), tol=tol) for tol in (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)]
    return {
        "Table 1": plain,
        "auto": [(run.seconds, bench.error(run.covariance)) for run in runs],
        "auto, certified bound": [(run.seconds, run.relative_error_bound) for run in runs],
    }
