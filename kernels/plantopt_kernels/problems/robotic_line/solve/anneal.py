"""The Numba step of annealing on given stations. Moves keep reach and precedence; all other rules are priced."""

import math
from typing import Any, NamedTuple

from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.problems.robotic_line.instance.line import LIFE_TOLERANCE, PART_TOLERANCE
from plantopt_kernels.search.native import below, native, native_step, uniform

# Columns of Track.models, .stations and .settings.
RUNNING, DEMAND, FASTEST, TARGET, SLOWEST, PROFIT, EXCESS_PROFIT, SUFFICIENT, GOAL = range(9)
YEARLY_COST, OVERHEAD, TIME_FACTOR, LIFE, CHANGE_COST = range(5)
MEAN_TIME, WHOLE_PARTS, MOVE_COST, MAX_MOVES, PRESSURE, PULL, LEAST_PENALTY = range(7)
# Columns of Chain.parts and .totals. The lean is no part of the profit: it only tilts the plateaus.
VALUE, FAULT, LEAN, CLASHES, MOVES, PENALTY = range(6)

NO_FAULT = 1e-7
_SOME_FAULT = 0.02
_REPACE, _SWAP, _CHAIN = 0.03, 0.6, 0.2
_PENALTY_RANGE = 1e4


class Track(NamedTuple):
    """What a search does not change. Stations are those of the subset."""

    # A block's pieces are its time and spots in each of its models.
    first_piece: Any
    piece_model: Any
    pieces: Any
    # For each block, where its befores, afters and enemies begin and end in `links`.
    link_spans: Any
    links: Any
    allowed: Any
    moves: Any
    models: Any
    stations: Any
    settings: Any
    # The changes that a tip of so many periods needs: in the horizon, then in each of the crew's windows.
    changes: Any
    crew_room: Any


class Chain(NamedTuple):
    place: Any
    pace: Any
    work: Any  # [models, stations], like `spots`
    spots: Any
    block_count: Any
    # The blocks of each model and station, as linked lists. A block belongs to the model of its first piece.
    head: Any
    size: Any
    neighbours: Any
    # By model: its cycle, and the cycle that the stations were last scored at.
    cycle: Any
    worn_cycle: Any
    wear: Any
    periods: Any
    crew_need: Any
    # Each model's and then each station's share of the totals.
    parts: Any
    totals: Any
    # The relocations of the move at hand: block, source, target.
    trail: Any
    best_place: Any
    best_pace: Any
    record: Any  # the best's value and fault
    random: Any


@native
def _relocate(track: Track, chain: Chain, block: int, target: int) -> bool:
    """Whether a station opened or closed."""
    source, first = chain.place[block], track.first_piece[block]
    chain.place[block] = target
    for piece in range(first, track.first_piece[block + 1]):
        model = track.piece_model[piece]
        chain.work[model, source] -= track.pieces[piece, 0]
        chain.work[model, target] += track.pieces[piece, 0]
        chain.spots[model, source] -= track.pieces[piece, 1]
        chain.spots[model, target] += track.pieces[piece, 1]
    for link in range(track.link_spans[block, 2], track.link_spans[block, 3]):
        there = chain.place[track.links[link]]
        chain.totals[CLASHES] += int(there == target) - int(there == source)
    chain.totals[MOVES] += track.moves[block, target] - track.moves[block, source]

    model, previous, following = track.piece_model[first], chain.neighbours[block, 0], chain.neighbours[block, 1]
    if previous < 0:
        chain.head[model, source] = following
    else:
        chain.neighbours[previous, 1] = following
    if following >= 0:
        chain.neighbours[following, 0] = previous
    following = chain.head[model, target]
    chain.neighbours[block, 0], chain.neighbours[block, 1], chain.head[model, target] = -1, following, block
    if following >= 0:
        chain.neighbours[following, 0] = block
    chain.size[model, source] -= 1
    chain.size[model, target] += 1
    chain.block_count[source] -= 1
    chain.block_count[target] += 1
    return bool((chain.block_count[source] == 0) | (chain.block_count[target] == 1))


@native
def _set_part(chain: Chain, row: int, value: float, fault: float, lean: float) -> None:
    chain.totals[VALUE] += value - chain.parts[row, VALUE]
    chain.totals[FAULT] += fault - chain.parts[row, FAULT]
    chain.totals[LEAN] += lean - chain.parts[row, LEAN]
    chain.parts[row, VALUE], chain.parts[row, FAULT], chain.parts[row, LEAN] = value, fault, lean


@native
def _score_model(track: Track, chain: Chain, model: int) -> None:
    models, stations = track.models, track.stations
    cycle, overload, strain = chain.pace[model], 0.0, 0.0
    slowest, goal = models[model, SLOWEST] + ABSOLUTE_TOLERANCE / 2, models[model, GOAL]
    for at in range(len(stations)):
        if chain.block_count[at]:
            load = stations[at, OVERHEAD] + stations[at, TIME_FACTOR] * chain.work[model, at]
            cycle = max(cycle, load)
            overload += max(load - slowest, 0.0)
            strain += max(load - goal, 0.0)
    chain.cycle[model] = cycle
    demand = models[model, DEMAND]
    volume = demand * models[model, TARGET] / max(cycle, models[model, FASTEST])
    if track.settings[WHOLE_PARTS]:
        volume = float(int(volume + PART_TOLERANCE))
    revenue = models[model, PROFIT] * min(volume, demand) + models[model, EXCESS_PROFIT] * max(volume - demand, 0.0)
    fault = overload / track.settings[MEAN_TIME] + _SOME_FAULT * (overload > 0)
    _set_part(chain, model, revenue, fault, track.settings[PRESSURE] * strain)


@native
def _score_station(track: Track, chain: Chain, at: int) -> None:
    wear, longest = 0.0, len(track.changes) - 1
    for model in range(len(track.models)):
        wear += track.models[model, RUNNING] / chain.cycle[model] * chain.spots[model, at]
    used, change_cost = wear / track.stations[at, LIFE], track.stations[at, CHANGE_COST]
    periods = int(min((1 + LIFE_TOLERANCE / 2) / max(used, 1e-9), longest))
    for window in range(len(track.crew_room)):
        chain.crew_need[window] += track.changes[periods, window + 1] - track.changes[chain.periods[at], window + 1]
    chain.wear[at], chain.periods[at] = wear, periods
    cost = change_cost * track.changes[periods, 0] + track.stations[at, YEARLY_COST] * (chain.block_count[at] > 0)
    # A station that is nearly light enough for its tip to last one more period is drawn the rest of the way.
    nearness = max(1 - periods * ((periods + 1) * used - 1), 0.0)
    saving = change_cost * (track.changes[periods, 0] - track.changes[min(periods + 1, longest), 0])
    fault = 0.0 if periods else 3 * (used - 1) + _SOME_FAULT
    _set_part(chain, len(track.models) + at, -cost, fault, -track.settings[PULL] * saving * nearness * nearness)


@native
def _fault(track: Track, chain: Chain) -> float:
    fault = chain.totals[FAULT] + chain.totals[CLASHES] + max(chain.totals[MOVES] - track.settings[MAX_MOVES], 0.0)
    for window in range(len(track.crew_room)):
        fault += max(chain.crew_need[window] - track.crew_room[window], 0) / (1 + track.crew_room[window])
    return float(fault)


@native
def _target(track: Track, chain: Chain, block: int, wish: int) -> int:
    """Another station for the block, between its befores and afters: the wish, or else a random one. -1 if none."""
    least, most, here = 0, len(track.stations) - 1, chain.place[block]
    for link in range(track.link_spans[block, 0], track.link_spans[block, 1]):
        least = max(least, chain.place[track.links[link]])
    for link in range(track.link_spans[block, 1], track.link_spans[block, 2]):
        most = min(most, chain.place[track.links[link]])
    if least >= most:
        return -1
    if wish < least or wish > most:
        wish = least + below(chain.random, most - least)
        wish += wish >= here
    return wish if track.allowed[block, wish] else -1


@native
def _new_pace(track: Track, chain: Chain, model: int) -> float:
    """None, or just slow enough for one station's tip to last as long as it does, or one period more."""
    at, draw = below(chain.random, len(track.stations)), uniform(chain.random)
    burden = track.models[model, RUNNING] * chain.spots[model, at]
    periods = max(chain.periods[at] + (draw < 0.4), 1)
    room = track.stations[at, LIFE] / periods - chain.wear[at] + burden / chain.cycle[model]
    needed = 0.0 if draw > 0.8 else burden / max(room, 1e-9)
    return float(min(max(needed, track.models[model, SUFFICIENT]), track.models[model, SLOWEST]))


@native_step
def anneal_step(track: Track, chain: Chain, move_count: int, temperature: float, cooling: float) -> int:
    """The temperature is multiplied by `cooling` after each move."""
    model_count, station_count, block_count = len(track.models), len(track.stations), len(chain.place)
    totals, trail, settings = chain.totals, chain.trail, track.settings
    dearest = 0.0
    for at in range(station_count):
        dearest = max(dearest, 2 * track.stations[at, CHANGE_COST] * track.changes[1, 0])
    energy, fault, scored, until_review = math.inf, 0.0, 0, 0
    for move in range(move_count):
        # The first move changes nothing, and scores everything.
        everything, length, touched, paced, old_pace = move == 0, 0, 0, -1, 0.0
        draw = uniform(chain.random)
        if move and draw < _REPACE:
            paced = below(chain.random, model_count)
            old_pace, touched = chain.pace[paced], 1 << paced
            chain.pace[paced] = _new_pace(track, chain, paced)
        elif move:
            # A block moves; then one from its new station may take its old place, or move on.
            block, wish = below(chain.random, block_count), -1
            for _ in range(len(trail)):
                target = _target(track, chain, block, wish)
                if target < 0:
                    break
                source, model = chain.place[block], track.piece_model[track.first_piece[block]]
                trail[length, 0], trail[length, 1], trail[length, 2] = block, source, target
                length += 1
                for piece in range(track.first_piece[block], track.first_piece[block + 1]):
                    touched |= 1 << track.piece_model[piece]
                everything |= _relocate(track, chain, block, target)
                draw = uniform(chain.random) * length * length
                if draw > _SWAP + _CHAIN or chain.size[model, target] < 2:
                    break
                wish = source if draw < _SWAP else -1
                for _ in range(1 + below(chain.random, chain.size[model, target] - 1)):
                    block = chain.neighbours[block, 1]
            if not length:
                temperature *= cooling
                continue
        limit = energy - temperature * math.log(1 - uniform(chain.random))
        scored += 1
        for undoing in range(2):
            repaced = everything
            for model in range(model_count):
                if everything or touched >> model & 1:
                    _score_model(track, chain, model)
                    repaced |= chain.cycle[model] != chain.worn_cycle[model]
            # Scoring every station is dear, and seldom makes up for a much slower cycle.
            rough = totals[LEAN] - totals[VALUE] + totals[PENALTY] * totals[FAULT]
            if undoing or everything or fault > NO_FAULT or rough <= limit + dearest:
                for at in range(station_count if repaced else 2 * length):
                    _score_station(track, chain, at if repaced else trail[at >> 1, 1 + (at & 1)])
                for model in range(model_count):
                    chain.worn_cycle[model] = chain.cycle[model]
                fault = _fault(track, chain)
                value = totals[VALUE] - settings[MOVE_COST] * totals[MOVES]
                energy = totals[LEAN] - value + totals[PENALTY] * fault
                if fault < chain.record[FAULT] - NO_FAULT or (
                    fault < chain.record[FAULT] + NO_FAULT and value > chain.record[VALUE] + 1e-10 * abs(value)
                ):
                    chain.record[VALUE], chain.record[FAULT] = value, fault
                    for block in range(block_count):
                        chain.best_place[block] = chain.place[block]
                    for model in range(model_count):
                        chain.best_pace[model] = chain.pace[model]
                if undoing or energy <= limit:
                    break
            for step in range(length - 1, -1, -1):
                _relocate(track, chain, trail[step, 0], trail[step, 1])
            if paced >= 0:
                chain.pace[paced] = old_pace
        temperature *= cooling
        until_review -= 1
        if until_review < 0:
            # A fault gets dearer while it lasts, and cheap again if that does not help.
            until_review = 4 * block_count
            penalty = max(totals[PENALTY] * (1.1 if fault > NO_FAULT else 0.95), settings[LEAST_PENALTY])
            penalty = settings[LEAST_PENALTY] if penalty > _PENALTY_RANGE * settings[LEAST_PENALTY] else penalty
            energy += (penalty - totals[PENALTY]) * fault
            totals[PENALTY] = penalty
    return scored
