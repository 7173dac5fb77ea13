"""The registry. Each subpackage is a problem, and its `PROBLEM` declares it."""

import importlib
import pkgutil
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from plantopt.problem import AnyProblem


class _Registry(Mapping[str, "AnyProblem"]):
    """Names come from the folders, so that a call imports only the problem that it uses."""

    def __init__(self) -> None:
        folders = [module.name for module in pkgutil.iter_modules(__path__) if module.ispkg]
        self._packages = {folder.replace("_", "-"): f"{__name__}.{folder}" for folder in sorted(folders)}

    def __getitem__(self, name: str) -> "AnyProblem":
        problem: AnyProblem = importlib.import_module(self._packages[name]).PROBLEM
        return problem

    def __iter__(self) -> Iterator[str]:
        return iter(self._packages)

    def __len__(self) -> int:
        return len(self._packages)


PROBLEMS: Mapping[str, "AnyProblem"] = _Registry()
