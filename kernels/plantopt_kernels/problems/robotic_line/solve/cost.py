"""The cost of an annealing chain, updated for the products and stations that a move touches.

No move breaks a robot's reach or a precedence. Every other rule is a penalty with an adaptive weight.
"""

import math

from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.problems.robotic_line.instance.line import LIFE_TOLERANCE, PART_TOLERANCE
from plantopt_kernels.problems.robotic_line.solve import chain as col
from plantopt_kernels.problems.robotic_line.solve.chain import (
    GUIDANCE,
    PERIODS,
    RATE,
    VALUE,
    VIOLATION,
    Chain,
    Model,
    Move,
)
from plantopt_kernels.search.native import native

NO_VIOLATION = 1e-7
# Added to any violation, so that a tiny one is not free.
_LEAST_VIOLATION = 0.02
_PENALTY_RANGE = 1e4


@native
def _set_score(chain: Chain, row: int, score: tuple[float, float, float, float, float]) -> None:
    entry = chain.counters[col.JOURNAL_LENGTH]
    chain.journal_rows[entry], chain.counters[col.JOURNAL_LENGTH] = row, entry + 1
    for column in range(RATE):
        chain.totals[column] += score[column] - chain.scores[row, column]
    for column in range(len(score)):
        chain.journal[entry, column], chain.scores[row, column] = chain.scores[row, column], score[column]


@native
def _score_product(model: Model, chain: Chain, product: int) -> bool:
    """Returns whether its cycle has changed."""
    products, stations = model.products, model.stations
    cycle, overload, above_goal = chain.pace[product], 0.0, 0.0
    slowest, goal = products[product, col.SLOWEST] + ABSOLUTE_TOLERANCE / 2, products[product, col.LOAD_GOAL]
    for station in range(len(stations)):
        if chain.block_count[station]:
            load = stations[station, col.OVERHEAD] + stations[station, col.TIME_FACTOR] * chain.work[product, station]
            cycle = max(cycle, load)
            overload += max(load - slowest, 0.0)
            above_goal += max(load - goal, 0.0)
    demand = products[product, col.DEMAND]
    volume = demand * products[product, col.TARGET] / max(cycle, products[product, col.FASTEST])
    if model.whole_parts:
        volume = float(int(volume + PART_TOLERANCE))
    revenue = products[product, col.PROFIT] * min(volume, demand)
    revenue += products[product, col.EXCESS_PROFIT] * max(volume - demand, 0.0)
    violation = overload / model.mean_time + _LEAST_VIOLATION * (overload > 0)
    has_changed = cycle != chain.scores[product, RATE]
    _set_score(chain, product, (revenue, violation, model.load_weight * above_goal, cycle, 0.0))
    return bool(has_changed)


@native
def _score_station(model: Model, chain: Chain, station: int) -> None:
    changes, row, wear = model.changes, len(model.products) + station, 0.0
    for product in range(len(model.products)):
        wear += model.products[product, col.RUNNING] / chain.scores[product, RATE] * chain.spots[product, station]
    used, change_cost = wear / model.stations[station, col.LIFE], model.stations[station, col.CHANGE_COST]
    periods, before = int(min((1 + LIFE_TOLERANCE / 2) / max(used, 1e-9), len(changes) - 1)), chain.scores[row, PERIODS]
    for window in range(len(model.crew_room)):
        chain.totals[col.FIRST_WINDOW + window] += changes[periods, window + 1] - changes[int(before), window + 1]
    cost = change_cost * changes[periods, 0] + model.stations[station, col.YEARLY_COST] * (
        chain.block_count[station] > 0
    )
    # A station that is nearly light enough for its tip to last one more period gets a part of that saving.
    nearness = max(1 - periods * ((periods + 1) * used - 1), 0.0)
    saving = change_cost * (changes[periods, 0] - changes[min(periods + 1, len(changes) - 1), 0])
    violation = 0.0 if periods else 3 * (used - 1) + _LEAST_VIOLATION
    _set_score(chain, row, (-cost, violation, -model.tip_weight * saving * nearness**2, wear, float(periods)))


@native
def _penalised(totals: Floats, move_cost: float, penalty: float) -> float:
    value = totals[VALUE] - move_cost * totals[col.MOVED]
    return float(totals[GUIDANCE] - value + penalty * totals[col.ALL_VIOLATION])


@native
def _adapted(penalty: float, least: float, violation: float) -> float:
    """The penalty rises while a violation lasts, and starts again from its least if that does not help."""
    penalty *= 1.1 if violation > NO_VIOLATION else 0.95
    return penalty if least < penalty <= _PENALTY_RANGE * least else least


@native
def _improves(best: Floats, value: float, violation: float) -> bool:
    if abs(violation - best[VIOLATION]) > NO_VIOLATION:
        return bool(violation < best[VIOLATION])
    return bool(value > best[VALUE] + 1e-10 * abs(value))


@native
def cost(model: Model, chain: Chain) -> float:
    return _penalised(chain.accepted_totals, model.move_cost, chain.penalty[0])


@native
def delta(model: Model, chain: Chain, move: Move, threshold: float) -> float:
    """It also records the best design, because a move that the guidance rejects may still give one."""
    totals, counters, all_stations = chain.totals, chain.counters, move.touches_everything
    counters[col.JOURNAL_LENGTH], counters[col.UNTIL_REVIEW] = 0, counters[col.UNTIL_REVIEW] - 1
    if counters[col.UNTIL_REVIEW] < 0:
        counters[col.UNTIL_REVIEW] = 4 * len(chain.place)
        chain.penalty[0] = _adapted(chain.penalty[0], model.least_penalty, totals[col.ALL_VIOLATION])
    before = _penalised(chain.accepted_totals, model.move_cost, chain.penalty[0])

    for product in range(len(model.products)):
        if move.touches_everything or move.products >> product & 1:
            all_stations |= _score_product(model, chain, product)
    # Scoring every station is slow, and their tips seldom make up for a much longer cycle.
    estimate = totals[GUIDANCE] - totals[VALUE] + chain.penalty[0] * totals[VIOLATION] - model.tip_saving
    if estimate > before + threshold and not move.touches_everything and totals[col.ALL_VIOLATION] <= NO_VIOLATION:
        return math.inf
    for each in range(len(model.stations) if all_stations else 2 * move.relocation_count):
        _score_station(model, chain, each if all_stations else chain.relocations[each >> 1, 1 + (each & 1)])
    violation = totals[VIOLATION] + totals[col.CLASHES] + max(totals[col.MOVED] - model.max_moves, 0.0)
    for window in range(len(model.crew_room)):
        violation += max(totals[col.FIRST_WINDOW + window] - model.crew_room[window], 0) / (1 + model.crew_room[window])
    totals[col.ALL_VIOLATION], value = violation, totals[VALUE] - model.move_cost * totals[col.MOVED]

    if _improves(chain.best, value, violation):
        chain.best[VALUE], chain.best[VIOLATION] = value, violation
        for block in range(len(chain.place)):
            chain.best_place[block] = chain.place[block]
        for product in range(len(chain.pace)):
            chain.best_pace[product] = chain.pace[product]
    return _penalised(totals, model.move_cost, chain.penalty[0]) - before if counters[col.IS_SCORED] else 0.0


@native
def commit(_model: Model, chain: Chain, _move: Move) -> None:
    chain.counters[col.IS_SCORED] = 1
    for column in range(len(chain.totals)):
        chain.accepted_totals[column] = chain.totals[column]


@native
def restore_scores(chain: Chain) -> None:
    for entry in range(chain.counters[col.JOURNAL_LENGTH] - 1, -1, -1):
        for column in range(PERIODS + 1):
            chain.scores[chain.journal_rows[entry], column] = chain.journal[entry, column]
    for column in range(len(chain.totals)):
        chain.totals[column] = chain.accepted_totals[column]
