"""The first step of both Sweep and Sensitivity."""

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.notices import add_notices
from plantopt_kernels.problems.inventory.instance import CyclePlan, Family
from plantopt_kernels.problems.inventory.solve.optimum import optimum
from plantopt_kernels.problems.inventory.solve.ranges import conflicts
from plantopt_kernels.validation import refuse


def starting_point(
    request: api.SweepRequest | api.SensitivityRequest,
    family: Family,
    response: api.SweepResponse | api.SensitivityResponse,
) -> CyclePlan | None:
    """The cheapest plan, which goes into the response too. None if there is none, or only validation is asked for."""
    if request.goal.method not in (api.METHOD_UNSPECIFIED, api.METHOD_EXACT):
        refuse("goal.method", "must be exact here")
    add_notices(response, family.notices)
    if request.options.validate_only:
        return None
    if not (best := optimum(family)):
        response.conflicts.extend(conflicts(family))
        return None
    response.optimal_cycle_days, response.optimal_cost = best[0].cycle * family.period_days, best[1]
    return best[0]
