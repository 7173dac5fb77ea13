"""The requests and populations that the rows send."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.harness import DATA
from plantopt.problem import Problem
from plantopt.problems import PROBLEMS
from plantopt.problems.distributed_scheduling.fjs import read_fjs
from plantopt_kernels.device.sizes import SIZES
from tests.contract.cases import cases_of

SCHEDULING = PROBLEMS["distributed-scheduling"]
# Too many to stay on the host.
DEVICE_ROWS = 4 * SIZES["gpu"].host_rows
# Da Col and Teppan's shop of 100 jobs on 100 machines, and the best makespan that ScheduleOpt's benchmarks list.
LARGE_SHOP, BEST_KNOWN = DATA / "hard" / "job-shop" / "tai_100_100_1.fjs", 76_926
# The example with the longest search, where that is not the first.
_HARDEST = {
    "autoclave": "queue45",
    "bulk-port": "terminal",
    "carport": "truss72",
    "distributed-layout": "case4-dynamic",
    "distributed-scheduling": "job-shop",
    "facility-layout": "hall",
    "machining": "edm",
    "pfmea": "synthetic-200",
    "robotic-line": "rebalance",
    "turning": "productivity",
    "turret-punch": "n50-p1",
}
_DISTINCT_ROWS = 1024


class NoData(Exception):
    """The row is skipped."""


def example(problem: Problem) -> object:
    return problem.examples[_HARDEST.get(problem.name) or next(iter(problem.examples))].request()


def large_shop() -> object:
    if not LARGE_SHOP.exists():
        raise NoData(f"{LARGE_SHOP} is missing; set PLANTOPT_DATA")
    return SCHEDULING.solve_request(instance=read_fjs(LARGE_SHOP.read_text()))


def population(problem: Problem, rows: int, variant: int = 0) -> tuple[object, NDArray]:
    """A synthetic request, and random genomes for it. Variants 0 to 3 differ, and have one shape on the device."""
    cases = cases_of(problem.name)
    request = cases.typical(variant)
    genomes = np.asarray(cases.genomes(request, np.random.default_rng(variant), min(rows, _DISTINCT_ROWS)))
    return request, np.resize(genomes, (rows, genomes.shape[1]))


def methods_of(problem: Problem) -> list[str]:
    """All but the default."""
    values = problem.solve_request().goal.DESCRIPTOR.fields_by_name["method"].enum_type.values[2:]
    return [value.name.removeprefix("METHOD_").lower().replace("_", "-") for value in values]
