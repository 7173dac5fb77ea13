"""Conflicts that show without a solver."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.text import first_few
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE, excess, figure, violation
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.check.rules import loops
from plantopt_kernels.problems.robotic_line.design import running_seconds
from plantopt_kernels.problems.robotic_line.exact.bounds import ProfitBounds
from plantopt_kernels.problems.robotic_line.instance.line import LIFE_TOLERANCE, Line

Conflicts = Iterator[common.Violation]

_MOST_CONFLICTS, _MOST_NAMED = 50, 6


def evident_conflicts(line: Line, blocks: Blocks, bounds: ProfitBounds) -> list[common.Violation]:
    """Those of the first kind that has any: the later kinds would only repeat them."""
    kinds = (
        loops(line),
        _unplaceable(line, blocks),
        _out_of_order(line, blocks),
        _too_long(line, blocks),
        _forced(line, blocks),
        too_few_stations(line, bounds),
        _worn_out(line, blocks),
    )
    return next(filter(None, (list(islice(kind, _MOST_CONFLICTS)) for kind in kinds)), [])


def _conflict(line: Line, rule: str, operations: list[int], text: str, amount: float = 1) -> common.Violation:
    """The text goes on from the operations' names."""
    subject = first_few(operations, _MOST_NAMED, line.words)
    ids = [name for each in operations for name in line.names(each)]
    return violation(rule, ids, amount, f"{subject[0].upper()}{subject[1:]}{text}")


def _unplaceable(line: Line, blocks: Blocks) -> Conflicts:
    for block, members in enumerate(blocks.members):
        if block in blocks.incompatibles[block]:
            name = next(name for name, group in line.apart.items() if (blocks.of[group] == block).sum() > 1)
            text = f" must share a station, by together groups and precedences, but group {name} keeps some apart."
            yield _conflict(line, "apart", members, text)
        elif not blocks.allowed[block].any():
            if stranded := [each for each in members if not line.allowed[each].any()]:
                station_id = line.stations.ids[line.pin[stranded[0]]]
                text = f" is pinned to station {station_id}, which cannot reach it."
                yield _conflict(line, "pin", stranded[:1], text)
            else:
                text = " must share a station, and none is allowed for all of them."
                yield _conflict(line, "together", members, text)


def _out_of_order(line: Line, blocks: Blocks) -> Conflicts:
    # The first station that each block can have, and the block whose reach or pin makes it so.
    first, cause = [0] * len(blocks.members), list(range(len(blocks.members)))
    for block, predecessors in enumerate(blocks.predecessors):
        before = max(predecessors, key=first.__getitem__, default=block)
        least, allowed = first[before], blocks.allowed[block]
        if not allowed[least:].any():
            ids, (earlier, *_) = line.stations.ids, blocks.members[cause[before]]
            text = f": the first cannot be before station {ids[least]}, and the second must follow it but cannot"
            text += f" be after station {ids[np.flatnonzero(allowed)[-1]]}."
            yield _conflict(line, "precedence", [earlier, blocks.members[block][0]], text)
            return
        first[block] = least + int(allowed[least:].argmax())
        cause[block] = cause[before] if first[block] == least else block


def _too_long(line: Line, blocks: Blocks) -> Conflicts:
    stations, slowest = line.stations, line.models.max_cycle
    room = (slowest[:, None] + ABSOLUTE_TOLERANCE - stations.overhead) / stations.time_factor
    for model, model_room in enumerate(room):
        for block in np.flatnonzero(~(blocks.allowed & (blocks.time[:, model, None] <= model_room)).any(axis=1)):
            loads = stations.overhead + stations.time_factor * blocks.time[block, model]
            least = loads[blocks.allowed[block]].min()
            text = f": the station's load for model {line.models.ids[model]} would be at least {figure(least)} s"
            text += f", and its slowest cycle is {figure(slowest[model])} s."
            yield _conflict(line, "max_cycle", blocks.members[block], text, least - slowest[model])


def _forced(line: Line, blocks: Blocks) -> Conflicts:
    """By the blocks that have only one station."""
    stations = line.stations
    fixed = np.flatnonzero(blocks.allowed.sum(axis=1) == 1)
    place = blocks.allowed[fixed].argmax(axis=1)
    used = np.unique(place)
    for at in used:
        there = fixed[place == at]
        loads = stations.overhead[at] + stations.time_factor[at] * blocks.time[there].sum(axis=0)
        for model in np.flatnonzero(loads > line.models.max_cycle + ABSOLUTE_TOLERANCE):
            members = [
                each for block in there for each in blocks.members[block] if line.operations.model[each] == model
            ]
            text = f" can only be at station {stations.ids[at]}, and load it with {figure(loads[model])} s; the slowest"
            text += f" cycle is {figure(line.models.max_cycle[model])} s."
            yield _conflict(line, "max_cycle", members, text, excess(loads[model], line.models.max_cycle[model]))
    if len(used) > line.max_stations:
        message = f"Pins and reach need {len(used):,} stations; the limit is {line.max_stations:,}."
        yield violation("max_station_count", [stations.ids[at] for at in used], len(used) - line.max_stations, message)
    least = np.where(blocks.allowed, blocks.moves, len(blocks.of)).min(axis=1)
    if least.sum() > line.max_moves:
        members = [each for block in np.flatnonzero(least) for each in blocks.members[block]]
        text = f": pins, reach or groups force {least.sum():,} of them to move; the limit is {line.max_moves:,}."
        yield _conflict(line, "max_move_count", members, text, least.sum() - line.max_moves)


def too_few_stations(line: Line, bounds: ProfitBounds) -> Conflicts:
    most, slowest = len(bounds.profit) - 1, line.models.max_cycle
    stations = f"{most:,} station{'s' * (most > 1)}"
    for model in np.flatnonzero(bounds.least_load[-1] > slowest + ABSOLUTE_TOLERANCE):
        model_id, least = line.models.ids[model], bounds.least_load[-1, model]
        message = f"Model {model_id} does not fit {stations} at its slowest cycle of {figure(slowest[model])} s."
        yield violation("max_cycle", [model_id], least - slowest[model], message)
    for name, members in line.apart.items():
        if len(members) > most:
            message = f"Group {name} keeps {len(members):,} operations apart, and the line has at most {stations}."
            yield violation("apart", [name], len(members) - most, message)


def _worn_out(line: Line, blocks: Blocks) -> Conflicts:
    wear = blocks.spots @ (running_seconds(line) / line.models.max_cycle)
    life = line.stations.life * (1 + LIFE_TOLERANCE)
    for block in np.flatnonzero(~(blocks.allowed & (wear[:, None] <= life)).any(axis=1)):
        text = f": even at the slowest cycle that is {wear[block]:,.1f} spots between two breaks, which no tip lasts."
        yield _conflict(line, "tip_life", blocks.members[block], text, wear[block] - life[blocks.allowed[block]].max())
    if (total := wear.sum()) > (most := np.sort(life)[-line.max_stations :].sum()):
        message = f"Even at the slowest cycles the line welds {total:,.1f} spots between two breaks"
        yield violation("tip_life", line.stations.ids, total - most, f"{message}; its tips last {most:,.0f} in all.")
