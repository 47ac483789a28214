"""The benchmark's problems, by name."""

import numpy as np

import slcov_ref as sl
from slcov_ref.files import ReadOptions, read_table


def instance(name: str, data: str | None = None) -> sl.Problem:
    """Build ``KIND-P`` or ``KIND-P-SEED``; the kind "genes" needs the path of the SRBCT table."""
    kind, *numbers = name.split("-")
    p, seed = [*map(int, numbers), 0][:2]
    if kind == "band":
        return sl.Problem.from_samples(sl.banded_model(p, seed=seed).samples, 0.5, 0.75)
    if kind != "genes":
        samples = sl.block_model(p, n_blocks=max(5, p // 100), seed=seed).samples
        return sl.Problem.from_samples(samples, 0.25 if kind == "block" else 0.5, 0.5)
    expression = read_table(str(data), ReadOptions(transpose=True, label_columns=2)).to_numpy()
    if expression.shape[1] < p or expression.min() <= 0:
        raise sl.InputError(f"{data} must hold positive expression levels of at least {p} genes")
    logged = np.log(expression)
    return sl.Problem.from_samples(logged[:, np.argsort(-logged.var(axis=0), kind="stable")[:p]], 0.3, 1.0)
