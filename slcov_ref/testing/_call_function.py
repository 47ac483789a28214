"""The child process behind ``--solver module:function``. It is run by path, and imports only NumPy."""

import importlib
import os
import runpy
import sys

import numpy as np

if __name__ == "__main__":
    target, source, destination, lam, tau = sys.argv[1:]
    module, _, name = target.rpartition(":")
    sys.path.insert(0, os.getcwd())
    if module.endswith(".py"):
        sys.path.insert(0, os.path.dirname(os.path.abspath(module)))
    function = (runpy.run_path(module) if module.endswith(".py") else vars(importlib.import_module(module))).get(name)
    if not callable(function):
        sys.exit(f"{module} has no function {name!r}")
    answer = function(np.loadtxt(source, delimiter=",", ndmin=2), float(lam), float(tau))
    try:
        matrix = np.asarray(answer.toarray() if hasattr(answer, "toarray") else answer)
        np.savetxt(destination, np.atleast_2d(matrix.astype(float, casting="same_kind")), "%.17g", ",")
    except (TypeError, ValueError):
        with open(destination, "w") as file:
            file.write(f"the function returned a {type(answer).__name__} that is no real matrix")
