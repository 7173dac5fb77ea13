"""The request as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from plantopt.api.truck_load.v1 import truck_load_pb2 as api

from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.validation import Faults

MAX_CRATES = 1000


@dataclass(frozen=True)
class Dock:
    number: dict[str, int]
    mass: Floats
    value: Floats
    pinned: Bools
    capacity: float

    def plan_of(self, loaded: Bools) -> api.Plan:
        return api.Plan(choices=[api.Choice(crate_id=name) for name, at in self.number.items() if loaded[at]])


def read(instance: api.Instance, _goal: api.Goal) -> Dock:
    faults = Faults()
    faults.sizes("instance", instance, {"crates": MAX_CRATES, "pins": MAX_CRATES}, required=["crates"])
    faults.raise_any()
    number = faults.index("instance.crates", instance.crates)
    rows = [(f"instance.crates[{at}]", row) for at, row in enumerate(instance.crates)]
    mass = np.array([faults.number(path, row, "mass_kg", positive=True) for path, row in rows])
    value = np.array([faults.number(path, row, "value") for path, row in rows])
    capacity = faults.number("instance", instance, "capacity_kg")
    faults.raise_any()
    return Dock(number, mass, value, read_choices("instance.pins", instance.pins, number), capacity)


def read_choices(path: str, rows: Sequence[api.Choice], number: dict[str, int]) -> Bools:
    faults = Faults()
    named = [faults.reference(f"{path}[{at}]", row, "crate_id", number, "crate") for at, row in enumerate(rows)]
    faults.raise_any()
    return np.array([at in named for at in number.values()])
