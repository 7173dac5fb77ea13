"""Reads the operations and the tables that refer to them."""

import graphlib
from collections.abc import Sequence

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Ints
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.columns import column, references
from plantopt_kernels.problems.robotic_line.instance.line import NOWHERE, Models, Operations, Stations
from plantopt_kernels.validation import Faults, listed, quote, refuse

MAX_SECONDS = 1e6
MAX_PRECEDENCES = 50_000


def read_operations(instance: api.Instance, stations: Stations, models: Models, faults: Faults) -> Operations:
    rows = instance.operations
    if not instance.HasField("spot_seconds") and any(r.spot_count and not r.HasField("time_seconds") for r in rows):
        faults.add("instance.spot_seconds", "is required, because some operations have no time_seconds")
    model, spots = references(rows, "model_id", models.number), column(rows, "spot_count").astype(np.int64)
    time = column(rows, "time_seconds", np.nan)
    time = np.where(np.isnan(time), instance.approach_seconds + instance.spot_seconds * spots, time)
    reach = np.ones((len(rows), len(stations.ids)), bool)
    for at, row in enumerate(rows):
        path = f"instance.operations[{at}]"
        if time[at] > MAX_SECONDS:
            faults.add(f"{path}.spot_count", f"makes the operation take more than {MAX_SECONDS:,.0f} s")
        if names := row.allowed_station_ids:
            reach[at] = False
            reach[at, faults.references(f"{path}.allowed_station_ids", names, stations.number, "station")] = True
    number = {(row.model_id, row.id): at for at, row in enumerate(rows)}
    return Operations([row.id for row in rows], number, model, spots, time, reach)


def _find(path: str, model_id: str, operation_id: str, operations: Operations, faults: Faults) -> int | None:
    checkpoint()
    operation = operations.number.get((model_id, operation_id))
    if operation is None:
        faults.add(
            path, f"model {quote(model_id)} has no operation {quote(operation_id)}" if operation_id else "is required"
        )
    return operation


def read_assignments(
    table: str,
    rows: Sequence[api.Assignment],
    stations: Stations,
    models: Models,
    operations: Operations,
    faults: Faults,
) -> Ints:
    """Each operation's station, or NOWHERE."""
    placed = np.full(len(operations.ids), NOWHERE)
    for at, row in enumerate(rows):
        path = f"{table}[{at}]"
        if faults.reference(path, row, "model_id", models.number, "model") is None:
            continue
        operation = _find(f"{path}.operation_id", row.model_id, row.operation_id, operations, faults)
        station = faults.reference(path, row, "station_id", stations.number, "station")
        if operation is not None and station is not None:
            if placed[operation] != NOWHERE:
                faults.add(f"{path}.operation_id", "an earlier row is for the same operation")
            placed[operation] = station
    return placed


def read_precedences(instance: api.Instance, operations: Operations, faults: Faults) -> Ints:
    """[pairs, 2], from the table and from the operations' own rows."""
    listed_count = sum(len(row.predecessor_ids) + len(row.successor_ids) for row in instance.operations)
    if (count := listed_count + len(instance.precedences)) > MAX_PRECEDENCES:
        refuse("instance.operations", f"make {count:,} precedences in all; the limit is {MAX_PRECEDENCES:,}")
    pairs = []
    for at, row in enumerate(instance.precedences):
        path = f"instance.precedences[{at}]"
        before = _find(f"{path}.before_operation_id", row.model_id, row.before_operation_id, operations, faults)
        after = _find(f"{path}.after_operation_id", row.model_id, row.after_operation_id, operations, faults)
        pairs.append((before, after))
    for at, own in enumerate(instance.operations):
        for field in ("predecessor_ids", "successor_ids"):
            path = f"instance.operations[{at}].{field}"
            for text in getattr(own, field):
                if (other := _find(path, own.model_id, text, operations, faults)) == at:
                    faults.add(path, "names the operation itself")
                pairs.append((other, at) if field == "predecessor_ids" else (at, other))
    return np.array([pair for pair in dict.fromkeys(pairs) if None not in pair], np.int64).reshape(-1, 2)


def order_or_loop(count: int, precedences: Ints) -> tuple[list[int], list[int]]:
    predecessors: dict[int, list[int]] = {operation: [] for operation in range(count)}
    for before, after in precedences.tolist():
        predecessors[after].append(before)
    try:
        return list(graphlib.TopologicalSorter(predecessors).static_order()), []
    except graphlib.CycleError as error:
        return list(range(count)), error.args[1][:-1]


def read_groups(
    instance: api.Instance, table: str, operations: Operations, faults: Faults, warnings: list[Notice]
) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for at, row in enumerate(getattr(instance, table)):
        operation = _find(f"instance.{table}[{at}].operation_id", row.model_id, row.operation_id, operations, faults)
        if operation is not None:
            groups.setdefault(row.group, []).append(operation)
    if lone := [name for name, members in groups.items() if len(members) == 1]:
        text = f"These groups of {table} have only one operation, so they have no effect: {listed(lone)}."
        warnings.append(warning("group_of_one", text, lone))
    return groups
