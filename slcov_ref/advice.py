"""Say what is odd about a choice of penalties, and what to try."""

from collections.abc import Iterator

import numpy as np

from slcov_ref.display import listing
from slcov_ref.linalg import Array
from slcov_ref.samples import variance_spread
from slcov_ref.selection import Selection
from slcov_ref.trials import Trials

# An estimate is called sparse up to this density, and low-rank up to this share of the rank that S can have.
SPARSE, LOW_RANK = 0.5, 0.25
MIXED_UNITS = 1e4  # The largest variance over the smallest.


def notes_on_choice(selection: Selection, lams: Array, taus: Array) -> Iterator[str]:
    """Yield the notes on a choice that was made from this grid, or without a grid if it is empty."""
    chosen, problem = selection.chosen, selection.solution.problem
    if chosen.rank == 0:
        yield (
            "the estimate is zero, apart from any floor: no covariance was found that carries over to held-out rows; "
            "try milder penalties, or more samples"
        )
        return
    if chosen.lam == 0 and chosen.tau == 0:
        why = "it already meets the targets" if selection.select == "mildest" else "none lowers the held-out loss"
        yield (
            f"no penalty was chosen, as {why}: the estimate is S itself, but for eigenvalues below the floor; "
            f"for more structure, {_what_to_try(selection)}"
        )
    elif not selection.targets:
        yield from _lacking_structure(selection)
    yield from _on_the_edge(selection, lams, taus)
    if variance_spread(problem.S) >= MIXED_UNITS:
        yield (
            "the variances differ widely, so the choice and the rank follow the largest variables alone; "
            "if the units differ, try --standardize (standardize the samples in Python)"
        )


def notes_on_folds(trials: Trials) -> Iterator[str]:
    """Yield a note on the variables that missing values kept out of some folds."""
    if trials.samples is None:
        return
    problem, folds = trials.problem, trials.samples.folds
    times_fitted = np.bincount(np.concatenate([fold.variables for fold in folds]), minlength=problem.p)
    names = [repr(problem.labels[k] if problem.labels else int(k)) for k in np.flatnonzero(times_fitted < len(folds))]
    if names:
        partial = sum(len(fold.variables) < problem.p for fold in folds)
        yield (
            f"{partial} of {len(folds)} folds had too few rows to fit {listing(names)}, and were judged on the other "
            "variables; if the choice matters for these, give the penalties"
        )


def _what_to_try(selection: Selection) -> str:
    if selection.targets:
        return "lower --max-rank or --max-density (max_rank=, max_density= in Python)"
    if selection.select == "simplest":
        return "try --max-rank or --max-density (max_rank=, max_density= in Python), or see slcov path"
    return "try --select simplest, --max-rank or --max-density (select=, max_rank=, max_density= in Python)"


def _lacking_structure(selection: Selection) -> Iterator[str]:
    chosen, problem = selection.chosen, selection.solution.problem
    if chosen.density <= max(SPARSE, 1 / problem.p):
        return
    possible_rank = min(problem.p, problem.n_samples or problem.p)
    kind = "low-rank but not sparse" if chosen.rank <= LOW_RANK * possible_rank else "neither sparse nor low-rank"
    shape = f"{chosen.density:.0%} non-zero, rank {chosen.rank} of {problem.p}"
    yield f"the estimate is {kind} ({shape}), as the held-out loss rewards accuracy alone; {_what_to_try(selection)}"


def _on_the_edge(selection: Selection, lams: Array, taus: Array) -> Iterator[str]:
    chosen = selection.chosen
    diagonal = not np.triu(selection.solution.covariance, 1).any()
    for name, value, grid in (("lam", chosen.lam, lams), ("tau", chosen.tau, taus)):
        # Nothing lies beyond zero, and a single value is no grid.
        if len(grid) < 2 or value == 0 or value not in (grid.min(), grid.max()):
            continue
        end, further = ("largest", "larger") if value == grid.max() else ("smallest", "smaller")
        advice = f"{further} values may do better: try them with slcov path --{name}s ({name}s= in Python)"
        if name == "lam" and diagonal and end == "largest":
            advice = "the estimate is diagonal: the samples show no link that helps; try more samples, or give lam"
        yield f"{name} = {value:.4g} lies on the edge of the grid, as its {end} value, and {advice}"
