"""Reads the past nests as bodies of work, each nest with the order rules of its parts."""

from typing import NamedTuple

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Bools
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import column
from plantopt_kernels.problems.turret_punch.instance.batches import (
    MAX_UNSWEPT_TOOLS,
    check_unswept,
    ordered_batches,
    ordered_route,
    staged_batches,
)
from plantopt_kernels.problems.turret_punch.instance.demand import Parts, check_tool_uses
from plantopt_kernels.problems.turret_punch.instance.press import Basis, Routes, Tools, Turret
from plantopt_kernels.validation import Faults, refuse

# A nest takes over the order rules of its parts, so a short row can stand for much work.
_MAX_RULE_ENTRIES = 1_000_000


class Nests(NamedTuple):
    work: dict[Basis, Routes]
    # For each part: whether some nest has all of its tools.
    covers: Bools
    # The parts whose own order rules some nest cannot keep.
    unordered: set[int]


def read_nests(
    instance: api.Instance, goal: api.Goal, parts: Parts, turret: Turret, tools: Tools, faults: Faults
) -> Nests:
    rows = instance.nests
    count, uses = column(rows, "count"), np.zeros((len(rows), len(tools.ids)), bool)
    is_named, on_sheets = np.zeros(len(parts.demand), bool), []
    for at, row in enumerate(rows):
        path = f"instance.nests[{at}]"
        on_sheets.append(list(dict.fromkeys(faults.references(f"{path}.part_ids", row.part_ids, parts.number, "part"))))
        if row.part_ids:
            uses[at], is_named[on_sheets[-1]] = parts.uses[on_sheets[-1]].any(axis=0), True
        elif not row.tool_ids:
            faults.add(f"{path}.tool_ids", "needs at least one tool, or a part in part_ids")
        uses[at, faults.references(f"{path}.tool_ids", row.tool_ids, tools.number, "tool")] = True
        if not turret.is_swept:
            check_unswept(path, int(uses[at].sum()), faults)
    held_out = _read_held_out(instance, goal, faults)
    faults.raise_any()
    check_tool_uses("instance.nests", parts.uses.sum(axis=0) + uses.sum(axis=0), tools)
    ruled_parts = [[part for part in own if part in parts.pairs] for own in cancellable(on_sheets)]
    _check_rule_count(ruled_parts, uses, parts)
    work, unordered, stage = {}, set[int](), tools.stage.tolist()
    for basis, chosen in ((api.BASIS_TRAINING_NESTS, ~held_out), (api.BASIS_HELD_OUT_NESTS, held_out)):
        members, with_rules = np.flatnonzero(chosen), []
        for place, at in enumerate(cancellable(members.tolist())):
            if not ruled_parts[at]:
                continue
            pairs = (pair for part in ruled_parts[at] for pair in parts.pairs[part])
            route = ordered_route(place, np.flatnonzero(uses[at]).tolist(), pairs, stage)
            if route and (len(route.tools) <= MAX_UNSWEPT_TOOLS or route.stages_on(turret.is_swept)):
                with_rules.append(route)
            else:
                unordered.update(ruled_parts[at])
        if len(members):
            free = np.setdiff1d(np.arange(len(members)), [route.row for route in with_rules])
            batches = staged_batches(free, uses[members[free]], tools.stage, turret.is_swept)
            batches += ordered_batches(with_rules, turret.is_swept)
            work[basis] = Routes(count[members], batches, [rows[at].id for at in members.tolist()])
    return Nests(work, _covered(parts.uses, uses, is_named), unordered)


def _check_rule_count(ruled_parts: list[list[int]], uses: Bools, parts: Parts) -> None:
    pair_counts = np.array([sum(len(parts.pairs[part]) for part in own) for own in cancellable(ruled_parts)], np.int64)
    if (count := pair_counts.sum() + uses[pair_counts > 0].sum()) > _MAX_RULE_ENTRIES:
        size = f"with order rules have {count:,} tools and ordered pairs in all"
        refuse("instance.nests", f"{size}; the limit is {_MAX_RULE_ENTRIES:,}")


def _covered(part_uses: Bools, nest_uses: Bools, is_named: Bools) -> Bools:
    covers, nests_of_tool = is_named.copy(), np.packbits(nest_uses.T, axis=1)
    for part in cancellable(np.flatnonzero(~is_named)) if len(nest_uses) else ():
        covers[part] = np.bitwise_and.reduce(nests_of_tool[part_uses[part]]).any()
    return covers


def _read_held_out(instance: api.Instance, goal: api.Goal, faults: Faults) -> Bools:
    rows = instance.nests
    marked = any(row.HasField("held_out") for row in rows)
    if goal.HasField("held_out_fraction") and (marked or not rows or goal.objective == api.OBJECTIVE_PARTS):
        faults.add("goal.held_out_fraction", "is only for the nests objective, with nests that do not set held_out")
    if goal.objective == api.OBJECTIVE_PARTS:
        return np.ones(len(rows), bool)
    if not marked:
        return np.arange(len(rows)) >= max(1, round((1 - goal.held_out_fraction) * len(rows)))
    if all(row.held_out for row in rows):
        faults.add("instance.nests", "are all held out, which leaves none to search on")
    return np.array([row.held_out for row in rows])
