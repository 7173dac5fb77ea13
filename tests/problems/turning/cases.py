from plantopt.api.turning.v1 import turning_pb2 as api
from tests.response_study.studies import cases_for, untidy


def typical(variant):
    request = untidy(api, variant, ("speed", "feed", "depth"), ("Fc", "T"))
    # The formulas need their factors' names, and the contract suite renames those of variant 2.
    if variant != 2:
        request.instance.part.CopyFrom(api.Part(diameter_mm=50, length_mm=400, stock_mm=3, handling_minutes=0.5))
        lathe = {"tool_change_minutes": 2, "edge_cost": 5, "cost_per_hour": 60}
        request.instance.lathe.CopyFrom(api.Lathe(max_power_kw=0.35, max_spindle_speed_rpm=1800, **lathe))
        request.goal.objectives[0].response_id, request.goal.objectives[0].sense = "cost_per_part", 1
    return request


CASES = cases_for(api, typical, "tool_life", "power", "spindle_speed")
