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
        instance.models.add(id=str(number), **cycles, **{key: row[key] for key in ("demand", "profit", "excess_profit")})
        for at, spots in enumerate(row["spots"], 1):
            instance.operations.add(model_id=str(number), id=str(at), spot_count=spots)
        for before, after in row["precedence"]:
            instance.precedences.add(model_id=str(number), before_id=str(before), after_id=str(after))
    return instance
