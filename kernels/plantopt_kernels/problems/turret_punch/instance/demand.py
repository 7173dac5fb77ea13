"""Reads the parts and the flows as a body of work."""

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
from plantopt_kernels.problems.turret_punch.instance.press import Batch, Routes, Tools, Turret
from plantopt_kernels.problems.turret_punch.instance.tools import references
from plantopt_kernels.validation import Faults, quote


class Parts(NamedTuple):
    number: dict[str, int]
    demand: Floats
    # NaN where it is not given.
    area: Floats
    # [part, tool]
    uses: Bools
    ruled: list[Ruled]
    # For each part whose own rules say more than its tools' stages: [pair, 2] tools, the earlier one first.
    pairs: dict[int, Ints]


def read_parts(instance: api.Instance, turret: Turret, tools: Tools, faults: Faults) -> Parts:
    rows = instance.parts
    number = faults.index("instance.parts", rows)
    demand, area, uses = np.zeros(len(rows)), np.zeros(len(rows)), np.zeros((len(rows), len(tools.ids)), bool)
    pairs = _read_precedences(instance, number, tools, faults)
    with_rules, own_pairs = [], {}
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
            earlier = _read_rules(path, row, own, pairs.get(at, []), tools, faults)
            if (route := ruled(at, own, earlier)) is None:
                faults.add(path, "has order rules that contradict each other or its tools' stages")
                continue
            with_rules.append(route)
            if len(slots := np.argwhere(earlier & (tools.stage[own][:, None] == tools.stage[own]))):
                own_pairs[at] = np.array(own)[slots]
            is_swept = bool(route.stages_on(is_swept))
        if not is_swept:
            check_unswept(f"{path}.tool_ids", len(own), faults)
    return Parts(number, demand, area, uses, with_rules, own_pairs)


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
    if instance.flows and not any(row.count for row in instance.flows):
        faults.add("instance.flows", "has no count above 0; each row needs its number of changes as count")
    return np.array(pairs, np.int64).reshape(-1, 2), np.array(counts)


def part_routes(parts: Parts, flows: tuple[Ints, Floats], turret: Turret, tools: Tools) -> Routes:
    pairs, counts = flows
    free = np.setdiff1d(np.arange(len(parts.demand)), [route.row for route in parts.ruled])
    batches = staged_batches(free, parts.uses[free], tools.stage, turret.is_swept)
    batches += ruled_batches(parts.ruled, turret.is_swept)
    if len(pairs):
        batches.append(Batch(len(parts.demand) + np.arange(len(pairs)), pairs, (1, 1), None))
    return Routes(np.concatenate([parts.demand, counts]), batches, list(parts.number))
