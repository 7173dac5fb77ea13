"""A legal request must not make work that cannot be stopped, or memory far beyond its own size."""

import pytest

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.problems.inventory.families import synthetic_family
from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.problems.inventory.definition import PROBLEM
from plantopt_kernels.problems.inventory.solve import methods
from plantopt_kernels.problems.inventory.solve.envelope import Envelope
from tests.direct import solve_directly
from tests.problems.inventory.costly import FREE


def test_the_exact_method_can_be_cancelled():
    family = PROBLEM.read(synthetic_family(5), api.Goal(**FREE))
    with cancel_when(lambda: True), pytest.raises(Cancelled):
        Envelope(family)


def test_the_sweep_builds_its_genomes_in_blocks(resources, monkeypatch):
    sizes, genomes_of = [], methods.genomes_of
    monkeypatch.setattr(methods, "genomes_of", lambda *given: sizes.append(len(given[1])) or genomes_of(*given))
    solve_directly(resources, PROBLEM, api.SolveRequest(instance=synthetic_family(5), goal=FREE), "sweep", step_limit=1)
    assert sum(sizes) == 16 * 1000
    assert max(sizes) <= 1024
