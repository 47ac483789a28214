"""Count how often the reader stops: at ordinary tables, and at tables with a planted fault."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from slcov_ref.errors import InputError
from slcov_ref.files import read_table
from verification.reading.faults import FAULTS
from verification.reading.tables import HEIGHTS, KINDS, Sample, ordinary

MISREAD = "it was read, but as other numbers"


def objection(sample: Sample) -> str | None:
    """Return why a table was not read as it stands, or None if it was."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        path.write_text(sample.text())
        try:
            frame = read_table(path, sample.options)
        except InputError as error:
            return str(error).removeprefix(f"{path}: ")
    return None if np.array_equal(frame, sample.values, equal_nan=True) else MISREAD


def ordinary_tables(kind: str, count: int, seed: int) -> Iterator[Sample]:
    """Yield tables of one kind."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    for _ in range(count):
        yield ordinary(kind, rng)


def faulty_tables(fault: str, count: int, seed: int) -> Iterator[Sample]:
    """Yield tables of each kind in turn, with six samples or more and one fault."""
    rng = np.random.default_rng([seed, len(KINDS) + list(FAULTS).index(fault)])
    kinds = list(KINDS)
    heights = tuple(height for height in HEIGHTS if height >= 6)
    for k in range(count):
        yield FAULTS[fault](ordinary(kinds[k % len(kinds)], rng, heights), rng)
