"""The requests that `plantopt example robotic-line` offers."""

from datetime import datetime
from zoneinfo import ZoneInfo

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as pb
from plantopt.problem import Example
from plantopt.problems.robotic_line.thesis import daily_breaks, thesis_line, thesis_plant

# By model, in an order that the precedences follow: operation, spots, today's station.
_BODIES = {
    "saloon": (
        *(("tack floor", 9, "S10"), ("tack sill", 8, "S10"), ("dash", 12, "S10"), ("A-pillar", 13, "S20")),
        *(("B-pillar", 11, "S20"), ("wheel arch", 12, "S20"), ("C-pillar", 8, "S30"), ("roof front", 10, "S30")),
        *(("roof rear", 7, "S40"), ("rear panel", 9, "S40"), ("respot", 8, "S40")),
    ),
    "estate": (
        *(("tack floor", 9, "S10"), ("tack sill", 9, "S10"), ("dash", 12, "S10"), ("A-pillar", 13, "S20")),
        *(("B-pillar", 11, "S20"), ("wheel arch", 10, "S30"), ("C-pillar", 12, "S30"), ("roof front", 12, "S30")),
        *(("roof rear", 9, "S40"), ("rear panel", 8, "S40"), ("respot", 6, "S40"), ("roof rail", 7, "")),
    ),
}
_ORDER = {
    "tack floor": ("tack sill", "dash"),
    "tack sill": ("A-pillar", "B-pillar", "wheel arch"),
    "dash": ("A-pillar",),
    "A-pillar": ("roof front",),
    "B-pillar": ("roof front",),
    "wheel arch": ("C-pillar",),
    "C-pillar": ("roof rear", "rear panel"),
    "roof front": ("respot", "roof rail"),
    "roof rear": ("respot",),
}


def rebalance() -> pb.SolveRequest:
    """The four robots are paid for; a fifth is for sale, in two kinds."""
    instance = pb.Instance(
        name="Synthetic body line with a new roof rail",
        approach_seconds=1,
        spot_seconds=2,
        horizons_per_year=36,
        safety_margin=0.05,
        crew=pb.Crew(prepare_seconds=120, tip_seconds=110, break_seconds=600),
    )
    stations = (("S10", 1, 0, None), ("S20", 2, 0, None), ("S30", 3, 0, None), ("S40", 4, 0, None))
    for station_id, position, cost, factor in (*stations, ("S50", 5, 120_000, None), ("S50 fast", 5, 150_000, 0.8)):
        instance.stations.add(
            id=station_id,
            position=position,
            cost=cost,
            overhead_seconds=3,
            tip_life_spots=4800,
            tip_cost=10,
            time_factor=factor,
        )
    for model_id, demand, profit in (("saloon", 150_000, 9), ("estate", 80_000, 11)):
        model = instance.models.add(id=model_id, demand=demand, profit=profit, excess_profit=profit - 3)
        model.min_cycle_seconds, model.target_cycle_seconds, model.max_cycle_seconds = 62, 70, 85
        for operation_id, spots, station_id in _BODIES[model_id]:
            reach = ["S30", "S40", "S50", "S50 fast"] if operation_id.startswith("roof") else []
            instance.operations.add(model_id=model_id, id=operation_id, spot_count=spots, allowed_station_ids=reach)
            if station_id:
                instance.current_assignments.add(model_id=model_id, operation_id=operation_id, station_id=station_id)
        known = {operation_id for operation_id, _, _ in _BODIES[model_id]}
        for before_id, after_ids in _ORDER.items():
            for after_id in filter(known.__contains__, after_ids):
                instance.precedences.add(model_id=model_id, before_operation_id=before_id, after_operation_id=after_id)
        instance.pins.add(model_id=model_id, operation_id="tack floor", station_id="S10")
        instance.together.add(group="dash fixture", model_id=model_id, operation_id="dash")
    for operation_id in ("tack sill", "A-pillar"):
        instance.apart.add(group="heat", model_id="saloon", operation_id=operation_id)
    instance.demand_mixes.add(mix="estate boom", model_id="saloon", demand=100_000)
    instance.demand_mixes.add(mix="estate boom", model_id="estate", demand=130_000)
    return pb.SolveRequest(instance=instance, goal=pb.Goal(max_move_count=5, move_cost=2500))


def counters() -> pb.ToolCalendarRequest:
    """The crew can change three tips in a short break."""
    instance = pb.CalendarInstance(
        name="Synthetic line: the next two days",
        breaks=daily_breaks(),
        day_count=2,
        now=22 * 60,
        crew=pb.Crew(prepare_seconds=120, tip_seconds=150),
        safety_margin=0.05,
        horizons_per_year=150,
        time_zone="Europe/Berlin",
    )
    instance.time_origin.FromDatetime(datetime(2027, 3, 7, tzinfo=ZoneInfo(instance.time_zone)))
    welded = (2900, 400, 5100, 1800, 3300, 200, 4100, 2500, 900)
    rates = (1350, 1500, 900, 1250, 700, 1400, 1050, 600, 1150)
    for number, (spots, rate) in enumerate(zip(welded, rates, strict=True), 1):
        cost = 4.5 if number % 3 else 7
        instance.tools.add(id=f"R{number}", cost=cost, life_spots=6500, welded_spots=spots, spots_per_hour=rate)
    return pb.ToolCalendarRequest(instance=instance)


DESIGNS = {
    "example3": Example(
        "Tula's Example 3, as printed: two models of ten operations, up to four stations",
        lambda: pb.SolveRequest(instance=thesis_line(3)),
    ),
    "example3-min65": Example(
        "The same with a fastest cycle of 65 s, under which the published results hold",
        lambda: pb.SolveRequest(instance=thesis_line(3, min_cycle=65)),
    ),
    "rebalance": Example(
        "A synthetic running line: a new operation, pins, groups, a crew, at most five moves", rebalance
    ),
}
CALENDARS = {
    "counters": Example("Nine synthetic tips with live counters, and a crew that cannot change all at once", counters),
    "plant": Example(
        "Tula's six tips over a week (lives reconstructed); two of them cannot last from break to break",
        lambda: pb.ToolCalendarRequest(instance=thesis_plant()),
    ),
}
GENERATED = {
    "small": Example("Two models and a low profit", pb.GenerateRequest),
    "large": Example(
        "Four models and a high profit, at ten times the thesis's largest size: 600 operations",
        lambda: pb.GenerateRequest(
            model_level=pb.LEVEL_HIGH, profit_level=pb.LEVEL_HIGH, scale=10, operation_count=150
        ),
    ),
}
