"""Turn a certificate into the document that the exact checker reads."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slcov_ref.checks import exact
from slcov_ref.checks.certificate import Certificate
from slcov_ref.errors import InputError, SizeLimitError
from slcov_ref.linalg import Array, norm
from slcov_ref.problem import Problem


def check_proof_size(problem: Problem) -> None:
    """Refuse a problem too large for the exact checker."""
    if problem.p > exact.MAX_VARIABLES:
        raise SizeLimitError(f"exact proofs serve p up to {exact.MAX_VARIABLES:,}, got {problem.p:,}")


def build_proof(certificate: Certificate, candidate: Array, tol: float, verdict: str) -> dict[str, Any]:
    """Return a proof of the verdict, which the exact checker has accepted."""
    problem = certificate.problem
    check_proof_size(problem)
    if verdict not in ("pass", "fail"):
        raise InputError("an inconclusive verdict has no proof")
    groups, alone = problem.split
    lone_roots = np.sqrt(np.maximum(problem.lone_values() - problem.floor, 0.0))
    primal = [(index, pair.primal) for index, pair in zip(groups, certificate.witness)]
    primal += [(k[None], lone_roots[k, None, None]) for k in alone if lone_roots[k] > 0]
    proof = {
        "format": exact.FORMAT,
        "version": exact.VERSION,
        "verdict": verdict,
        "tol": tol,
        **_statement(problem, candidate),
        "F": _stacked(problem.p, primal),
        "G": _stacked(problem.p, [(index, pair.dual) for index, pair in zip(groups, certificate.witness)]),
    }
    if not exact.check(proof)[0]:
        raise InputError("the verdict is too close to call in exact arithmetic; change tol a little")
    return proof


def check_proof_about(proof: dict[str, Any], problem: Problem, candidate: ArrayLike | None) -> tuple[bool, str]:
    """Check a well-formed proof again with the user's own problem, and candidate, put in its place.

    S recomputed from samples can differ in its last bits between machines. A witness serves any S,
    so what is proven here is about the user's numbers exactly.
    """
    if problem.p != len(proof["S"]):
        return False, f"NOT ABOUT YOUR DATA: it has {problem.p} variables, and the proof {len(proof['S'])}"
    own = _statement(problem, problem.align(np.array(proof["candidate"], float) if candidate is None else candidate))
    differing = [key for key in ("tau", "floor", "candidate") if own[key] != proof[key]]
    if not np.all(problem.weights == np.array(proof["lam"])):
        differing.append("lam")
    if not norm(problem.S - np.array(proof["S"])) <= 1e-12 * problem.norm:
        differing.append("S")
    if differing:
        return False, f"NOT ABOUT YOUR FILES: the proof has another {' and another '.join(differing)}"
    return exact.check(proof | own)


def _statement(problem: Problem, candidate: Array) -> dict[str, Any]:
    return {
        "tau": problem.tau,
        "floor": problem.floor,
        "lam": np.asarray(problem.lam).tolist(),
        "S": problem.S.tolist(),
        "candidate": [[x if math.isfinite(x) else str(x) for x in row] for row in candidate.tolist()],
    }


def _stacked(size: int, blocks: Sequence[tuple[Array, Array]]) -> Any:
    """Lay the components' factors side by side, without the negligible entries that lengthen integers."""
    whole = np.zeros((size, sum(factor.shape[1] for _, factor in blocks)))
    column = 0
    for index, factor in blocks:
        whole[index, column : column + factor.shape[1]] = np.where(abs(factor) > 1e-25 * norm(factor), factor, 0)
        column += factor.shape[1]
    return whole.tolist()
