"""The most profit of a tiny line: every assignment, every life of every tip, and a linear program for the paces."""

import math
from itertools import combinations, product

import numpy as np


def best_profit(request):
    """(profit, moves, stations), or None if the line is infeasible. For two models, and no crew."""
    instance, best = request.instance, None
    keys = [(row.model_id, row.id) for row in instance.operations]
    for stations in product(instance.stations, repeat=len(keys)):
        at = dict(zip(keys, stations, strict=True))
        moves = sum(at[row.model_id, row.operation_id].id != row.station_id for row in instance.current_assignments)
        if _keeps_the_rules(request, at, moves):
            profit = round(_paced_profit(instance, at) - request.goal.move_cost * moves, 7)
            count = len({station.id for station in stations})
            if profit > -math.inf and (best is None or (-profit, moves, count) < (-best[0], *best[1:])):
                best = profit, moves, count
    return best


def _keeps_the_rules(request, at, moves):
    instance, goal, used = request.instance, request.goal, {each.id: each.position for each in at.values()}
    together, apart = (
        [at[r.model_id, r.operation_id].id for r in rows] for rows in (instance.together, instance.apart)
    )
    return (
        all(
            at[r.model_id, r.before_operation_id].position <= at[r.model_id, r.after_operation_id].position
            for r in instance.precedences
        )
        and all(at[r.model_id, r.id].id in (r.allowed_station_ids or used) for r in instance.operations)
        and all(at[r.model_id, r.operation_id].id == r.station_id for r in instance.pins)
        and len(set(together)) <= 1
        and len(set(apart)) == len(apart)
        and len(set(used.values())) == len(used) <= (goal.max_station_count or math.inf)
        and (not goal.HasField("max_move_count") or moves <= goal.max_move_count)
    )


def _paced_profit(instance, at):
    """Between the lines on which a tip's life or a revenue changes its kind, profit is linear in the two rates."""
    used, models = list({each.id: each for each in at.values()}.values()), instance.models
    owned = np.array([model.demand * model.target_cycle_seconds for model in models])
    spots, slowest, fastest = np.zeros((len(used), 2)), [1 / model.max_cycle_seconds for model in models], []
    for number, model in enumerate(models):
        loads = []
        for row, station in enumerate(used):
            counts = [
                r.spot_count
                for r in instance.operations
                if r.model_id == model.id and at[r.model_id, r.id].id == station.id
            ]
            work = instance.approach_seconds * len(counts) + instance.spot_seconds * sum(counts)
            loads.append(station.overhead_seconds + (station.time_factor or 1) * work)
            spots[row, number] = sum(counts)
        if max(loads) > model.max_cycle_seconds + 1e-9:
            return -math.inf
        fastest.append(1 / max(*loads, model.min_cycle_seconds))
    wear, lives = (
        spots * instance.period_seconds * owned / owned.sum(),
        np.array([each.tip_life_spots for each in used]),
    )
    targets = [1 / model.target_cycle_seconds for model in models]
    lines = [[*np.eye(2)[number], rates[number]] for number in range(2) for rates in (slowest, targets, fastest)]
    lines += [
        [*row, life / periods]
        for row, life in zip(wear, lives, strict=True)
        for periods in range(1, instance.break_count + 2)
    ]
    pairs = np.array(lines)[np.array(list(combinations(range(len(lines)), 2)))]
    pairs = pairs[np.abs(np.linalg.det(pairs[..., :2])) > 1e-6]
    rates = np.linalg.solve(pairs[..., :2], pairs[..., 2:])[..., 0]
    rates = rates[((rates > np.array(slowest) - 1e-12) & (rates < np.array(fastest) + 1e-12)).all(axis=1)]
    periods = np.floor(lives / (rates @ wear.T) + 1e-9)
    volume, demand = rates * owned, [model.demand for model in models]
    revenue = np.minimum(volume, demand) @ [m.profit for m in models] + (volume - demand).clip(0) @ [
        m.excess_profit for m in models
    ]
    tips = instance.horizons_per_year * (instance.break_count // periods.clip(1)) @ [each.tip_cost for each in used]
    return np.max(revenue - tips, where=periods.all(axis=1), initial=-math.inf) - sum(each.cost for each in used)
