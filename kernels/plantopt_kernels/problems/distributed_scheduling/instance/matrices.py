"""Reads the tables that become matrices: distances and set-up times."""

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Machines, Operations, Setups
from plantopt_kernels.validation import Faults, listed, quote

MAX_SETUP_CELLS = 4_000_000
_FIRST_RUN, _ANY_OTHER = -1, -2


def read_distances(instance: api.Instance, faults: Faults, warnings: list[str]) -> Floats:
    """Between machines. Rows may name spare locations, as a layout's chart does; those get a warning."""
    places = [machine.location_id or machine.id for machine in instance.machines]
    number = {place: at for at, place in enumerate(dict.fromkeys(places))}
    lengths = np.full((len(number), len(number)), np.nan)
    seen: set[tuple[str, str]] = set()
    for at, row in enumerate(instance.distances):
        path = f"instance.distances[{at}]"
        length = faults.number(path, row, "length")
        if faults.id(f"{path}.from_id", row.from_id) & faults.id(f"{path}.to_id", row.to_id):
            faults.unique(f"{path}.to_id", (row.from_id, row.to_id), seen, "trip")
        if row.from_id in number and row.to_id in number:
            lengths[number[row.from_id], number[row.to_id]] = length
    if seen:
        spare = {place for trip in seen for place in trip} - number.keys()
        missing = np.argwhere(np.isnan(lengths) & ~np.eye(len(number), dtype=bool))
        if spare and len(missing):
            # A name that fits nothing, beside a trip that is not listed, is a slip and not a spare location.
            for at, row in enumerate(instance.distances):
                for field in ("from_id", "to_id"):
                    if getattr(row, field) in spare and getattr(row, field).strip():
                        faults.reference(f"instance.distances[{at}]", row, field, number, "machine at the location")
        elif spare:
            warnings.append(f"No machine stands at these locations of the distances: {listed(sorted(spare))}.")
        elif len(missing):
            origin, destination = (quote(list(number)[end]) for end in missing[0])
            warnings.append(
                f"Trips without a distance count as 0: {len(missing):,}, such as from {origin} to {destination}."
            )
    at_place = [number[place] for place in places]
    return np.asarray(np.nan_to_num(lengths).take(at_place, axis=0).take(at_place, axis=1))


def read_setups(
    instance: api.Instance, machines: Machines, operations: Operations, faults: Faults, warnings: list[str]
) -> Setups:
    """A plant's tables may list families that no operation has today; those get a warning."""
    timed = {row.family for row in instance.first_setups}
    timed.update(name for row in instance.changeovers for name in (row.from_family, row.to_family))
    present = [row.setup_family for row in instance.machines]
    used = [name for name in dict.fromkeys([*operations.family_names, *present]) if name]
    if unused := timed - {"", *used}:
        warnings.append(f"No operation has these set-up families: {listed(sorted(unused))}.")
    if unlisted := set(used) - timed:
        warnings.append(f"These set-up families have no set-up time: {listed(sorted(unlisted))}.")
    family = {name: at for at, name in enumerate(["", *(name for name in used if name in timed)])}

    entries = []  # (machine or -1, family before, family, time)
    seen: set[tuple[str | None, str, str]] = set()
    for table, field in (("first_setups", "family"), ("changeovers", "to_family")):
        for at, row in enumerate(getattr(instance, table)):
            path = f"instance.{table}[{at}]"
            time = faults.number(path, row, "setup_time")
            machine = faults.reference(path, row, "machine_id", machines.number, "machine") if row.machine_id else -1
            after, before = getattr(row, field), getattr(row, "from_family", None)
            if faults.id(f"{path}.{field}", after):
                faults.unique(f"{path}.{field}", (before, after, row.machine_id), seen, "set-up")
            earlier = _FIRST_RUN if before is None else family.get(before) if before else _ANY_OTHER
            if machine is not None and earlier is not None and after in family:
                entries.append((machine, earlier, family[after], time))

    own = {machine: at for at, machine in enumerate(sorted({entry[0] for entry in entries} | {-1}))}
    shape = (len(own), len(family) + 1, len(family))
    if np.prod(shape) > MAX_SETUP_CELLS:
        reason = f"{len(family) - 1:,} families, and {len(own) - 1:,} machines with rows of their own"
        faults.add("instance.changeovers", f"{reason}, need {np.prod(shape):,} cells; the limit is {MAX_SETUP_CELLS:,}")
        faults.raise_any()
    times = np.zeros(shape)
    # Later writes prevail: a machine's own rows over rows for all, then a named family over any other.
    for machine, earlier, later, time in sorted(entries, key=lambda entry: (entry[0] >= 0, entry[1] != _ANY_OTHER)):
        profiles = slice(None) if machine < 0 else own[machine]
        if earlier == _ANY_OTHER:
            times[profiles, :later, later] = times[profiles, later + 1 : -1, later] = time
        else:
            times[profiles, earlier, later] = time
    return Setups(
        np.array([family.get(name, 0) for name in operations.family_names], np.int64),
        np.array([own.get(machine, 0) for machine in range(len(machines.ids))], np.int64),
        times,
        family,
    )
