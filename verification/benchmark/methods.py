"""Run the methods on one instance, side by side."""

import time
import timeit
from collections.abc import Callable
from itertools import islice
from typing import Any

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

import slcov_ref as sl
from slcov_ref.linalg import Array, eigh, norm, symmetrize
from verification.audit.simulation import paper_procedure
from verification.benchmark.instances import instance
from verification.benchmark.meters import Measurement, resident, traced

AUTO, TIGHT, SCS, RULE = "auto, 1e-3", "auto, 1e-6", "CVXPY + SCS, defaults", "Table 1, own rule"
ADMM, CVXPY, VERIFY, DIAGNOSE = "admm, 1e-3", "cvxpy, 1e-3", "verify", "verify and diagnose"
PLAIN_STEPS = 1500


def _scs_defaults(problem: sl.Problem) -> Any:
    model = sl.cvxpy_problem(problem)
    model.solve(solver=cp.SCS)
    return model.var_dict["X"].value, model.constraints[0].dual_value


def _run(method: str, problem: sl.Problem, wrong: Array) -> Measurement:
    if method in (SCS, CVXPY):
        return resident(_scs_defaults if method == SCS else lambda given: sl.solve(given, "cvxpy"), problem)
    work: dict[str, Callable[[sl.Problem], Any]] = {
        TIGHT: lambda given: sl.solve(given, tol=1e-6),
        RULE: paper_procedure,
        ADMM: lambda given: sl.solve(given, "admm", max_iter=PLAIN_STEPS),
        VERIFY: lambda given: sl.verify(given, wrong, diagnose=False).verdict,
        DIAGNOSE: lambda given: sl.verify(given, wrong).to_dict()["verdict"],
    }
    return traced(work[method], problem)


def _outcome(method: str, result: Any, problem: sl.Problem, best: sl.Solution | None) -> dict[str, Any]:
    if method in (VERIFY, DIAGNOSE):
        return {"bound": None, "error": None, "status": result}
    if isinstance(result, sl.Solution):
        matrix, bound = result.covariance, result.relative_error_bound
        status = f"{result.stop_reason}, {result.n_iter} steps"
    elif method == SCS:
        certificate = sl.certify(problem, *result)
        matrix, status = result[0], "certified afterwards"
        bound = certificate.relative(*certificate.distance(matrix))[1]
    else:
        matrix, bound, status = result[0], None, f"uncertified, {result[1]} steps"
    return {"bound": bound, "error": best and _error(matrix, best), "status": status}


def _error(matrix: Array, best: sl.Solution) -> float:
    return norm(matrix - best.certificate.center) / norm(best.certificate.center)


def _curves(problem: sl.Problem, best: sl.Solution) -> dict[str, Any]:
    """Trace error against time: Table 1 step by step, and the fast solver by one run for each tol."""
    plain, seconds, steps = [], 0.0, islice(sl.admm_iterates(problem), 1, None)
    for step in range(1, 1001):
        started = time.perf_counter()
        sigma = next(steps).sigma
        seconds += time.perf_counter() - started
        if step & (step - 1) == 0 or step == 1000:
            plain.append((seconds, _error(sigma, best)))
    runs = [sl.solve(problem.replace(), tol=tol) for tol in (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)]
    return {
        "Table 1": plain,
        "auto": [(run.seconds, _error(run.covariance, best)) for run in runs],
        "auto, certified bound": [(run.seconds, run.relative_error_bound) for run in runs],
    }


def compare(name: str, methods: list[str], data: str | None, threads: int, curves: bool) -> dict[str, Any]:
    """Measure the fast solver, and the other ``methods``, on one instance."""
    problem = instance(name, data)
    with threadpool_limits(threads):
        ours = traced(sl.solve, problem)
        best, rows = None, [(AUTO, ours)]
        if methods:
            tol = 1e-7 if problem.p <= 200 else 1e-4
            best = sl.solve(problem, tol=tol, start=ours.result, time_limit=60)
            noise = symmetrize(np.random.default_rng(0).standard_normal(problem.S.shape))
            wrong = best.covariance + 0.01 * norm(best.covariance) / norm(noise) * noise
            rows += [(method, _run(method, problem, wrong)) for method in methods]
        # A dense matrix of full rank, as the solvers meet them; S alone would deflate and go faster.
        probe = symmetrize(np.random.default_rng(0).standard_normal(problem.S.shape))
        unit = min(timeit.repeat(lambda: eigh(probe), number=1, repeat=5 if problem.p <= 1000 else 1))
        traces = _curves(problem, best) if best and curves else None
    return {
        "name": name,
        "p": problem.p,
        "threads": threads,
        "largest_component": max(map(len, problem.split[0]), default=1),
        "eigh_seconds": unit,
        "reference_radius": best and best.certificate.relative(0.0, best.certificate.radius)[1],
        "curves": traces,
        "methods": {
            method: {"seconds": found.seconds, "arrays": found.peak_bytes and found.peak_bytes / problem.S.nbytes}
            | _outcome(method, found.result, problem, best)
            for method, found in rows
        },
    }
