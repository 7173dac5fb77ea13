"""Plans to designs and back."""

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.notices import Notice, note
from plantopt_kernels.plan_rows import PlanTable, dropped_rows
from plantopt_kernels.problems.carport.instance.frame import Design, Frame
from plantopt_kernels.problems.carport.instance.stock import require_suited
from plantopt_kernels.validation import Faults, quote


def plan_of(frame: Frame, design: Design) -> api.Plan:
    rows = zip(frame.groups.ids, design.tolist(), strict=True)
    return api.Plan(
        choices=[api.Choice(group_id=group, section_id=frame.stock.ids[section]) for group, section in rows]
    )


def _choices(frame: Frame, plan: api.Plan) -> PlanTable[api.Choice]:
    return PlanTable(plan, "choices", {"group_id": frame.groups.number_of, "section_id": frame.stock.number_of})


def design_of(frame: Frame, plan: api.Plan) -> Design:
    faults, groups, chosen = Faults(), frame.groups, dict(frame.groups.pinned)
    for row in _choices(frame, plan).read_unique(faults):
        group, section = row.numbers
        require_suited(f"{row.path}.section_id", frame.stock, groups.needs[group], section, faults)
        chosen[group] = section
    faults.raise_any()
    for group, name in enumerate(groups.ids):
        if group not in chosen:
            faults.add("choices", f"has no row for the group {quote(name)}")
    faults.raise_any()
    return np.array([chosen[group] for group in range(len(groups.ids))])


def adopt(frame: Frame, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    """Rows that no longer apply are dropped, and a group without one takes its largest section."""
    groups, sections = frame.groups, frame.stock.number_of
    kept = _choices(frame, plan).keep(
        lambda row: sections[row.section_id] in groups.options[groups.number_of[row.group_id]]
    )
    chosen = {groups.number_of[row.group_id]: sections[row.section_id] for row in kept.rows}
    warnings = dropped_rows(kept)
    if missing := [name for group, name in enumerate(groups.ids) if group not in chosen and group not in groups.pinned]:
        text = f"Groups that the initial plan leaves open start from their largest section: {len(missing):,}."
        warnings.append(note("start_completed", text, missing))
    design = np.array([chosen.get(group, options[-1]) for group, options in enumerate(groups.options)])
    return plan_of(frame, design), warnings
