"""``python -m verification.soundness [--cases N]``: count the statements made, and list any that is false."""

from collections import Counter
from typing import Annotated

import typer
from joblib import Parallel, delayed

from verification.soundness.trial import run_trial


def main(
    cases: Annotated[int, typer.Option(min=1)] = 100_000,
    first: Annotated[int, typer.Option(min=0, help="The seed of the first case.")] = 0,
    jobs: int = -1,
) -> None:
    """Hold every bound and verdict against exactly known optima; exit with 1 if any is false."""
    seeds = range(first, first + cases)
    trials = Parallel(jobs, return_as="generator")(delayed(run_trial)(seed) for seed in seeds)
    traits: Counter[str] = Counter()
    made: Counter[str] = Counter()
    false = 0
    for seed, trial in zip(seeds, trials, strict=True):
        traits.update(trial.traits)
        for name, true in trial.statements:
            made[name] += 1
            if not true:
                false += 1
                typer.echo(f"FALSE: {name}, in case {seed}")
    for name, count in [*((f"cases with {trait}", count) for trait, count in traits.items()), *sorted(made.items())]:
        typer.echo(f"{count:>9,}  {name}")
    typer.echo(f"{cases:,} cases, {made.total():,} statements, {false:,} false")
    raise typer.Exit(1 if false else 0)


if __name__ == "__main__":
    typer.run(main)
