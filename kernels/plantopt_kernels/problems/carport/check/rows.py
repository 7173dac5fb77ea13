"""Plans to designs and back."""

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.notices import Notice, note
from plantopt_kernels.initial_plans import left_out
from plantopt_kernels.problems.carport.instance.frame import Design, Frame
from plantopt_kernels.problems.carport.instance.stock import require_suited
from plantopt_kernels.validation import Faults, quote


def plan_of(frame: Frame, design: Design) -> api.Plan:
    rows = zip(frame.groups.ids, design.tolist(), strict=True)
    return api.Plan(
        choices=[api.Choice(group_id=group, section_id=frame.stock.ids[section]) for group, section in rows]
    )


def design_of(frame: Frame, plan: api.Plan) -> Design:
    faults, groups, seen = Faults(), frame.groups, set[int]()
    chosen = dict(groups.pinned)
    for number, row in enumerate(plan.choices):
        path = f"choices[{number}]"
        group = faults.reference(path, row, "group_id", groups.number_of, "group")
        section = faults.reference(path, row, "section_id", frame.stock.number_of, "section")
        if group is not None and section is not None:
            faults.unique(f"{path}.group_id", group, seen, "group")
            require_suited(f"{path}.section_id", frame.stock, groups.needs[group], section, faults)
            chosen[group] = section
    faults.raise_any()
    for group, name in enumerate(groups.ids):
        if group not in chosen:
            faults.add("choices", f"has no row for the group {quote(name)}")
    faults.raise_any()
    return np.array([chosen[group] for group in range(len(groups.ids))])


def adopt(frame: Frame, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    """Rows that no longer apply are dropped, and a group without one takes its largest section."""
    groups, chosen = frame.groups, dict[int, int]()
    for row in plan.choices:
        group, section = groups.number_of.get(row.group_id), frame.stock.number_of.get(row.section_id)
        if group is not None and section is not None and section in groups.options[group]:
            chosen.setdefault(group, section)
    warnings = left_out(len(plan.choices) - len(chosen))
    if missing := [name for group, name in enumerate(groups.ids) if group not in chosen and group not in groups.pinned]:
        text = f"Groups that the initial plan leaves open start from their largest section: {len(missing):,}."
        warnings.append(note("start_completed", text, missing))
    design = np.array([chosen.get(group, options[-1]) for group, options in enumerate(groups.options)])
    return plan_of(frame, design), warnings
