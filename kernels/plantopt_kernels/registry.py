"""Finds the problems."""

import importlib
import pkgutil
from typing import Any

from plantopt_kernels import problems
from plantopt_kernels.problem import Problem


def all_problems() -> list[Problem[Any]]:
    """The PROBLEM of every folder in `problems`. Importing them loads JAX and Numba."""
    folders = pkgutil.iter_modules(problems.__path__, f"{problems.__name__}.")
    return [importlib.import_module(f"{folder.name}.definition").PROBLEM for folder in folders]
