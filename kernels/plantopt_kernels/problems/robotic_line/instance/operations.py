"""Reads the operations and the tables that refer to them."""

import graphlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.robotic_line.instance.line import NOWHERE, Models, Operations, Stations
from plantopt_kernels.validation import Faults, listed, quote

MAX_SECONDS = 1e6
MAX_SPOTS = 1_000_000
MAX_PRECEDENCES = 50_000


def read_operations(instance: api.Instance, stations: Stations, models: Models, faults: Faults) -> Operations:
    rows = instance.operations
    approach = faults.number("instance", instance, "approach_seconds", most=MAX_SECONDS)
    per_spot = faults.optional("instance", instance, "spot_seconds", 1, most=MAX_SECONDS)
    if not instance.HasField("spot_seconds") and any(r.spot_count and not r.HasField("time_seconds") for r in rows):
        faults.add("instance.spot_seconds", "is required, because some operations have no time_seconds")
    number: dict[tuple[int, str], int] = {}
    model, spots, time = np.zeros(len(rows), np.int64), np.zeros(len(rows), np.int64), np.zeros(len(rows))
    reach = np.ones((len(rows), len(stations.ids)), bool)
    for at, row in enumerate(rows):
        path = f"instance.operations[{at}]"
        owner = faults.reference(path, row, "model_id", models.number, "model")
        if faults.id(f"{path}.id", row.id) and owner is not None and number.setdefault((owner, row.id), at) != at:
            faults.add(f"{path}.id", f"{quote(row.id)} is the id of an earlier operation of this model too")
        model[at] = owner or 0
        spots[at] = faults.number(path, row, "spot_count", most=MAX_SPOTS)
        time[at] = faults.optional(path, row, "time_seconds", approach + per_spot * spots[at], most=MAX_SECONDS)
        if time[at] > MAX_SECONDS:
            faults.add(f"{path}.spot_count", f"makes the operation take more than {MAX_SECONDS:,.0f} s")
        if row.allowed_station_ids:
            reach[at] = False
        for station_id in row.allowed_station_ids:
            if station_id in stations.number:
                reach[at, stations.number[station_id]] = True
            else:
                faults.unknown(f"{path}.allowed_station_ids", "station", station_id, stations.number)
    return Operations([row.id for row in rows], number, model, spots, time, reach)


def find_operation(
    path: str, row: Any, models: Models, operations: Operations, faults: Faults, field: str = "operation_id"
) -> int | None:
    if (model := faults.reference(path, row, "model_id", models.number, "model")) is None:
        return None
    text = getattr(row, field)
    operation = operations.number.get((model, text))
    if operation is None:
        missing = f"model {quote(row.model_id)} has no operation {quote(text)}"
        faults.add(f"{path}.{field}", missing if text else "is required")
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
        operation = find_operation(path, row, models, operations, faults)
        station = faults.reference(path, row, "station_id", stations.number, "station")
        if operation is not None and station is not None:
            if placed[operation] != NOWHERE:
                faults.add(f"{path}.operation_id", "an earlier row is for the same operation")
            placed[operation] = station
    return placed


def read_precedences(instance: api.Instance, models: Models, operations: Operations, faults: Faults) -> Ints:
    pairs: dict[tuple[int, int], None] = {}
    for at, row in enumerate(instance.precedences):
        path = f"instance.precedences[{at}]"
        before = find_operation(path, row, models, operations, faults, "before_operation_id")
        if row.model_id in models.number:
            after = find_operation(path, row, models, operations, faults, "after_operation_id")
            if before is not None and after is not None:
                pairs[before, after] = None
    pairs |= dict.fromkeys(_listed_pairs(instance, models, operations, faults))
    return np.array(list(pairs), np.int64).reshape(-1, 2)


def _listed_pairs(
    instance: api.Instance, models: Models, operations: Operations, faults: Faults
) -> Iterator[tuple[int, int]]:
    """The precedences that operations name in their own rows."""
    listed_count = sum(len(row.predecessor_ids) + len(row.successor_ids) for row in instance.operations)
    if (count := listed_count + len(instance.precedences)) > MAX_PRECEDENCES:
        faults.add("instance.operations", f"make {count:,} precedences in all; the limit is {MAX_PRECEDENCES:,}")
        return
    for at, row in enumerate(instance.operations):
        model = models.number.get(row.model_id)
        for field in ("predecessor_ids", "successor_ids") if model is not None else ():
            path = f"instance.operations[{at}].{field}"
            for text in getattr(row, field):
                if (other := operations.number.get((operations.model.item(at), text))) is None:
                    faults.add(path, f"model {quote(row.model_id)} has no operation {quote(text)}")
                elif other == at:
                    faults.add(path, "names the operation itself")
                else:
                    yield (other, at) if field == "predecessor_ids" else (at, other)


def order_or_loop(count: int, precedences: Ints) -> tuple[list[int], list[int]]:
    befores: dict[int, list[int]] = {operation: [] for operation in range(count)}
    for before, after in precedences.tolist():
        befores[after].append(before)
    try:
        return list(graphlib.TopologicalSorter(befores).static_order()), []
    except graphlib.CycleError as error:
        return list(range(count)), error.args[1][:-1]


def read_groups(
    instance: api.Instance, table: str, models: Models, operations: Operations, faults: Faults, warnings: list[Notice]
) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    seen: set[tuple[str, int]] = set()
    for at, row in enumerate(getattr(instance, table)):
        path = f"instance.{table}[{at}]"
        operation = find_operation(path, row, models, operations, faults)
        if faults.id(f"{path}.group", row.group) and operation is not None:
            faults.unique(f"{path}.operation_id", (row.group, operation), seen, "group and operation")
            groups.setdefault(row.group, []).append(operation)
    if lone := [name for name, members in groups.items() if len(members) == 1]:
        text = f"These groups of {table} have only one operation, so they have no effect: {listed(lone)}."
        warnings.append(warning("group_of_one", text, lone))
    return groups
