"""Reads the parts, the flows and the nests as bodies of work."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.turret_punch.instance.batches import (
    MAX_UNSWEPT_TOOLS,
    Ruled,
    ruled,
    ruled_batches,
    staged_batches,
)
from plantopt_kernels.problems.turret_punch.instance.press import Basis, Batch, Routes, Tools, Turret
from plantopt_kernels.problems.turret_punch.instance.tools import references
from plantopt_kernels.validation import Faults, quote

_FEWEST_NESTS_TO_SPLIT = 20
_HELD_OUT_FRACTION = 0.2


class Parts(NamedTuple):
    number: dict[str, int]
    demand: Floats
    # NaN where it is not given.
    area: Floats
    # [part, tool]
    uses: Bools
    ruled: list[Ruled]


def read_parts(instance: api.Instance, turret: Turret, tools: Tools, faults: Faults) -> Parts:
    rows = instance.parts
    number = faults.index("instance.parts", rows)
    demand, area, uses = np.zeros(len(rows)), np.zeros(len(rows)), np.zeros((len(rows), len(tools.ids)), bool)
    pairs = _read_precedences(instance, number, tools, faults)
    with_rules = []
    for at, row in enumerate(rows):
        path = f"instance.parts[{at}]"
        demand[at] = faults.optional(path, row, "demand", 1)
        area[at] = faults.optional(path, row, "area_m2", np.nan, positive=True)
        if not row.tool_ids:
            faults.add(f"{path}.tool_ids", "needs at least one tool")
        own = list(dict.fromkeys(references(f"{path}.tool_ids", row.tool_ids, tools.number, "tool", faults)))
        uses[at, own] = True
        is_swept = turret.is_swept
        if own and (row.fixed_order or row.first_tool_id or row.last_tool_id or at in pairs):
            route = ruled(at, own, _read_rules(path, row, own, pairs.get(at, []), tools, faults))
            if route is None:
                faults.add(path, "has order rules that contradict each other or its tools' stages")
                continue
            with_rules.append(route)
            is_swept = bool(route.stages_on(is_swept))
        if not is_swept:
            check_unswept(f"{path}.tool_ids", len(own), faults)
    return Parts(number, demand, area, uses, with_rules)


def check_unswept(path: str, tool_count: int, faults: Faults) -> None:
    if tool_count > MAX_UNSWEPT_TOOLS:
        where = "on a grid or a matrix, and where order rules do more than cut the tools into stages"
        faults.add(path, f"needs {tool_count} tools at once; the limit is {MAX_UNSWEPT_TOOLS} {where}")


def _read_precedences(
    instance: api.Instance, parts: dict[str, int], tools: Tools, faults: Faults
) -> dict[int, list[tuple[int, int]]]:
    pairs = defaultdict(list)
    for at, row in enumerate(instance.precedences):
        path = f"instance.precedences[{at}]"
        if (part := faults.reference(path, row, "part_id", parts, "part")) is not None:
            fields = ("before_tool_id", "after_tool_id")
            before, after = (_own_tool(path, row, field, instance.parts[part], tools, faults) for field in fields)
            if before is not None and after is not None:
                pairs[part].append((before, after))
    return pairs


def _own_tool(path: str, row: object, field: str, part: api.Part, tools: Tools, faults: Faults) -> int | None:
    tool = faults.reference(path, row, field, tools.number, "tool")
    if tool is not None and tools.ids[tool] not in part.tool_ids:
        faults.add(f"{path}.{field}", f"part {quote(part.id)} does not use tool {quote(tools.ids[tool])}")
        return None
    return tool


def _read_rules(
    path: str, row: api.Part, own: list[int], pairs: list[tuple[int, int]], tools: Tools, faults: Faults
) -> Bools:
    """[slot, slot]: whether one must come before the other."""
    slots = np.arange(len(own))
    earlier: Bools = tools.stage[own][:, None] < tools.stage[own]
    if row.fixed_order:
        earlier |= slots[:, None] < slots
        if len(own) < len(row.tool_ids):
            faults.add(f"{path}.tool_ids", "names a tool twice in a fixed order; give such changes as flows")
    for field, view in (("first_tool_id", earlier), ("last_tool_id", earlier.T)):
        if getattr(row, field) and (tool := _own_tool(path, row, field, row, tools, faults)) is not None:
            view[own.index(tool)] |= slots != own.index(tool)
    for before, after in pairs:
        earlier[own.index(before), own.index(after)] = True
    return earlier


def read_flows(instance: api.Instance, tools: Tools, faults: Faults) -> tuple[Ints, Floats]:
    """[flow, 2] tools, and counts. A tool that follows itself turns nothing."""
    pairs, counts = [], []
    for at, row in enumerate(instance.flows):
        path = f"instance.flows[{at}]"
        first, second = (faults.reference(path, row, field, tools.number, "tool") for field in ("from_id", "to_id"))
        count = faults.number(path, row, "count")
        if first is not None and second is not None and first != second:
            pairs.append((first, second))
            counts.append(count)
    return np.array(pairs, np.int64).reshape(-1, 2), np.array(counts)


def part_routes(parts: Parts, flows: tuple[Ints, Floats], turret: Turret, tools: Tools) -> Routes:
    pairs, counts = flows
    free = np.setdiff1d(np.arange(len(parts.demand)), [route.row for route in parts.ruled])
    batches = staged_batches(free, parts.uses[free], tools.stage, turret.is_swept)
    batches += ruled_batches(parts.ruled, turret.is_swept)
    if len(pairs):
        batches.append(Batch(len(parts.demand) + np.arange(len(pairs)), pairs, (1, 1), None))
    return Routes(np.concatenate([parts.demand, counts]), batches, list(parts.number))


def read_nests(
    instance: api.Instance, goal: api.Goal, parts: Parts, turret: Turret, tools: Tools, faults: Faults
) -> dict[Basis, Routes]:
    rows = instance.nests
    faults.index("instance.nests", rows)
    count, uses = np.zeros(len(rows)), np.zeros((len(rows), len(tools.ids)), bool)
    for at, row in enumerate(rows):
        path = f"instance.nests[{at}]"
        count[at] = faults.optional(path, row, "count", 1)
        if row.part_ids:
            on_sheet = references(f"{path}.part_ids", row.part_ids, parts.number, "part", faults)
            uses[at] = parts.uses[on_sheet].any(axis=0)
        elif not row.tool_ids:
            faults.add(f"{path}.tool_ids", "needs at least one tool, or a part in part_ids")
        uses[at, references(f"{path}.tool_ids", row.tool_ids, tools.number, "tool", faults)] = True
        if not turret.is_swept:
            check_unswept(path, int(uses[at].sum()), faults)
    held_out = _read_held_out(instance, goal, faults)
    faults.raise_any()
    work = {}
    for basis, chosen in ((api.BASIS_TRAINING_NESTS, ~held_out), (api.BASIS_HELD_OUT_NESTS, held_out)):
        if len(members := np.flatnonzero(chosen)):
            batches = staged_batches(np.arange(len(members)), uses[members], tools.stage, turret.is_swept)
            work[basis] = Routes(count[members], batches, [rows[at].id for at in members.tolist()])
    return work


def _read_held_out(instance: api.Instance, goal: api.Goal, faults: Faults) -> Bools:
    rows = instance.nests
    usual = _HELD_OUT_FRACTION if len(rows) >= _FEWEST_NESTS_TO_SPLIT else 0
    fraction = faults.optional("goal", goal, "held_out_fraction", usual, most=0.9)
    marked = any(row.HasField("held_out") for row in rows)
    if goal.HasField("held_out_fraction") and (marked or not rows or goal.objective == api.OBJECTIVE_PARTS):
        faults.add("goal.held_out_fraction", "is only for the nests objective, with nests that do not set held_out")
    if goal.objective == api.OBJECTIVE_PARTS:
        return np.ones(len(rows), bool)
    if not marked:
        return np.arange(len(rows)) >= max(1, round((1 - fraction) * len(rows)))
    if all(row.held_out for row in rows):
        faults.add("instance.nests", "are all held out, which leaves none to search on")
    return np.array([row.held_out for row in rows])
