"""Numba checks no index. So calls that real searches made are repeated as plain Python, which does, and must agree."""

import copy
import sys
from collections import defaultdict

import jax
import numpy as np
import pytest
from numba.extending import is_jitted

from plantopt.problems import PROBLEMS
from plantopt_kernels.registry import all_problems
from plantopt_kernels.runtime.run import Run
from tests.direct import solve_directly

# Python is some hundred times slower, so it gets this share of a step's effort.
_SHORTER = 60


def calls_of_a_search(resources, served, request):
    """The first and the last call of each step, with its arguments as they were before it."""
    calls, on_cpu = defaultdict(list), Run.on_cpu

    def recording(run, step, *arguments):
        calls[step][1:] = [copy.deepcopy(arguments)]
        on_cpu(run, step, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Run, "on_cpu", recording)
        solve_directly(
            resources, served, request, next(iter(served.methods)), step_limit=request.options.step_limit or 40
        )
    return [(step, shortened(arguments)) for step, each in calls.items() for arguments in each]


def shortened(arguments):
    """The first whole number is a step's effort."""
    first = next((at for at, each in enumerate(arguments) if isinstance(each, int)), None)
    return [-(-each // _SHORTER) if at == first else each for at, each in enumerate(arguments)]


def interpreted(step, arguments):
    with pytest.MonkeyPatch.context() as patch, np.errstate(all="ignore"):
        for module in [module for name, module in sys.modules.items() if name.startswith("plantopt_kernels")]:
            for name, value in list(vars(module).items()):
                if is_jitted(value):
                    patch.setattr(module, name, value.py_func)
        # The annealing loop holds a problem's moves in its closure.
        for cell in step.function.py_func.__closure__ or ():
            if is_jitted(cell.cell_contents):
                patch.setattr(cell, "cell_contents", cell.cell_contents.py_func)
        return step.function.py_func(*arguments)


@pytest.mark.parametrize(
    "problem", [PROBLEMS[each.name] for each in all_problems() if each.native_steps], ids=lambda each: each.name
)
def test_every_step_stays_within_its_arrays_and_does_what_its_source_says(served, cases, resources):
    requests = [cases.typical(0), *cases.searches()]
    calls = [call for request in requests for call in calls_of_a_search(resources, served, request)]
    for step, arguments in calls:
        twin = copy.deepcopy(arguments)
        assert step.function(*arguments) == interpreted(step, twin)
        for compiled, plain in zip(jax.tree.leaves(arguments), jax.tree.leaves(twin), strict=True):
            np.testing.assert_allclose(compiled, plain, rtol=1e-6, atol=1e-9, err_msg=str(step.function))
    assert {step.function for step, _ in calls} == {step.function for step in served.native_steps}
