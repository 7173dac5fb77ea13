"""The tables of a Report."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from google.protobuf.message import Message

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.carport.check.statics import Analysis
from plantopt_kernels.problems.carport.check.utilization import Utilizations
from plantopt_kernels.problems.carport.instance.frame import Design, Frame

# In the order of Utilizations.
_CHECKS = (api.CHECK_STRESS, api.CHECK_BUCKLING, api.CHECK_DEFLECTION, api.CHECK_DISPLACEMENT)
# A sum of forces this much smaller than its terms is rounding, and is reported as 0.
_ROUNDING = 1e-10
# Protobuf's wire type of a double. With a field number up to 15, its tag is one byte.
_WIRE_DOUBLE = 1
# For the tables that have a row in each combination. Only very long ids take a legal frame past it.
MAX_DETAIL_BYTES = 64 * 2**20


def write_quantities(report: api.Report, frame: Frame, design: Design, mass: Floats, cost: Floats) -> None:
    """What needs no analysis."""
    members = frame.members
    report.mass_kg = mass.sum()
    report.roof_mass_kg = frame.loads.roof_mass_per_area * float(members.roof_width @ members.length)
    counts, lengths = np.bincount(members.group), frame.by_group(members.length)
    for group, name in enumerate(frame.groups.ids):
        report.groups.add(
            group_id=name,
            section_id=frame.stock.ids[design[group]],
            member_count=counts[group],
            length_m=lengths[group],
            mass_kg=mass[group],
            cost=None if frame.stock.prices is None else cost[group],
        )
    _write_cut_list(report, frame, design)


def _write_cut_list(report: api.Report, frame: Frame, design: Design) -> None:
    members, pieces = frame.members, defaultdict[tuple[int, str, int | str], float](float)
    for number, (group, length) in enumerate(zip(members.group.tolist(), members.length.tolist(), strict=True)):
        pieces[group, members.material_ids[number], members.pieces[number] or number] += length
    cuts = defaultdict(list)
    for (group, material, _), length in pieces.items():
        cuts[int(design[group]), material, -round(length, 3)].append(frame.groups.ids[group])
    for (section, material, negated_length), groups in sorted(cuts.items()):
        report.cut_list.add(
            section_id=frame.stock.ids[section],
            material_id=material,
            length_m=-negated_length,
            piece_count=len(groups),
            group_ids=dict.fromkeys(groups),
        )


def write_analysis(report: api.Report, analysis: Analysis, used: Utilizations) -> list[Notice]:
    frame = analysis.frame
    by_combination = np.max([each.max(axis=(1, 2)) for each in used], axis=0)
    governing = int(by_combination.argmax())
    report.utilization, report.governing_combination_id = by_combination[governing], frame.loads.ids[governing]
    _write_checks(report, analysis, used)
    _write_members(report, analysis, used)
    _write_combinations(report, analysis, by_combination)
    _write_bases(report, analysis)
    return [] if frame.goal.brief_report else _write_details(report, analysis, governing)


def _station(analysis: Analysis, check: int, combination: int, member: int, place: int) -> float:
    places = analysis.force_places if check == api.CHECK_STRESS else analysis.deflection_places
    return float(places[combination, member, place] * analysis.frame.members.length[member])


def _write_checks(report: api.Report, analysis: Analysis, used: Utilizations) -> None:
    frame = analysis.frame
    for check, values in zip(_CHECKS, used, strict=True):
        combination, item, place = map(int, np.unravel_index(values.argmax(), values.shape))
        if not (worst := values[combination, item, place]):
            continue
        row = report.checks.add(check=check, utilization=worst, combination_id=frame.loads.ids[combination])
        if check == api.CHECK_DISPLACEMENT:
            row.node_id, row.axis = frame.nodes.ids[item], (api.AXIS_X, api.AXIS_Y, api.AXIS_Z)[place]
        else:
            row.member_id = frame.members.ids[item]
            if check != api.CHECK_BUCKLING:
                row.station_m = _station(analysis, check, combination, item, place)


def _write_members(report: api.Report, analysis: Analysis, used: Utilizations) -> None:
    frame, members = analysis.frame, analysis.frame.members
    # Each is [member, combination and place].
    tables = [values.swapaxes(0, 1).reshape(len(members.ids), -1) for values in used[:3]]
    worst = np.stack([table.max(axis=1) for table in tables], axis=1).tolist()
    places = np.stack([table.argmax(axis=1) for table in tables], axis=1).tolist()
    for number, name in enumerate(cancellable(members.ids)):
        group = report.groups[members.group[number]]
        stress, buckling, deflection = values = worst[number]
        row = report.members.add(
            member_id=name, section_id=group.section_id, stress=stress, buckling=buckling, deflection=deflection
        )
        if not (largest := max(values)):
            continue
        kind = values.index(largest)
        combination, place = divmod(places[number][kind], used[kind].shape[2])
        row.utilization, row.check, row.combination_id = largest, _CHECKS[kind], frame.loads.ids[combination]
        if row.check != api.CHECK_BUCKLING:
            row.station_m = _station(analysis, row.check, combination, number, place)
        if largest > group.utilization:
            group.utilization, group.check = largest, row.check
            group.member_id, group.combination_id = name, row.combination_id


def _write_combinations(report: api.Report, analysis: Analysis, utilization: Floats) -> None:
    loads, (mean, peak) = analysis.frame.loads, analysis.mean_and_peak()
    totals = _without_rounding(analysis.reactions[..., :3].sum(axis=1), analysis.reactions)
    for number, name in enumerate(loads.ids):
        report.combinations.add(
            combination_id=name,
            utilization=utilization[number] if loads.for_strength[number] or loads.for_service[number] else None,
            mean_displacement_m=mean[number],
            peak_displacement_m=peak[number],
            reaction_x_n=totals[number, 0],
            reaction_y_n=totals[number, 1],
            reaction_z_n=totals[number, 2],
        )


def _write_bases(report: api.Report, analysis: Analysis) -> None:
    loads, nodes = analysis.frame.loads, analysis.frame.nodes
    fx, fy, fz, mx, my, _ = np.moveaxis(_without_rounding(analysis.reactions, analysis.reactions), 2, 0)
    actions = {"uplift_n": -fz, "bearing_n": fz, "shear_n": np.hypot(fx, fy), "moment_nm": np.hypot(mx, my)}
    for node in cancellable(np.flatnonzero(nodes.held.any(axis=1))):
        fields: dict[str, Any] = {}
        for field, values in actions.items():
            checked = values[:, node] * loads.for_strength
            if checked.max() > 0:
                fields[field] = checked.max()
                fields[f"{field.partition('_')[0]}_combination_id"] = loads.ids[checked.argmax()]
        # A restraint that only keeps a plane frame in its plane is no base.
        if fields:
            report.bases.add(node_id=nodes.ids[node], **fields)


def _without_rounding(values: Floats, reactions: Floats) -> Floats:
    noise = _ROUNDING * np.abs(reactions).max(axis=(1, 2))
    return np.where(noise < np.abs(values).T, values.T, 0).T


class _Table(NamedTuple):
    """A row for each combination and item. Its fields are those two ids and then the values, in order."""

    rows: Any
    kind: type[Message]
    item_ids: Sequence[str]
    # [combination, item, field]
    values: Floats

    def byte_count(self, combination_ids: Sequence[str]) -> int:
        """A value takes 9 bytes with its tag, and a row at most 9 more for its own tags and lengths."""
        of_items, of_combinations = (len("".join(ids).encode()) for ids in (self.item_ids, combination_ids))
        one_combination = of_items + 9 * (len(self.item_ids) + self.values.size // len(self.values))
        return len(combination_ids) * one_combination + len(self.item_ids) * of_combinations

    def write(self, combination_ids: Sequence[str], combinations: Iterable[int]) -> None:
        """There may be 200,000 rows, and parsing a row's bytes is several times quicker than setting its fields."""
        combination_field, item_field, *fields = self.kind.DESCRIPTOR.fields
        wire = np.empty(self.values.shape[1:], [("tag", "u1"), ("value", "<f8")])
        wire["tag"], size = [field.number << 3 | _WIRE_DOUBLE for field in fields], wire.itemsize * len(fields)
        items = [self.kind(**{item_field.name: item}).SerializeToString() for item in self.item_ids]
        for combination in cancellable(combinations):
            # Adding zero turns -0.0 into 0.0.
            wire["value"] = self.values[combination] + 0.0
            head = self.kind(**{combination_field.name: combination_ids[combination]}).SerializeToString()
            data = wire.tobytes()
            for at, item in enumerate(items):
                self.rows.add().MergeFromString(head + item + data[at * size : (at + 1) * size])


def _write_details(report: api.Report, analysis: Analysis, governing: int) -> list[Notice]:
    frame, forces, names = analysis.frame, analysis.forces, analysis.frame.loads.ids
    supports = np.flatnonzero(frame.nodes.held.any(axis=1))
    ends = np.s_[..., [0, -1]]
    columns = [forces.axial[ends], forces.shear_y[ends], forces.shear_z[ends], forces.torque[..., :1]]
    for moment in (forces.moment_y, forces.moment_z):
        columns += [moment[ends], np.abs(moment).max(axis=-1, keepdims=True)]
    tables = (
        _Table(report.displacements, api.Displacement, frame.nodes.ids, analysis.displacements),
        _Table(
            report.reactions, api.Reaction, [frame.nodes.ids[at] for at in supports], analysis.reactions[:, supports]
        ),
        _Table(report.forces, api.MemberForces, frame.members.ids, np.concatenate(columns, axis=-1)),
    )
    size = sum(table.byte_count(names) for table in tables)
    for table in tables:
        table.write(names, range(len(names)) if size <= MAX_DETAIL_BYTES else [governing])
    for name, (x, y, z) in zip(frame.members.ids, analysis.shape[governing].mT.tolist(), strict=True):
        report.shape.add(member_id=name, ux_m=x, uy_m=y, uz_m=z)
    if size <= MAX_DETAIL_BYTES:
        return []
    text = (
        f"Displacements, reactions and forces are listed for the governing combination alone: all would take "
        f"{size / 2**20:,.0f} MB, and the limit is {MAX_DETAIL_BYTES // 2**20}. Shorter ids make room."
    )
    return [warning("details_cut", text, [names[governing]])]
