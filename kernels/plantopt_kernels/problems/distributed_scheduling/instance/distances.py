"""Reads the distances between machines. No trip is free because its row is missing."""

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.notices import Notice, note
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Operations
from plantopt_kernels.validation import Faults, listed, quote


def read_distances(instance: api.Instance, faults: Faults, warnings: list[Notice]) -> tuple[Floats, Bools]:
    """Between machines: the lengths, and which of them are unknown. Rows may name spare locations, as a chart does."""
    places = _places(instance)
    number = {place: at for at, place in enumerate(dict.fromkeys(places))}
    lengths = np.full((len(number), len(number)), np.nan if instance.distances else 0.0)
    np.fill_diagonal(lengths, 0)
    seen: set[tuple[str, str]] = set()
    for at, row in enumerate(instance.distances):
        path = f"instance.distances[{at}]"
        length = faults.number(path, row, "length")
        if faults.id(f"{path}.from_id", row.from_id) & faults.id(f"{path}.to_id", row.to_id):
            faults.unique(f"{path}.to_id", (row.from_id, row.to_id), seen, "trip")
        if row.from_id in number and row.to_id in number:
            lengths[number[row.from_id], number[row.to_id]] = length
    spare = sorted({place for trip in seen for place in trip} - number.keys())
    unlisted = np.isnan(lengths)
    rows_of_pair = (2 - unlisted.astype(np.int8) - unlisted.T)[np.triu_indices(len(number), 1)]
    if spare and not ((rows_of_pair == 1).all() or (rows_of_pair == 2).all()):
        # A name that fits nothing, beside a gap in a whole or a half table, is a slip and not a spare location.
        _refuse_spare(instance, number, faults)
    elif spare:
        text = f"No machine stands at these locations of the distances: {listed(spare)}."
        warnings.append(note("location_unused", text, spare))
    if mirrored := int((unlisted & ~unlisted.T).sum()):
        text = f"Trips that are given one way only are taken to be as long the other way: {mirrored:,}."
        warnings.append(note("distances_mirrored", text))
    at_place = [number[place] for place in places]
    lengths = np.where(unlisted, lengths.T, lengths).take(at_place, axis=0).take(at_place, axis=1)
    return np.nan_to_num(lengths), np.isnan(lengths)


def check_trips(instance: api.Instance, unknown: Bools, operations: Operations, faults: Faults) -> None:
    """Refuses the first trip that some job can make and that has no distance."""
    if not unknown.any():
        return
    seen: set[tuple[tuple[int, ...], ...]] = set()
    for later in range(len(operations.ids)):
        if (earlier := operations.previous(later)) < 0:
            continue
        ends = tuple(operations.durations[earlier]), tuple(operations.durations[later])
        if ends not in seen and all(ends) and len(missing := np.argwhere(unknown[np.ix_(*ends)])):
            origin, target = (quote(_places(instance)[able[at]]) for able, at in zip(ends, missing[0], strict=True))
            job_id = quote(instance.operations[operations.row_numbers[later]].job_id)
            faults.add("instance.distances", f"lacks the trip from {origin} to {target}, which job {job_id} can make")
            return
        seen.add(ends)


def _places(instance: api.Instance) -> list[str]:
    return [machine.location_id or machine.id for machine in instance.machines]


def _refuse_spare(instance: api.Instance, places: dict[str, int], faults: Faults) -> None:
    for at, row in enumerate(instance.distances):
        for field in ("from_id", "to_id"):
            if getattr(row, field).strip():
                faults.reference(f"instance.distances[{at}]", row, field, places, "machine at the location")
