import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from tests.contract.cases import Cases
from tests.problems.robotic_line.lines import line, placed

TIPS = {"cost": 50, "tip_life_spots": 2500, "tip_cost": 2}
SELLING = {"profit": 5, "max_cycle_seconds": 12}


def pinned(stations):
    return api.SolveRequest(instance=line([6, 5, 4], station=TIPS, model=SELLING, pins=placed(stations)))


def typical(variant):
    """Each model's operations form two chains. Today they are spread evenly over the stations, but for a new one."""
    random, count = np.random.default_rng(variant), 4 + variant if variant < 4 else 24
    station_count = 3 if variant < 4 else 6
    instance = api.Instance(approach_seconds=1, spot_seconds=2, break_count=2, safety_margin=0.05)
    instance.whole_parts = bool(variant % 2)
    instance.crew.CopyFrom(api.Crew(prepare_seconds=60, tip_seconds=60, break_seconds=900))
    instance.break_times.add(break_number=2, crew_seconds=60 + 60 * station_count)
    for number in range(station_count + 1):
        station = instance.stations.add(id=f"s{number}", position=min(number, station_count - 1), overhead_seconds=3)
        station.cost, station.tip_life_spots, station.tip_cost = 90_000, random.integers(3500, 7000), 150
    instance.stations[-1].time_factor = 0.9
    for model_id, demand in (("saloon", 90_000), ("van", 40_000)):
        model = instance.models.add(id=model_id, demand=demand, profit=8, excess_profit=5)
        model.min_cycle_seconds, model.target_cycle_seconds, model.max_cycle_seconds = 35, 60, 150
        for number in range(count):
            instance.operations.add(model_id=model_id, id=f"o{number}", spot_count=random.integers(5, 13))
            if number > 1:
                instance.precedences.add(
                    model_id=model_id, before_operation_id=f"o{number - 2}", after_operation_id=f"o{number}"
                )
            if number < count - 1:
                today = f"s{number * station_count // count}"
                instance.current_assignments.add(model_id=model_id, operation_id=f"o{number}", station_id=today)
        instance.together.add(group="fixture", model_id=model_id, operation_id="o1")
    instance.operations[1].allowed_station_ids[:] = ["s0", "s1"]
    instance.pins.add(model_id="van", operation_id="o0", station_id="s0")
    for operation_id in ("o0", f"o{count - 1}"):
        instance.apart.add(group="heat", model_id="saloon", operation_id=operation_id)
    instance.demand_mixes.add(mix="boom", model_id="van", demand=70_000)
    goal = api.Goal(max_move_count=count + 3, max_station_count=station_count, move_cost=500)
    return api.SolveRequest(instance=instance, goal=goal)


def genomes(request, random, rows):
    """Near today's line, so that some are feasible."""
    instance = request.instance
    ids = [station.id for station in instance.stations]
    today = {(row.model_id, row.operation_id): ids.index(row.station_id) for row in instance.current_assignments}
    stations = np.tile([today.get((row.model_id, row.id), len(ids) - 2) for row in instance.operations], (rows, 1))
    redrawn = random.random(stations.shape) < random.random((rows, 1)) * 3 / stations.shape[1]
    stations = np.where(redrawn, random.integers(len(ids), size=stations.shape), stations)
    paces = random.integers(256, size=(rows, len(instance.models))) * (random.random((rows, 1)) < 0.7)
    return np.hstack([stations, paces, random.integers(instance.break_count, size=(rows, len(ids)))]).astype(np.int32)


def others():
    request = pinned("122")
    request.initial_plan.assignments.extend(request.instance.pins)
    request.initial_plan.tip_changes.add(station_id="1", break_numbers=[3, 6])
    request.instance.crew.tip_seconds = 60
    request.instance.break_times.add(break_number=3, crew_seconds=0)
    listed = api.SolveRequest(instance=line([1, 1, 1]), initial_plan={"assignments": placed("212")})
    listed.instance.operations[1].predecessor_ids.append("a")
    listed.instance.operations[2].successor_ids.append("b")
    return [request, listed]


def searches():
    request = typical(5)
    # Beyond this, a long step of CP-SAT begins.
    request.options.step_limit = 12
    return [request]


RULES = """
missing reach pin position precedence precedence_cycle together apart cycle max_cycle tip_life crew max_move_count
max_station_count
"""
CASES = Cases(
    smallest=lambda: api.SolveRequest(instance=line([6], 1, station=TIPS, model=SELLING)),
    pinned=lambda: pinned("122"),
    infeasible=lambda: pinned("111"),
    typical=typical,
    oversize=lambda: (api.SolveRequest(instance=line([6], 1001)), "instance.stations"),
    genomes=genomes,
    rules=RULES.split(),
    searches=searches,
    others=others,
)
