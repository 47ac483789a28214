"""Call a Python solver. Run by path, this is the child process behind ``--solver``, so it imports only NumPy."""

import importlib
import importlib.util
import inspect
import os
import pickle
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

REQUEST, REPLY = "request.pickle", "reply.pickle"


def describe(function: Callable[..., Any]) -> tuple[list[int], list[str]]:
    """Return which of 3 and 4 arguments a function can be called with, and the names of its parameters."""
    try:
        # A decorator may take other arguments than the function under it, whose names still say what they are.
        outer, inner = inspect.signature(function, follow_wrapped=False), inspect.signature(function)
    except (TypeError, ValueError):  # A compiled function may have no signature.
        return [3, 4], []
    counts = []
    for count in (3, 4):
        try:
            outer.bind(*range(count))
        except TypeError:
            continue
        counts.append(count)
    return counts, list(inner.parameters)


def call(function: Callable[..., Any], arguments: Mapping[str, Any]) -> tuple[Any, list[str]]:
    """Call a function on copies of the arguments. Return its answer, and the names of those that it changed."""
    copies = {name: value.copy() if isinstance(value, np.ndarray) else value for name, value in arguments.items()}
    answer = function(*copies.values())
    return answer, [name for name, value in arguments.items() if not np.array_equal(copies[name], value)]


def as_matrix(answer: Any) -> Any:
    """Return an answer as a real array of two dimensions, or else a text that says what it is."""
    try:
        dense = np.ma.asarray(answer.toarray() if hasattr(answer, "toarray") else answer)
        if dense.dtype.kind in "biuf" and dense.ndim <= 2:
            return np.atleast_2d(np.asarray(np.ma.filled(dense.astype(float), np.nan)))
    except (TypeError, ValueError, RuntimeError):
        pass
    kind = type(answer).__name__
    if isinstance(answer, tuple | list | dict):
        return f"the function returned a {kind} of length {len(answer)}; return the matrix alone"
    if answer is None:
        return "the function returned None; return the matrix"
    if isinstance(answer, np.ndarray):
        return f"the function returned a {answer.dtype} array of shape {answer.shape}; return a real matrix"
    return f"the function returned a {kind} that is no real matrix; return the matrix alone"


def _load(target: str) -> Any:
    """Import ``module:function`` or ``file.py:function``, or exit with the reason."""
    source, _, name = target.rpartition(":")
    sys.path.insert(0, os.getcwd())
    module = _import_file(Path(source).absolute()) if source.endswith(".py") else importlib.import_module(source)
    if not callable(function := getattr(module, name, None)):
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        sys.exit(f"{source} has no function {name!r}" + (f"; it has {', '.join(own[:8])}" if own else ""))
    return function


def _import_file(path: Path) -> Any:
    """Import a file under its own name, by which pickle and multiprocessing find its functions again."""
    sys.path.insert(0, str(path.parent))
    name = path.stem.replace(".", "_")
    if name in sys.modules:
        name += "_under_test"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None or not path.is_file():
        sys.exit(f"there is no file {path}")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _serve(target: str, folder: Path) -> None:
    """Answer one request for each line of standard input. A request without arguments asks for the signature."""
    prompts = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # The solver must not read our lines.
    sys.argv = [target.rpartition(":")[0]]  # Nor take our arguments for its own.
    function = _load(target)
    for _ in prompts:
        reply: tuple[Any, list[str]]
        if arguments := pickle.loads((folder / REQUEST).read_bytes()):
            answer, changed = call(function, arguments)
            reply = as_matrix(answer), changed
        else:
            reply = describe(function)
        (folder / "draft").write_bytes(pickle.dumps(reply))
        (folder / "draft").replace(folder / REPLY)


if __name__ == "__main__":
    _serve(sys.argv[1], Path(sys.argv[2]))
