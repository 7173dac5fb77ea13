"""Reads the parts and the flows as a body of work."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import column, index, references
from plantopt_kernels.problems.turret_punch.instance.batches import (
    OrderedRoute,
    Pair,
    check_unswept,
    ordered_batches,
    ordered_route,
    staged_batches,
)
from plantopt_kernels.problems.turret_punch.instance.press import Batch, Routes, Tools, Turret
from plantopt_kernels.validation import Faults, quote, refuse

# A report lists the tools of every part and nest, so these two limits bound its size and the checker's work.
_MAX_TOOL_USES, _MAX_LISTED_CHARACTERS = 2_000_000, 64_000_000


class Parts(NamedTuple):
    number: dict[str, int]
    demand: Floats
    # NaN where it is not given.
    area: Floats
    # [part, tool]
    uses: Bools
    ordered: list[OrderedRoute]
    # For each part whose own rules say more than its tools' stages: those rules.
    pairs: dict[int, list[Pair]]


def read_parts(instance: api.Instance, turret: Turret, tools: Tools, faults: Faults) -> Parts:
    rows, stage = instance.parts, tools.stage.tolist()
    number, uses, listed_tools = index(rows), np.zeros((len(rows), len(tools.ids)), bool), []
    for at, row in enumerate(rows):
        named = faults.references(f"instance.parts[{at}].tool_ids", row.tool_ids, tools.number, "tool")
        listed_tools.append(list(dict.fromkeys(named)))
        uses[at, listed_tools[-1]] = True
    check_tool_uses("instance.parts", uses.sum(axis=0), tools)
    precedences = _read_precedences(instance, number, uses, tools, faults)
    with_rules, own_pairs = [], {}
    for at, (row, own) in enumerate(cancellable(zip(rows, listed_tools, strict=True))):
        path, is_swept = f"instance.parts[{at}]", turret.is_swept
        if own and (pairs := precedences[at] + _read_order(path, row, own, uses[at], tools, faults)):
            if (route := ordered_route(at, own, pairs, stage)) is None:
                faults.add(path, "has order rules that contradict each other or its tools' stages")
                continue
            with_rules.append(route)
            if within_stages := [pair for pair in pairs if stage[pair[0]] == stage[pair[1]]]:
                own_pairs[at] = within_stages
            is_swept = bool(route.stages_on(is_swept))
        if not is_swept:
            check_unswept(f"{path}.tool_ids", len(own), faults)
    return Parts(number, column(rows, "demand"), column(rows, "area_m2", np.nan), uses, with_rules, own_pairs)


def check_tool_uses(path: str, use_counts: Ints, tools: Tools) -> None:
    """`use_counts` says how many parts and nests use each tool."""
    uses, characters = use_counts.sum(), use_counts @ [len(tool_id) for tool_id in tools.ids]
    if uses > _MAX_TOOL_USES or characters > _MAX_LISTED_CHARACTERS:
        size = f"bring the uses of a tool by a part or a nest to {uses:,}, with {characters:,} characters of ids"
        refuse(path, f"{size}; the limits are {_MAX_TOOL_USES:,} and {_MAX_LISTED_CHARACTERS:,}")


def _read_precedences(
    instance: api.Instance, parts: dict[str, int], uses: Bools, tools: Tools, faults: Faults
) -> dict[int, list[Pair]]:
    pairs = defaultdict(list)
    for at, row in enumerate(cancellable(instance.precedences)):
        path, fields = f"instance.precedences[{at}]", ("before_tool_id", "after_tool_id")
        if (part := faults.reference(path, row, "part_id", parts, "part")) is None:
            continue
        before, after = (_own_tool(path, row, field, row.part_id, uses[part], tools, faults) for field in fields)
        if before is not None and after is not None:
            pairs[part].append((before, after))
    return pairs


def _own_tool(
    path: str, row: api.Part | api.Precedence, field: str, part_id: str, uses: Bools, tools: Tools, faults: Faults
) -> int | None:
    """The tool that a field names, if the part uses it."""
    tool = tools.number[getattr(row, field)]
    if not uses[tool]:
        faults.add(f"{path}.{field}", f"part {quote(part_id)} does not use tool {quote(tools.ids[tool])}")
        return None
    return tool


def _read_order(path: str, row: api.Part, own: list[int], uses: Bools, tools: Tools, faults: Faults) -> list[Pair]:
    """The part's fixed order and its first and last tool, as pairs."""
    pairs = list(pairwise(own)) if row.fixed_order else []
    if row.fixed_order and len(own) < len(row.tool_ids):
        faults.add(f"{path}.tool_ids", "names a tool twice in a fixed order; give such changes as flows")
    if row.first_tool_id and (first := _own_tool(path, row, "first_tool_id", row.id, uses, tools, faults)) is not None:
        pairs += [(first, tool) for tool in own if tool != first]
    if row.last_tool_id and (last := _own_tool(path, row, "last_tool_id", row.id, uses, tools, faults)) is not None:
        pairs += [(tool, last) for tool in own if tool != last]
    return pairs


def read_flows(instance: api.Instance, tools: Tools, faults: Faults) -> tuple[Ints, Floats]:
    """[flow, 2] tools, and counts. A tool that follows itself turns nothing."""
    pairs = np.column_stack([references(instance.flows, field, tools.number) for field in ("from_id", "to_id")])
    counts, turns = column(instance.flows, "count"), pairs[:, 0] != pairs[:, 1]
    if instance.flows and not counts.any():
        faults.add("instance.flows", "has no count above 0; each row needs its number of changes as count")
    return pairs[turns], counts[turns]


def part_routes(parts: Parts, flows: tuple[Ints, Floats], turret: Turret, tools: Tools) -> Routes:
    pairs, counts = flows
    free = np.setdiff1d(np.arange(len(parts.demand)), [route.row for route in parts.ordered])
    batches = staged_batches(free, parts.uses[free], tools.stage, turret.is_swept)
    batches += ordered_batches(parts.ordered, turret.is_swept)
    if len(pairs):
        batches.append(Batch(len(parts.demand) + np.arange(len(pairs)), pairs, (1, 1), None))
    return Routes(np.concatenate([parts.demand, counts]), batches, list(parts.number))
