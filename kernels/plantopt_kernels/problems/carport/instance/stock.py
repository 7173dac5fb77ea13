"""The stock list, and which of its sections each group may take."""

import math

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.columns import column, index, value
from plantopt_kernels.problems.carport.instance.frame import Groups, Members, Properties, Stock
from plantopt_kernels.validation import Faults, quote

# In the order of Properties.
FIELDS = ("area_m2", "iy_m4", "iz_m4", "j_m4", "wy_m3", "wz_m3", "wt_m3", "avy_m2", "avz_m2")
_FOR_BENDING = [at for at, field in enumerate(FIELDS) if field not in ("j_m4", "wt_m3")]


def read_stock(instance: api.Instance, faults: Faults) -> Stock:
    number_of, rows = index(instance.sections), []
    priced = any(row.HasField("price_per_m") for row in instance.sections)
    for number, row in enumerate(instance.sections):
        path = f"instance.sections[{number}]"
        values = [value(row, *pair) for pair in zip(FIELDS, _from_sizes(path, row, faults), strict=True)]
        if math.isnan(values[0]):
            faults.add(f"{path}.area_m2", "is required, unless the sizes of a hollow section are given")
        rows.append([*values, value(row, "imperfection_factor")])
        if priced and not row.HasField("price_per_m"):
            faults.add(f"{path}.price_per_m", "is required, because other sections have a price")
    table = np.array(rows)
    properties = Properties(*np.nan_to_num(table, nan=1.0).T.copy())
    known = ~np.isnan(table[:, : len(FIELDS)])
    return Stock(
        number_of, list(number_of), properties, known, column(instance.sections, "price_per_m") if priced else None
    )


def _from_sizes(path: str, row: api.Section, faults: Faults) -> tuple[float, ...]:
    """The properties of a hollow section; NaN without sizes."""
    sizes = {
        field: size / 1000
        for field in ("depth_mm", "width_mm", "diameter_mm", "wall_mm")
        if (size := value(row, field))
    }
    if not sizes:
        return (math.nan,) * len(FIELDS)
    if set(sizes) not in ({"depth_mm", "width_mm", "wall_mm"}, {"diameter_mm", "wall_mm"}):
        faults.add(f"{path}.wall_mm", "must come with depth_mm and width_mm, or with diameter_mm alone")
        return (1.0,) * len(FIELDS)
    wall = sizes.pop("wall_mm")
    if 2 * wall > min(sizes.values()):
        faults.add(f"{path}.wall_mm", f"must be at most half the outer size, not {row.wall_mm:g}")
        return (1.0,) * len(FIELDS)
    if "diameter_mm" in sizes:
        return _tube(sizes["diameter_mm"], wall)
    return _box(sizes["depth_mm"], sizes["width_mm"], wall)


def _box(depth: float, width: float, wall: float) -> tuple[float, ...]:
    inner_depth, inner_width = depth - 2 * wall, width - 2 * wall
    area = depth * width - inner_depth * inner_width
    iy = (width * depth**3 - inner_width * inner_depth**3) / 12
    iz = (depth * width**3 - inner_depth * inner_width**3) / 12
    # Bredt's formulas, on the wall's centre line.
    enclosed, perimeter = (depth - wall) * (width - wall), 2 * (depth + width - 2 * wall)
    j, wt = 4 * enclosed**2 * wall / perimeter, 2 * enclosed * wall
    share = width / (depth + width)
    return area, iy, iz, j, 2 * iy / depth, 2 * iz / width, wt, area * share, area * (1 - share)


def _tube(diameter: float, wall: float) -> tuple[float, ...]:
    inner = diameter - 2 * wall
    area, i = math.pi / 4 * (diameter**2 - inner**2), math.pi / 64 * (diameter**4 - inner**4)
    w, shear_area = 2 * i / diameter, 2 * area / math.pi
    return area, i, i, 2 * i, w, w, 2 * w, shear_area, shear_area


def read_groups(instance: api.Instance, stock: Stock, members: Members, buckling: bool, faults: Faults) -> Groups:
    number_of = index(instance.groups)
    needs = np.zeros((len(number_of), len(FIELDS)), bool)
    needs[:, : 3 if buckling else 1] = True
    needs[members.group[members.bends, None], _FOR_BENDING] = True
    needs[members.group[~members.is_truss]] = True
    groups = Groups(number_of, list(number_of), needs, [], {})

    for number, pin in enumerate(instance.pins):
        group, section = number_of[pin.group_id], stock.number_of[pin.section_id]
        require_suited(f"instance.pins[{number}].section_id", stock, needs[group], section, faults)
        groups.pinned[group] = section

    used = set(members.group.tolist())
    for number, row in enumerate(instance.groups):
        path = f"instance.groups[{number}]"
        if number not in used:
            faults.add(f"{path}.id", f"no member is in the group {quote(row.id)}")
        allowed = _allowed(f"{path}.section_ids", row, stock, needs[number], faults)
        options = np.array([groups.pinned[number]] if number in groups.pinned else allowed, np.int64)
        groups.options.append(options[np.argsort(stock.properties.area[options], kind="stable")])
    return groups


def _allowed(path: str, row: api.Group, stock: Stock, needs: Bools, faults: Faults) -> Ints:
    is_suited = np.asarray((stock.known | ~needs).all(axis=1))
    if not row.section_ids:
        if not is_suited.any():
            faults.add(path, f"no section suits the group {quote(row.id)}: {_lack(stock, needs, 0)}")
        return np.flatnonzero(is_suited)
    listed = np.unique(np.array(faults.references(path, row.section_ids, stock.number_of, "section"), np.int64))
    for section in listed[~is_suited[listed]]:
        faults.add(path, _lack(stock, needs, section))
    return listed


def require_suited(path: str, stock: Stock, needs: Bools, section: int, faults: Faults) -> None:
    if (needs & ~stock.known[section]).any():
        faults.add(path, _lack(stock, needs, section))


def _lack(stock: Stock, needs: Bools, section: int) -> str:
    missing = ", ".join(np.array(FIELDS)[needs & ~stock.known[section]])
    if needs.all():
        why = "a frame member needs"
    elif needs[_FOR_BENDING].all():
        why = "a truss member needs under a load across it (or put that load on the nodes)"
    else:
        why = "the check of buckling needs (see limits.check_member_buckling)"
    return f"the section {quote(stock.ids[section])} has no {missing}, which {why}"
