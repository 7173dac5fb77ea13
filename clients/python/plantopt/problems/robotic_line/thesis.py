"""The data of A. Tula, Robotic Assembly Line Design with Tool Changes, M.S. thesis, Bilkent University, 2009."""

from datetime import UTC, datetime
from itertools import pairwise, product

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.robotic_line.v1 import robotic_line_pb2 as pb

# Each layer of operations comes wholly before the next.
_SPOTS = (10, 8, 8, 7, 10, 9, 8, 7, 10, 9, 7, 6, 13, 12, 10)
_LAYER = 4
# Operations, stations, the cost of a station, the fastest cycle.
_EXAMPLES = {1: (15, 10, 192_500, 60), 2: (15, 10, 110_000, 65), 3: (10, 4, 192_500, 60)}

# The plant's day, from the night shift's first break: start, minutes.
DAILY_BREAKS = (
    *(("22:45", 10), ("00:30", 10), ("02:30", 30), ("04:50", 10)),
    *(("06:45", 10), ("08:30", 10), ("10:45", 30), ("13:00", 10)),
    *(("14:45", 10), ("17:00", 10), ("18:30", 30), ("21:00", 10)),
)
# Fitted to Figures 5.1 and 5.2: life and what is left at the first break, in hours, and cost.
_TOOLS = (
    (15.68, 3.263, 1.68),
    (1.826, 0.243, 1.68),
    (7.392, 0.392, 1.68),
    (1.826, 0.243, 4.42),
    (7.98, 6.397, 4.42),
    (7.28, 0.28, 1.68),
)


def thesis_line(example: int, min_cycle: float | None = None) -> pb.Instance:
    """The thesis gives no horizon; 72 breaks, 45 times a year, reproduce its profits."""
    count, station_count, cost, fastest = _EXAMPLES[example]
    instance = pb.Instance(
        name=f"Tula's Example {example}" + (f", fastest cycle {min_cycle:g} s" if min_cycle else ""),
        approach_seconds=1,
        spot_seconds=2,
        period_seconds=6300,
        break_count=72,
        horizons_per_year=45,
    )
    for number in range(1, station_count + 1):
        instance.stations.add(id=str(number), cost=cost, overhead_seconds=3, tip_life_spots=3200, tip_cost=10)
    ids = [str(number) for number in range(1, count + 1)]
    for model_id, demand in (("1", 150_000), ("2", 75_000)):
        model = instance.models.add(id=model_id, demand=demand, profit=10, excess_profit=7)
        model.min_cycle_seconds, model.target_cycle_seconds, model.max_cycle_seconds = min_cycle or fastest, 76, 80
        for operation_id, spots in zip(ids, _SPOTS, strict=False):
            instance.operations.add(model_id=model_id, id=operation_id, spot_count=spots)
        for layers in pairwise(ids[at : at + _LAYER] for at in range(0, count, _LAYER)):
            for before_id, after_id in product(*layers):
                instance.precedences.add(model_id=model_id, before_operation_id=before_id, after_operation_id=after_id)
    return instance


def daily_breaks() -> list[pb.Break]:
    """In minutes from the midnight before the first."""
    breaks = []
    for number, (clock, minutes) in enumerate(DAILY_BREAKS):
        start = int(clock[:2]) * 60 + int(clock[3:]) + 1440 * bool(number)
        shift = ("night", "early", "late")[number // 4]
        breaks.append(pb.Break(id=f"{shift} {number % 4 + 1}", start=start, end=start + minutes, shift=shift))
    return breaks


def thesis_plant() -> pb.CalendarInstance:
    """The week of Chapter 5."""
    breaks = daily_breaks()
    instance = pb.CalendarInstance(
        name="Tula's plant, one week",
        breaks=breaks,
        day_count=6,
        now=breaks[0].start,
        time_unit=common.TIME_UNIT_MINUTES,
    )
    instance.time_origin.FromDatetime(datetime(2009, 6, 7, tzinfo=UTC))
    for number, (life, left, cost) in enumerate(_TOOLS, 1):
        instance.tools.add(id=f"R{number}", life=round(60 * life, 2), remaining_life=round(60 * left, 2), cost=cost)
    return instance
