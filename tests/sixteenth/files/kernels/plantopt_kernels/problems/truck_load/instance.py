"""The request as arrays."""

from dataclasses import dataclass

import numpy as np
from plantopt.api.truck_load.v1 import truck_load_pb2 as api

from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.columns import column, index, references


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
    """The validator has checked each field against its options, and no rule here spans fields."""
    crates, number = instance.crates, index(instance.crates)
    pinned = np.isin(np.arange(len(crates)), references(instance.pins, "crate_id", number))
    return Dock(number, column(crates, "mass_kg"), column(crates, "value"), pinned, instance.capacity_kg)
