"""Reads the set-up times into a matrix for each kind of machine, and refuses a changeover given one way only."""

from typing import NamedTuple

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.notices import Notice, note, warning
from plantopt_kernels.arrays import Bools
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Machines, Operations, Setups
from plantopt_kernels.validation import Faults, listed, quote

MAX_SETUP_CELLS = 4_000_000
_FIRST_RUN, _ANY_OTHER = -1, -2
_ALL_MACHINES, _NO_ROW = -1, -1
_MOST_QUESTIONS = 20


class _Entry(NamedTuple):
    machine: int
    before: int
    after: int
    time: float
    row: int

    @property
    def strength(self) -> tuple[bool, bool, bool]:
        """A first set-up prevails over a changeover, a machine's own row over one for all, a named family over any."""
        return self.before == _FIRST_RUN, self.machine != _ALL_MACHINES, self.before != _ANY_OTHER


def read_setups(
    instance: api.Instance, machines: Machines, operations: Operations, faults: Faults, warnings: list[Notice]
) -> Setups:
    family = _families(instance, operations, faults, warnings)
    entries = _entries(instance, machines, family)
    own = {machine: at for at, machine in enumerate(sorted({entry.machine for entry in entries} | {_ALL_MACHINES}))}
    shape = (len(own), len(family) + 1, len(family))
    if np.prod(shape) > MAX_SETUP_CELLS:
        reason = f"{len(family) - 1:,} families, and {len(own) - 1:,} machines with rows of their own"
        faults.add("instance.changeovers", f"{reason}, need {np.prod(shape):,} cells; the limit is {MAX_SETUP_CELLS:,}")
        faults.raise_any()
    # Which entry decides each cell.
    source = np.full(shape, _NO_ROW)
    for at, (machine, before, after, _, _) in enumerate(cancellable(entries)):
        profiles = slice(None) if machine == _ALL_MACHINES else own[machine]
        if before == _ANY_OTHER:
            source[profiles, :after, after] = source[profiles, after + 1 :, after] = at
        else:
            source[profiles, before, after] = at
    setups = Setups(
        np.array([family.get(name, 0) for name in operations.family_names], np.int64),
        np.array([own.get(machine, 0) for machine in range(len(machines.ids))], np.int64),
        np.array([*(entry.time for entry in entries), 0.0])[source],
        family,
    )
    gaps = _possible(instance, operations, setups, source[:, :-1] == _NO_ROW)
    is_named = np.array([*(entry.before > 0 and entry.time > 0 for entry in entries), False])
    # The entries that give a gap's other direction.
    opposite = np.unique(source[:, :-1].transpose(0, 2, 1)[gaps])
    for at in opposite[is_named[opposite]][:_MOST_QUESTIONS]:
        _ask_for_the_way_back(instance, entries[at].row, faults)
    if gaps.any():
        pairs = np.argwhere(gaps.any(axis=0))
        ids = [list(family)[each] for each in pairs[0]]
        example = f"from {quote(ids[0])} to {quote(ids[1])}"
        text = f"Changeovers that have no row take no time: {len(pairs):,}, such as {example}."
        warnings.append(warning("changeover_unlisted", text, ids))
    return setups


def _families(instance: api.Instance, operations: Operations, faults: Faults, warnings: list[Notice]) -> dict[str, int]:
    """The number of each family that has times and is in use. A plant's tables may list others too."""
    timed = {row.family for row in instance.first_setups}
    timed.update(name for row in instance.changeovers for name in (row.from_family, row.to_family))
    present = [row.setup_family for row in instance.machines]
    used = [name for name in dict.fromkeys([*operations.family_names, *present]) if name]
    if unused := sorted(timed - {"", *used}):
        warnings.append(note("family_unused", f"No operation has these set-up families: {listed(unused)}.", unused))
    if unlisted := sorted(set(used) - timed):
        text = f"These set-up families have no set-up time: {listed(unlisted)}."
        warnings.append(warning("family_without_times", text, unlisted))
    spelt = {name.strip().casefold(): name for name in unused}
    for at, name in zip(operations.row_numbers, operations.family_names, strict=True) if spelt and unlisted else ():
        if name not in timed and (meant := spelt.get(name.strip().casefold())):
            message = f"{quote(name)} has no set-up time; did you mean {quote(meant)}?"
            faults.add(f"instance.operations[{at}].setup_family", message)
    return {name: at for at, name in enumerate(["", *(name for name in used if name in timed)])}


def _entries(instance: api.Instance, machines: Machines, family: dict[str, int]) -> list[_Entry]:
    """The rows of both tables, the weakest first, so that a later one may overwrite an earlier one."""
    entries = []
    for table, field in (("first_setups", "family"), ("changeovers", "to_family")):
        for at, row in enumerate(cancellable(getattr(instance, table))):
            machine = machines.number[row.machine_id] if row.machine_id else _ALL_MACHINES
            after, before = getattr(row, field), getattr(row, "from_family", None)
            earlier = _FIRST_RUN if before is None else family.get(before) if before else _ANY_OTHER
            if earlier is not None and after in family:
                entries.append(_Entry(machine, earlier, family[after], row.setup_time, at))
    return sorted(entries, key=lambda entry: entry.strength)


def _possible(instance: api.Instance, operations: Operations, setups: Setups, pairs: Bools) -> Bools:
    """Narrows a mask of [profile, before, after] to the changeovers that some machine can come to make."""
    pairs = pairs & ~np.eye(len(setups.number), dtype=bool)
    pairs[:, 0] = pairs[:, :, 0] = False
    if not pairs.any():
        return pairs
    runs = np.zeros((len(setups.profile), len(setups.number)), np.float32)
    for able, family in zip(operations.durations, setups.family.tolist(), strict=True):
        runs[list(able), family] = 1
    leaves = runs.copy()
    for machine, row in enumerate(instance.machines):
        leaves[machine, setups.number.get(row.setup_family, 0)] = 1
    for profile in cancellable(np.flatnonzero(pairs.any(axis=(1, 2)))):
        alike = setups.profile == profile
        pairs[profile] &= leaves[alike].T @ runs[alike] > 0
    return pairs


def _ask_for_the_way_back(instance: api.Instance, at: int, faults: Faults) -> None:
    row = instance.changeovers[at]
    back = f"from {quote(row.to_family)} to {quote(row.from_family)}"
    message = f"is given one way only; how long does the changeover {back} take? Add a row for it, with 0 if it is free"
    faults.add(f"instance.changeovers[{at}].setup_time", message)
