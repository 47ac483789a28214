"""The seeded suite of named problems that the cross-check runs."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from slcov_ref.datasets import banded_model, block_model, planted_problem
from slcov_ref.errors import InputError, SizeLimitError
from slcov_ref.inputs import as_count
from slcov_ref.linalg import Array, symmetrize
from slcov_ref.problem import Problem

DEFAULT_SIZES = (3, 8, 20)
MAX_SIZE = 1000
Variants = Iterator[tuple[str, Array, float, float]]


class Case(NamedTuple):
    """A named problem with a scalar lam and no floor."""

    name: str
    problem: Problem


def _covariance(p: int, rng: np.random.Generator, n: int = 50) -> Array:
    return np.atleast_2d(np.cov(banded_model(p, n, seed=rng).samples, rowvar=False))


def _planted(p: int, rng: np.random.Generator) -> Variants:
    for name, rank in (("low-rank", max(1, p // 3)), ("high-rank", p - 1)):
        yield name, planted_problem(p, 0.4, 0.7, rank=rank, seed=rng).problem.S, 0.4, 0.7


def _paper(p: int, rng: np.random.Generator) -> Variants:
    samples = block_model(p, n_blocks=min(5, max(1, p // 6)), seed=rng).samples
    yield "block", np.atleast_2d(np.cov(samples, rowvar=False)), 0.15, 0.2
    yield "banded", _covariance(p, rng), 0.5, 0.75


def _closed_form(p: int, rng: np.random.Generator) -> Variants:
    yield "diagonal", np.diag(np.linspace(3, 0.2, p)), 0.25, 0.5
    yield "no-lam", _covariance(p, rng), 0.0, 0.3
    yield "no-penalty", _covariance(p, rng), 0.0, 0.0


def _scalar(p: int, rng: np.random.Generator) -> Variants:
    for name, value in (("positive", 2.0), ("clipped", 0.5), ("negative", -1.0)):
        yield name, np.array([[value]]), 0.25, 0.5


def _zero(p: int, rng: np.random.Generator) -> Variants:
    S = _covariance(p, rng)
    yield "large-tau", S, 0.1, float(np.ceil(2 * np.trace(S)))
    yield "large-lam", S, float(np.ceil(2 * S.max())), 0.1


def _cone(p: int, rng: np.random.Generator) -> Variants:
    yield "active", _covariance(p, rng, n=max(3, p // 2)), 0.2, 0.3
    yield "inactive", _covariance(p, rng) + (1 + 0.3 * p) * np.eye(p), 0.3, 0.2


def _indefinite(p: int, rng: np.random.Generator) -> Variants:
    yield "random", 2 * symmetrize(rng.standard_normal((p, p))), 0.3, 0.1


def _ties(p: int, rng: np.random.Generator) -> Variants:
    S = _covariance(p, rng)
    yield "entries-at-lam", np.where(symmetrize(rng.random((p, p))) < 0.45, 0.25 * np.sign(S), S), 0.25, 0.125
    yield "equal-eigenvalues", np.ones((p, p)) + np.eye(p), 0.25, 0.5


def _scale(p: int, rng: np.random.Generator) -> Variants:
    S = planted_problem(p, 0.4, 0.7, seed=rng).problem.S
    for scale in (1e-8, 1e-4, 1e8):
        yield f"{scale:.0e}", S * scale, 0.4 * scale, 0.7 * scale


_BUILDERS: dict[str, Callable[[int, np.random.Generator], Variants]] = {
    "planted": _planted,
    "paper": _paper,
    "closed-form": _closed_form,
    "scalar": _scalar,
    "zero": _zero,
    "cone": _cone,
    "indefinite": _indefinite,
    "ties": _ties,
    "scale": _scale,
}
FAMILIES = tuple(_BUILDERS)


def suite(families: Sequence[str] = FAMILIES, sizes: Sequence[int] = DEFAULT_SIZES, seed: int = 0) -> list[Case]:
    """Build the cases. Each depends on its name and the seed, not on what else is selected.

    Parameters
    ----------
    families : sequence of str
        From `FAMILIES`.
    sizes : sequence of int
        Values of p, up to 1,000; the family "scalar" always has p = 1.
    seed : int

    Returns
    -------
    list of Case
    """
    if unknown := [family for family in families if family not in _BUILDERS]:
        raise InputError(f"unknown family {unknown[0]!r}; choose from {', '.join(FAMILIES)}")
    if max((as_count(size, "a size") for size in sizes), default=1) > MAX_SIZE:
        raise SizeLimitError(f"the cross-check serves sizes up to {MAX_SIZE:,}")
    cases = []
    for family in dict.fromkeys(families):
        for p in [1] if family == "scalar" else dict.fromkeys(sizes):
            rng = np.random.default_rng([as_count(seed, "seed", least=0), zlib.crc32(family.encode()), p])
            for name, S, lam, tau in _BUILDERS[family](p, rng):
                cases.append(Case(f"{family}/{name}/p{p}", Problem(S, lam, tau)))
    return cases
