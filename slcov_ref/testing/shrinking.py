"""Make a failing problem small, and store it for replay."""

import hashlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from slcov_ref.atomic import make_folder, write_text
from slcov_ref.errors import InputError, SizeLimitError
from slcov_ref.inputs import as_number
from slcov_ref.problem import Problem
from slcov_ref.testing.cases import Case

FORMAT, VERSION = "slcov-case", 1
MAX_BYTES = 2**26


def shrink_problem(problem: Problem, still_fails: Callable[[Problem], bool], budget: int) -> Problem:
    """Take the first simplification that still fails, again and again, within ``budget`` tries."""
    tried = {_key(problem)}
    simpler = _simplifications(problem)
    while len(tried) <= budget and (trial := next(simpler, None)) is not None:
        if _key(trial) not in tried:
            tried.add(_key(trial))
            if still_fails(trial):
                problem, simpler = trial, _simplifications(trial)
    return problem


def _key(problem: Problem) -> bytes:
    return problem.S.tobytes() + repr((problem.lam, problem.tau)).encode()


def _simplifications(problem: Problem) -> Iterator[Problem]:
    everything = np.arange(problem.p)
    for pieces in sorted({2, min(4, problem.p), problem.p}) if problem.p > 1 else ():
        for dropped in np.array_split(everything, pieces):
            yield problem.replace(S=problem.block(np.delete(everything, dropped))[0])
    for digits in (1, 2, 4):
        rounded = np.vectorize(lambda x, digits=digits: float(f"{x:.{digits}g}"))
        yield Problem(rounded(problem.S), float(rounded(problem.lam)), float(rounded(problem.tau)))


def save_case(folder: Path, case: Case, tol: float, replay: Callable[[Path], str]) -> Path:
    """Write a case, and the command that replays it, under a name that no other case has."""
    problem = case.problem
    digest = hashlib.sha256(_key(problem) + f"{tol!r} {replay(folder)}".encode()).hexdigest()[:8]
    path = folder / f"case-{digest}.json"
    record = {"format": FORMAT, "version": VERSION, "name": case.name, "replay": replay(path), "tol": tol}
    record |= {"lam": problem.lam, "tau": problem.tau, "S": problem.S.tolist()}
    make_folder(folder)
    write_text(path, json.dumps(record, indent=1) + "\n")
    return path


def load_case(path: Path) -> tuple[Case, float]:
    """Return a saved case and its tolerance. The command stored in it is never run."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise SizeLimitError(f"it is larger than {MAX_BYTES >> 20} MiB")
        record = json.loads(path.read_bytes())
        if record["format"] != FORMAT or record["version"] != VERSION:
            raise InputError(f"this slcov reads {FORMAT} version {VERSION}; a newer file needs a newer slcov")
        problem = Problem(record["S"], as_number(record["lam"], "lam"), record["tau"])
        return Case(str(record["name"]), problem), as_number(record["tol"], "tol", positive=True)
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is not a readable saved case: {error}") from error
