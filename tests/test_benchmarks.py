"""The benchmarks are too long for the tests, but a renamed module or function must not break one unnoticed."""

import importlib
from pathlib import Path

import pytest

from benchmarks import tables
from plantopt.problems import PROBLEMS

ROOT = Path(__file__).parents[1]
MODULES = sorted(".".join(path.relative_to(ROOT).with_suffix("").parts) for path in ROOT.glob("benchmarks/**/*.py"))
# The `benchmarks` extra, which the tests do not install.
PEERS = {"openpyxl", "pyjobshop", "pymoo"}


@pytest.mark.parametrize("module", MODULES)
def test_a_benchmark_imports(module):
    try:
        importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name.partition(".")[0] not in PEERS:
            raise


def test_a_method_is_chosen_by_its_name_on_the_command_line():
    request = PROBLEMS["inventory"].examples["case1"].request()
    changed = tables.with_method(request, "closed-form")
    assert "METHOD_CLOSED_FORM" in str(changed.goal)
    assert not request.goal.method
