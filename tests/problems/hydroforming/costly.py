"""Large and costly synthetic requests: those of every response study, and a full stock."""

from functools import partial

from plantopt.api.hydroforming.v1 import hydroforming_pb2 as api
from tests.response_study import costly
from tests.response_study.studies import goal_of, of_formulas

scaled = partial(costly.scaled, api)


def _stocked(sheet_count):
    factors = {"yield_strength": (100, 200), "thickness": (1, 3), "radius": {"low": 1, "high": 2, "step": 0.01}}
    instance = of_formulas(factors, {"pressure": {"yield_strength thickness": 0.3, "radius": 2}}, api)
    instance.stock.add(id="A", yield_strength=150, thicknesses=[1 + number / 1000 for number in range(sheet_count - 1)])
    instance.stock.add(id="B", yield_strength=160, thicknesses=[2])
    return api.SolveRequest(instance=instance, goal=goal_of(pressure="min"), options={"max_solution_count": 200})


def costliest():
    return costly.costliest(api) | {"Solve/stock": lambda: _stocked(1000)}


def past_limits():
    return costly.past_limits(api) | {"Solve/sheets": lambda: _stocked(1001)}
