"""Run the examples in the docstrings, each module's in an empty folder."""

import doctest
import importlib
import pkgutil

import pytest

import slcov_ref

MODULES = [module.name for module in pkgutil.walk_packages(slcov_ref.__path__, "slcov_ref.")]


@pytest.mark.parametrize("name", MODULES)
def test_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not doctest.testmod(importlib.import_module(name), extraglobs=readers_names()).failed


def readers_names():
    """What docs/api.md tells a reader to import."""
    names = {}
    imports = (f"from slcov_ref{part} import *" for part in ("", ".testing", ".files", ".report"))
    exec("\n".join(["import numpy as np", *imports]), names)
    return names
