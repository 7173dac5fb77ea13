"""Large legal requests can be cancelled, and those past a limit are refused."""

import numpy as np
import pytest

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.problems.distributed_layout.definition import PROBLEM
from plantopt_kernels.problems.distributed_layout.exact.bounds import nearest_neighbour_bound
from plantopt_kernels.problems.distributed_layout.production.greedy import greedy_production
from plantopt_kernels.validation import InvalidInput
from tests.problems.distributed_layout import costly


@pytest.mark.parametrize("build", costly.past_limits().values(), ids=costly.past_limits())
def test_a_request_past_a_limit_is_refused_with_the_limit(build):
    request = build()
    with pytest.raises(InvalidInput, match=r"limit|1 to 64"):
        PROBLEM.read(request.instance, request.goal)


@pytest.mark.parametrize(
    "work",
    [
        lambda plant: PROBLEM.check(plant, api.Plan()),
        lambda plant: greedy_production(plant, plant.in_all_periods(plant.site.today), spread=True),
        nearest_neighbour_bound,
    ],
    ids=["check", "greedy", "bound"],
)
def test_work_on_many_products_stops_with_its_caller(work):
    plant, asked = PROBLEM.read(costly.scaled(1).instance, api.Goal()), iter(range(100, -1, -1))
    with cancel_when(lambda: not next(asked)), pytest.raises(Cancelled):
        work(plant)


def test_the_kernels_work_counts_its_padding_so_that_score_cuts_small_tiles():
    instance = costly.catalogue(100)
    narrow = PROBLEM.encode(PROBLEM.read(instance, api.Goal()))
    instance.operations[0].capability = "any"
    for machine in instance.machines:
        machine.capabilities.append("any")
    wide = PROBLEM.encode(PROBLEM.read(instance, api.Goal()))
    # The kernel now works on 512 machines at each of 200 trips, where it worked on 2.
    assert np.divide(wide.row_genes, narrow.row_genes) > 20
