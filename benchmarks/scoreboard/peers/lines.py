"""A Boolean for each operation at each station. Revenue and the tips' cost are tables over the cycle and the wear."""

import math
from collections import defaultdict
from functools import partial

from benchmarks.scoreboard.peers.cp_sat import trace_of
from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api

# Times count in tenths of a second, and wear in hundredths of a spot.
_TENTHS, _WEAR = 10, 100


def _build(model, request):
    """For lines without pins, groups or a crew."""
    line = request.instance
    is_salbp = line.HasField("cycle_seconds")
    greedy = _fill_in_turn(line) if is_salbp else {}
    stations = list(line.stations)[: max(greedy.values()) + 1 if is_salbp else None]
    at = {(op.model_id, op.id): [model.new_bool_var("") for _ in stations] for op in line.operations}
    place, is_open = (
        {key: model.new_int_var(0, len(stations) - 1, "") for key in at},
        [model.new_bool_var("") for _ in stations],
    )
    for key, flags in at.items():
        model.add_exactly_one(flags)
        model.add(place[key] == sum(number * flag for number, flag in enumerate(flags)))
        for flag, opened in zip(flags, is_open, strict=True):
            model.add_implication(flag, opened)
    for row in line.precedences:
        model.add(place[row.model_id, row.before_operation_id] <= place[row.model_id, row.after_operation_id])
    if is_salbp:
        for number, opened in enumerate(is_open):
            work = sum(_whole_time(op) * at[op.model_id, op.id][number] for op in line.operations)
            model.add(work <= int(line.cycle_seconds) * opened)
            if number:
                model.add_implication(opened, is_open[number - 1])
            model.add_hint(opened, True)
        model.minimize(sum(is_open))
    for key, station in greedy.items():
        model.add_hint(place[key], station)
        for number, flag in enumerate(at[key]):
            model.add_hint(flag, number == station)
    cycles = {} if is_salbp else _maximise_profit(model, line, at, is_open)

    def plan_of(value):
        return api.Plan(
            assignments=[
                {"model_id": name, "operation_id": op, "station_id": stations[value(number)].id}
                for (name, op), number in place.items()
            ],
            cycles=[{"model_id": name, "cycle_seconds": value(cycle) / _TENTHS} for name, cycle in cycles.items()],
        )

    return plan_of


def _whole_time(operation):
    return int(operation.time_seconds or operation.spot_count)


def _fill_in_turn(line):
    """A station for each operation: the longest that is ready and fits goes next. It bounds the model, and hints it."""
    waiting, before, placed = sorted(line.operations, key=_whole_time, reverse=True), defaultdict(set), {}
    for row in line.precedences:
        before[row.after_operation_id].add((row.model_id, row.before_operation_id))
    station, room = 0, line.cycle_seconds
    while waiting:
        if op := next((op for op in waiting if _whole_time(op) <= room and before[op.id] <= placed.keys()), None):
            waiting.remove(op)
            placed[op.model_id, op.id], room = station, room - _whole_time(op)
        else:
            station, room = station + 1, line.cycle_seconds
    return placed


def _maximise_profit(model, line, at, is_open):
    cycles, profit, wear = {}, [], [[] for _ in line.stations]
    year = sum(each.demand * each.target_cycle_seconds for each in line.models)
    for each in line.models:
        own, seconds = [op for op in line.operations if op.model_id == each.id], each.demand * each.target_cycle_seconds
        choices = range(round(_TENTHS * each.min_cycle_seconds), round(_TENTHS * each.max_cycle_seconds) + 1)
        cycle = cycles[each.id] = model.new_int_var(choices[0], choices[-1], "")
        volumes = [seconds * _TENTHS / choice for choice in choices]
        revenues = [
            round(each.profit * min(n, each.demand) + each.excess_profit * max(n - each.demand, 0)) for n in volumes
        ]
        rates = [math.ceil(_WEAR * line.period_seconds * n / year) for n in volumes]
        revenue, rate = (_look_up(model, table, cycle - choices[0]) for table in (revenues, rates))
        profit.append(revenue)
        for number, station in enumerate(line.stations):
            here = [(op.spot_count, at[each.id, op.id][number]) for op in own]
            work = sum(round(_TENTHS * (line.approach_seconds + line.spot_seconds * n)) * flag for n, flag in here)
            model.add(work + round(_TENTHS * station.overhead_seconds) * is_open[number] <= cycle)
            most = sum(n for n, _ in here)
            spots, worn = model.new_int_var(0, most, ""), model.new_int_var(0, most * rates[0], "")
            model.add(spots == sum(n * flag for n, flag in here))
            model.add_multiplication_equality(worn, spots, rate)
            wear[number].append(worn)
    for station, worn, opened in zip(line.stations, wear, is_open, strict=True):
        lives = {periods: model.new_bool_var("") for periods in range(1, line.break_count + 2)}
        model.add_exactly_one(lives.values())
        # Past the last break, a tip is never changed.
        model.add(sum(worn) <= sum(int(_WEAR * station.tip_life_spots / n) * flag for n, flag in lives.items()))
        change = line.horizons_per_year * station.tip_cost
        profit += [-round(change * (line.break_count // n)) * flag for n, flag in lives.items()]
        profit.append(-round(line.station_cost_factor * station.cost) * opened)
    model.maximize(sum(profit))
    return cycles


def _look_up(model, table, index):
    model.add_element(index, table, found := model.new_int_var(min(table), max(table), ""))
    return found


cp_sat = partial(trace_of, _build)
