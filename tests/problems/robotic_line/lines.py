"""Small lines for tests, and the reader of the JSON files in the data folder."""

import json
import random

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api


def stored_line(path):
    data = json.loads(path.read_text())
    instance = api.Instance(
        name=data["name"],
        approach_seconds=data["alpha_s"],
        spot_seconds=data["beta_s"],
        period_seconds=data["period_s"],
        break_count=data["breaks_in_horizon"],
        horizons_per_year=data["tool_cost_factor"],
        station_cost_factor=data["station_cost_factor"],
    )
    for number, row in enumerate(data["stations"], 1):
        tips = {"tip_life_spots": row["tool_life_spots"], "tip_cost": row["tool_cost"]}
        instance.stations.add(id=str(number), cost=row["cost"], overhead_seconds=row["overhead_s"], **tips)
    for number, row in enumerate(data["models"], 1):
        cycles = {f"{kind}_cycle_seconds": row[f"{kind}_cycle_s"] for kind in ("min", "target", "max")}
        instance.models.add(
            id=str(number), **cycles, **{key: row[key] for key in ("demand", "profit", "excess_profit")}
        )
        for at, spots in enumerate(row["spots"], 1):
            instance.operations.add(model_id=str(number), id=str(at), spot_count=spots)
        for before, after in row["precedence"]:
            instance.precedences.add(
                model_id=str(number), before_operation_id=str(before), after_operation_id=str(after)
            )
    return instance


def line(spots, station_count=2, *, order=(), station=None, model=None, **fields):
    """One model "m" with the operations a, b, ... of 1 s a spot, and the stations 1, 2, ..."""
    instance = api.Instance(
        **{"spot_seconds": 1, "period_seconds": 1000, "break_count": 6, "horizons_per_year": 1} | fields
    )
    for number in range(1, station_count + 1):
        instance.stations.add(id=str(number), **(station or {}))
    instance.models.add(id="m", **{"demand": 100, "target_cycle_seconds": 10} | (model or {}))
    for operation_id, count in zip("abcdefghij", spots, strict=False):
        instance.operations.add(model_id="m", id=operation_id, spot_count=count)
    for before, after in order:
        instance.precedences.add(model_id="m", before_operation_id=before, after_operation_id=after)
    return instance


def placed(stations):
    """ "12" puts a at station 1 and b at station 2; a space leaves one out."""
    pairs = zip("abcdefghij", stations, strict=False)
    return [api.Assignment(model_id="m", operation_id=name, station_id=at) for name, at in pairs if at != " "]


def group(names):
    return [api.GroupMember(group="g", model_id="m", operation_id=name) for name in names]


def random_request(seed):
    """Six operations and three stations, with a random few of the rules. Some are infeasible."""
    draw = random.Random(seed)
    instance = api.Instance(approach_seconds=1, spot_seconds=1, period_seconds=600, break_count=6, horizons_per_year=9)
    uneven = draw.random() < 0.5
    for number in range(3):
        station = instance.stations.add(id=str(number), cost=draw.choice([100, 300]), overhead_seconds=1)
        station.tip_life_spots, station.tip_cost = draw.randint(250, 900), draw.choice([4, 9])
        station.position = min(number, 1) if seed % 7 == 3 else number
        if uneven:
            station.overhead_seconds, station.time_factor = draw.choice([0, 1.5]), draw.choice([0.8, 1])
    for model_id, count in (("x", 4), ("y", 2)):
        model = instance.models.add(
            id=model_id, demand=draw.choice([100, 150]), profit=9, excess_profit=draw.choice([0, 5])
        )
        model.min_cycle_seconds, model.target_cycle_seconds, model.max_cycle_seconds = 8, 11, 16
        for number in range(count):
            reach = draw.sample("012", 2) if uneven and draw.random() < 0.3 else []
            instance.operations.add(
                model_id=model_id, id=str(number), spot_count=draw.randint(2, 7), allowed_station_ids=reach
            )
            if number and draw.random() < 0.7:
                instance.precedences.add(
                    model_id=model_id, before_operation_id=str(draw.randrange(number)), after_operation_id=str(number)
                )
    keys = [{"model_id": row.model_id, "operation_id": row.id} for row in instance.operations]
    for table in (instance.together, instance.apart):
        for key in draw.sample(keys, 2 * (draw.random() < 0.35)):
            table.add(group="g", **key)
    request = api.SolveRequest(instance=instance)
    if draw.random() < 0.3:
        request.instance.pins.add(station_id=draw.choice("012"), **draw.choice(keys))
    if draw.random() < 0.4:
        for key in keys[1:]:
            request.instance.current_assignments.add(station_id=draw.choice("012"), **key)
        request.goal.move_cost, request.goal.max_move_count = draw.choice([0, 20]), draw.randint(1, 4)
    if draw.random() < 0.2:
        request.goal.max_station_count = 2
    return request
