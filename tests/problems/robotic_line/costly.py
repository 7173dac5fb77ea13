"""Synthetic requests that are costly to read or to answer."""

from functools import partial

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.problems.robotic_line.generate import synthetic_line


def scaled(factor):
    return api.SolveRequest(instance=synthetic_line(True, True, 0, 8 * factor, 120 * factor))


def worn_line(station_count=1000, model_count=10, padding="", break_count=1000, reach=0):
    """Every tip lasts a period or two, the crew cannot keep up, and there are 20 mixes to lay a calendar out for."""
    instance = api.Instance(spot_seconds=1, period_seconds=1000, break_count=break_count)
    ids = [f"{padding}{number}" for number in range(station_count)]
    for number, name in enumerate(ids):
        instance.stations.add(id=name, cost=1, tip_life_spots=1000 + number % 1500, tip_cost=1)
    for model in map(str, range(model_count)):
        instance.models.add(id=model, demand=1000, target_cycle_seconds=50, profit=10)
        for mix in range(20):
            instance.demand_mixes.add(mix=str(mix), model_id=model, demand=900 + 10 * mix)
        for number in range(min(5000 // model_count, 5 * station_count)):
            earlier = map(str, range(max(number - 10, 0), number))
            instance.operations.add(
                model_id=model, id=str(number), spot_count=10, predecessor_ids=earlier, allowed_station_ids=ids[:reach]
            )
    instance.crew.CopyFrom(api.Crew(tip_seconds=1, break_seconds=station_count // 2))
    instance.break_times.extend(api.BreakTime(break_number=number) for number in range(3, break_count, 3))
    return api.SolveRequest(instance=instance)


def evaluation(request, plan_count):
    ids, rows = [row.id for row in request.instance.stations], request.instance.operations
    plan = api.Plan()
    for number, row in enumerate(rows):
        plan.assignments.add(model_id=row.model_id, operation_id=row.id, station_id=ids[number * len(ids) // len(rows)])
    return api.EvaluateRequest(instance=request.instance, plans=[plan] * plan_count)


def _calendar(tool_count, break_count):
    instance = api.CalendarInstance(crew={"tip_seconds": 60, "break_seconds": 6 * tool_count}, stop_cost=5)
    for number in range(tool_count):
        instance.tools.add(id=str(number), cost=1 + number % 7, life=100 + 3 * number)
    for number in range(1, break_count + 1):
        instance.breaks.add(id=str(number), start=200 * number, end=200 * number + 60)
    return api.ToolCalendarRequest(instance=instance)


def _with_group_apart():
    request = worn_line(200, 1, break_count=10)
    request.instance.apart.extend(
        api.GroupMember(group="g", model_id="0", operation_id=str(each)) for each in range(142)
    )
    return request


def _with_more(table, rows):
    request = worn_line(break_count=10)
    getattr(request.instance, table).extend(rows)
    return request


def costliest():
    return {
        "Solve/1,000 tips in 1,000 breaks": worn_line,
        "Solve/every operation lists 200 stations": partial(worn_line, 200, 50, reach=200),
        "Evaluate/1,000 tips in 1,000 breaks": lambda: evaluation(worn_line(model_count=1), 5),
        "ToolCalendar/500 tools": partial(_calendar, 500, 100),
        "ToolCalendar/1,000 breaks": partial(_calendar, 50, 1000),
        "Generate/5,000 operations": partial(
            api.GenerateRequest, model_level=api.LEVEL_HIGH, scale=50, operation_count=1250
        ),
    }


def past_limits():
    precedence = api.Precedence(model_id="0", before_operation_id="0", after_operation_id="1")
    return {
        "Solve/stations times models": partial(worn_line, 1000, 11),
        "Solve/ids in breaks": partial(worn_line, padding="x" * 30),
        "Solve/pairs apart": _with_group_apart,
        "Solve/precedences in all": partial(_with_more, "precedences", [precedence] * 1000),
        "Solve/mixes": partial(_with_more, "demand_mixes", [api.MixDemand(mix="one more", model_id="0")]),
        "ToolCalendar/tools times breaks": partial(_calendar, 500, 101),
    }
