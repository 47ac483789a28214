"""Lemma 3.1: the ADMM's iterates approach every optimal pair monotonically."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slcov_ref.errors import InputError
from slcov_ref.inputs import as_number, as_square
from slcov_ref.linalg import Array, norm


class Iterate(NamedTuple):
    """One state ``(Gamma, Sigma, Lambda)`` of the paper's ADMM."""

    gamma: Array
    sigma: Array
    multiplier: Array


class Violation(NamedTuple):
    """The step from ``k = step`` to ``k + 1`` misses the inequality ``kind`` by ``amount``."""

    step: int
    kind: str
    amount: float


@dataclass(frozen=True)
class LemmaReport:
    """The terms of Lemma 3.1 along a sequence.

    Attributes
    ----------
    distances : tuple of float
        ``||V* - V^k||_H^2`` for k = 0, 1, ...
    steps : tuple of float
        ``||V^(k+1) - V^k||_H^2``.
    violations : tuple of Violation
        In order of step, of the kind "non-increase", "inequality" or "not finite".
    """

    distances: tuple[float, ...]
    steps: tuple[float, ...]
    violations: tuple[Violation, ...]

    @property
    def holds(self) -> bool:
        """Whether no step violates the lemma."""
        return not self.violations


def check_lemma_3_1(
    iterates: Iterable[Any],
    optimum: ArrayLike,
    multiplier: ArrayLike,
    mu: float,
    *,
    as_printed: bool = False,
    first_step: int = 1,
    rtol: float = 1e-10,
) -> LemmaReport:
    """Check ``||V* - V^k||_H^2 - ||V* - V^(k+1)||_H^2 >= ||V^(k+1) - V^k||_H^2``.

    Here ``||V||_H^2 = mu ||Lambda||_F^2 + ||Sigma||_F^2 / mu``. The left side must be non-negative at
    every step, and the full inequality must hold from ``first_step`` on.

    Parameters
    ----------
    iterates : iterable
        The start and at least one step, each ``(Sigma, Lambda)`` or ``(Gamma, Sigma, Lambda)``.
    optimum, multiplier : array_like of shape (p, p)
        An optimal pair ``V*``, such as that of a planted problem.
    mu : float
    as_printed : bool
        Swap the two weights, as the paper prints them.
    first_step : int
        The paper claims 0; its proof gives 1.
    rtol : float
        The relative error allowed in each ``V``, for rounding and for an inexact ``V*``.

    Returns
    -------
    LemmaReport
    """
    root = math.sqrt(as_number(mu, "mu", positive=True)) ** (-1 if as_printed else 1)
    size = len(as_square(optimum, "optimum"))

    def weighted(sigma: ArrayLike, dual: ArrayLike) -> Array:
        return np.stack([as_square(sigma, "Sigma", size) / root, as_square(dual, "Lambda", size) * root])

    target, previous = weighted(optimum, multiplier), None
    distances: list[float] = []
    steps, violations = [], []
    for step, iterate in enumerate(iterates, -1):
        current = weighted(*iterate[-2:])
        length = norm(current - target)
        distances.append(length * length)
        if not math.isfinite(distances[-1]):
            violations.append(Violation(max(step, 0), "not finite", math.inf))
            break
        if previous is not None:
            steps.append(norm(current - previous) ** 2)
            reach = math.sqrt(max(distances[-2:]))
            error = rtol * (norm(target) + reach)
            allowance = 4 * error * (reach + error)
            decrease = distances[-2] - distances[-1]
            if decrease < -allowance:
                violations.append(Violation(step, "non-increase", -decrease))
            if step >= first_step and decrease < steps[-1] - allowance:
                violations.append(Violation(step, "inequality", steps[-1] - decrease))
        previous = current
    if not steps and not violations:
        raise InputError("Lemma 3.1 needs the start and at least one step")
    return LemmaReport(tuple(distances), tuple(steps), tuple(violations))
