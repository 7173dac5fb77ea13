"""Reads the distances between machines. No trip is free because its row is missing."""

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.notices import Notice, note
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.distances import mirrored
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Operations
from plantopt_kernels.validation import Faults, listed, quote


def read_distances(instance: api.Instance, faults: Faults, warnings: list[Notice]) -> tuple[Floats, Bools]:
    """The lengths between machines, and which of them are unknown. Rows may also name locations with no machine."""
    places = _places(instance)
    number = {place: at for at, place in enumerate(dict.fromkeys(places))}
    if not instance.distances:
        return np.zeros((len(places), len(places))), np.zeros((len(places), len(places)), bool)
    given = np.full((len(number), len(number)), np.nan)
    seen: set[tuple[str, str]] = set()
    for at, row in enumerate(cancellable(instance.distances)):
        faults.unique(f"instance.distances[{at}].to_id", (row.from_id, row.to_id), seen, "trip")
        if row.from_id in number and row.to_id in number:
            given[number[row.from_id], number[row.to_id]] = row.length
    if spare := sorted({place for trip in seen for place in trip} - number.keys()):
        is_listed = ~np.isnan(given)
        rows_of_pair = (is_listed.astype(np.int8) + is_listed.T)[~np.eye(len(number), dtype=bool)]
        if (rows_of_pair == 1).all() or (rows_of_pair == 2).all():
            text = f"No machine stands at these locations of the distances: {listed(spare)}."
            warnings.append(note("location_unused", text, spare))
        else:
            # An unknown name beside a gap in the table is a misspelling, not a spare location.
            _refuse_spare(instance, number, faults)
    lengths = mirrored("instance.distances", given, list(number), faults, warnings)
    np.fill_diagonal(lengths, np.nan_to_num(lengths.diagonal()))
    at_place = [number[place] for place in places]
    return np.nan_to_num(lengths)[np.ix_(at_place, at_place)], np.isnan(lengths)[np.ix_(at_place, at_place)]


def check_trips(instance: api.Instance, unknown: Bools, operations: Operations, faults: Faults) -> None:
    """Refuses the first trip that some job can make and that has no distance."""
    if not unknown.any():
        return
    # A set of machines is the bits of one integer, so a step costs its able machines and not all pairs of them.
    unknown_from = [int.from_bytes(row.tobytes(), "little") for row in np.packbits(unknown, axis=1, bitorder="little")]
    for later, able in enumerate(cancellable(operations.durations)):
        if (earlier := operations.previous(later)) < 0:
            continue
        targets = sum(1 << machine for machine in able)
        for origin in operations.durations[earlier]:
            if unknown_from[origin] & targets:
                target, places = next(machine for machine in able if unknown[origin, machine]), _places(instance)
                trip = f"from {quote(places[origin])} to {quote(places[target])}"
                job_id = quote(instance.operations[operations.row_numbers[later]].job_id)
                faults.add("instance.distances", f"lacks the trip {trip}, which job {job_id} can make")
                return


def _places(instance: api.Instance) -> list[str]:
    return [machine.location_id or machine.id for machine in instance.machines]


def _refuse_spare(instance: api.Instance, places: dict[str, int], faults: Faults) -> None:
    for at, row in enumerate(instance.distances):
        for field in ("from_id", "to_id"):
            faults.reference(f"instance.distances[{at}]", row, field, places, "machine at the location")
