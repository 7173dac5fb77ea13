"""A validated frame, as arrays. Units are SI."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools, Floats, Ints

GRAVITY = 9.80665
# A utilization passes up to this.
MAX_UTILIZATION = 1 + 1e-6
# The utilization of a design whose stiffness matrix is too ill-conditioned to solve; none is reported as larger.
ILL_CONDITIONED = 1e15
FREEDOMS = ("ux", "uy", "uz", "rx", "ry", "rz")

# For each group, a row number of the stock.
Design = Ints


class Properties(NamedTuple):
    """Of some sections. One that a section lacks is 1 here, and is never used."""

    area: Floats
    iy: Floats
    iz: Floats
    j: Floats
    wy: Floats
    wz: Floats
    wt: Floats
    avy: Floats
    avz: Floats
    alpha: Floats

    def at(self, rows: Ints) -> "Properties":
        return Properties(*(column[rows] for column in self))


@dataclass(frozen=True)
class Stock:
    number_of: dict[str, int]
    ids: list[str]
    properties: Properties
    # [section, property]
    known: Bools
    prices: Floats | None


@dataclass(frozen=True)
class Groups:
    number_of: dict[str, int]
    ids: list[str]
    # [group, property]: what its members cannot do without.
    needs: Bools
    # The sections that each may take, by rising area.
    options: list[Ints]
    pinned: dict[int, int]


@dataclass(frozen=True)
class Members:
    ids: list[str]
    ends: Ints
    length: Floats
    # [member, local axis, global axis]
    axes: Floats
    group: Ints
    material_ids: list[str]
    is_truss: Bools
    # A frame member does, and so does a truss member with a load across it other than its own weight.
    bends: Bools
    # [member, end, about y or z]; all true for a truss member.
    released: Bools
    elastic_modulus: Floats
    shear_modulus: Floats
    density: Floats
    strength: Floats
    # [member, about y or z]
    buckling_length: Floats
    # 0 for no limit.
    span_ratio: Floats
    roof_width: Floats
    pieces: list[str]


@dataclass(frozen=True)
class Nodes:
    ids: list[str]
    xyz: Floats
    # These two are [node, freedom]. An unknown is -1 where the freedom is held, or is a rotation that nothing resists.
    held: Bools
    unknown: Ints
    unknown_count: int
    # No member joins two unknowns that are further apart.
    bandwidth: int


@dataclass(frozen=True)
class Loads:
    """By combination, in global axes. The weight of the members depends on the design, so it is apart."""

    ids: list[str]
    for_strength: Bools
    for_service: Bools
    on_nodes: Floats
    on_members: Floats
    self_weight: Floats
    roof_mass_per_area: float


@dataclass(frozen=True)
class Limits:
    # [node, axis]; inf for none.
    displacement: Floats
    member_buckling: bool
    material_factor: float
    # 0 for no limit.
    frequency: float
    buckling_factor: float


@dataclass(frozen=True)
class Goal:
    objective_names: tuple[str, ...]
    max_section_count: int
    report_modes: bool
    brief_report: bool


@dataclass(frozen=True)
class Frame:
    stock: Stock
    groups: Groups
    nodes: Nodes
    members: Members
    loads: Loads
    limits: Limits
    goal: Goal
    notices: list[Notice]

    def by_group(self, of_members: Floats) -> Floats:
        return np.bincount(self.members.group, of_members, len(self.groups.ids)).astype(np.float64)

    def table(self, objective: str) -> Floats:
        """[group, section]: what that choice adds to "mass" or to "cost"."""
        if objective == "mass":
            return np.outer(self.by_group(self.members.length * self.members.density), self.stock.properties.area)
        prices = np.zeros(len(self.stock.ids)) if self.stock.prices is None else self.stock.prices
        return np.outer(self.by_group(self.members.length), prices)
