"""Synthetic requests that cost the most to read and check."""

import random
from itertools import combinations, islice

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.problems.turret_punch.synthetic import synthetic_press


def scaled(factor):
    instance, draw = synthetic_press(20 * factor, 1000 * factor), random.Random(0)
    for part in instance.parts[::4]:
        instance.precedences.add(part_id=part.id, before_tool_id=part.tool_ids[0], after_tool_id=part.tool_ids[1])
        del part.tool_ids[4:]
    for number in range(2000 * factor):
        instance.nests.add(id=str(number), part_ids=[draw.choice(instance.parts).id for _ in range(3)])
        if any(int(part_id) % 4 == 1 for part_id in instance.nests[-1].part_ids):
            del instance.nests[-1].part_ids[1:]
    for number in range(400 * factor):
        first, second = draw.sample(list(instance.tools), 2)
        instance.flows.add(from_id=first.id, to_id=second.id, count=1 + number % 9)
    instance.current_placements.extend(_placements(instance))
    return api.SolveRequest(instance=instance, goal={"objective": api.OBJECTIVE_NESTS})


def _placements(instance):
    return [api.Placement(tool_id=tool.id, station_id=str(1 + at % 200)) for at, tool in enumerate(instance.tools)]


def _full_turret(id_length=1):
    """500 tools in 200 multi-tools."""
    tools = [{"id": str(at).zfill(id_length), "multi_tool_id": f"m{at % 200}"} for at in range(500)]
    return api.Instance(turret={"station_count": 200}, tools=tools)


def nests_of_one_part(tool_count, nest_count, id_length=1, fixed_order=False):
    """A short row stands for all the part's tools, and for its order."""
    instance = _full_turret(id_length)
    instance.parts.add(id="p", tool_ids=[tool.id for tool in instance.tools[:tool_count]], fixed_order=fixed_order)
    instance.nests.extend(api.Nest(id=str(at), part_ids=["p"]) for at in range(nest_count))
    return api.SolveRequest(instance=instance)


def long_orders(part_count=4000, precedence_count=50_000):
    instance = _full_turret()
    ids = [tool.id for tool in instance.tools]
    for at in range(part_count):
        instance.parts.add(id=str(at), tool_ids=ids[at % 7 :] + ids[: at % 7], fixed_order=True)
    for before, after in islice(combinations(ids, 2), precedence_count):
        instance.precedences.add(part_id="0", before_tool_id=before, after_tool_id=after)
    return api.SolveRequest(instance=instance)


def many_stage_shapes():
    """Nearly every nest is a batch of its own for the checker."""
    instance, draw = _full_turret(), random.Random(0)
    for at, tool in enumerate(instance.tools):
        tool.stage = at // 100
    for number in range(20_000):
        tools = [str(100 * stage + at) for stage in range(5) for at in draw.sample(range(100), draw.randint(1, 8))]
        instance.nests.add(id=str(number), tool_ids=tools)
    return api.SolveRequest(instance=instance)


def simulated(most_tools, area_m2, schedule_count, piece_count=20_000):
    instance, draw = _full_turret(), random.Random(0)
    for at in range(100):
        tools = map(str, draw.sample(range(500), most_tools))
        instance.parts.add(id=str(at), demand=piece_count // 100, area_m2=area_m2, tool_ids=tools)
    counts = {"schedule_count": schedule_count, "training_schedule_count": 1}
    instance.simulation.MergeFrom(api.Simulation(sheet_area_m2=1, demand_scale=1, **counts))
    return api.SolveRequest(instance=instance)


def wide_and_long_stages(part_count):
    """The kernel pads every stage to the widest."""
    request = long_orders(part_count, 0)
    request.instance.parts.add(id="wide", tool_ids=map(str, range(500)), first_tool_id="0")
    return request


def _evaluate(request):
    """Three of the longest reports fill a reply."""
    plan = api.Plan(placements=_placements(request.instance))
    return api.EvaluateRequest(instance=request.instance, goal=request.goal, plans=[plan] * 3)


def _too_many_random_layouts():
    request = nests_of_one_part(100, 5000)
    request.instance.simulation.random_layout_count = 1000
    return request


def costliest():
    return {
        "Solve/long fixed orders": long_orders,
        "Solve/nests of many shapes": many_stage_shapes,
        "Solve/nests that repeat a fixed order": lambda: nests_of_one_part(500, 1000, fixed_order=True),
        "Solve/simulated sheets": lambda: simulated(5, 0.0123, 200),
        "Evaluate/long reports": lambda: _evaluate(nests_of_one_part(99, 20_000, id_length=32)),
    }


def past_limits():
    return {
        "Solve/uses of tools": lambda: nests_of_one_part(100, 20_000),
        "Solve/characters of listed tools": lambda: nests_of_one_part(16, 20_000, id_length=200),
        "Solve/order rules on nests": lambda: nests_of_one_part(500, 1002, fixed_order=True),
        "Solve/pieces in a schedule": lambda: simulated(5, 0.01, 2, piece_count=20_100),
        "Solve/work to order simulated sheets": lambda: simulated(300, 0.6, 200, piece_count=400),
        "Solve/random layouts": _too_many_random_layouts,
    }
