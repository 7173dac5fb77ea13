"""Finds the problems."""

import importlib
import pkgutil
from collections.abc import Sequence
from typing import Any

from plantopt_kernels import problems
from plantopt_kernels.problem import Problem


def problem_names() -> list[str]:
    return [folder.name.replace("_", "-") for folder in pkgutil.iter_modules(problems.__path__) if folder.ispkg]


def all_problems(only: Sequence[str] = ()) -> list[Problem[Any]]:
    """The PROBLEM of every folder in `problems`, or of those named. Importing them loads JAX and Numba."""
    folders = [name.replace("-", "_") for name in problem_names() if not only or name in only]
    return [importlib.import_module(f"{problems.__name__}.{folder}.definition").PROBLEM for folder in folders]
