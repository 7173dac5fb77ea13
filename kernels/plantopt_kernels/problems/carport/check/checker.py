"""Checks a design, and puts its objectives, violations and report together as a Solution."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.assessment import MAX_VIOLATIONS, assess, minimized, term_of, violation
from plantopt_kernels.problems.carport.check import report as tables
from plantopt_kernels.problems.carport.check.modes import Mesh
from plantopt_kernels.problems.carport.check.notices import DOUBTFUL_BUCKLING_FACTOR, design_notices
from plantopt_kernels.problems.carport.check.rows import design_of, plan_of
from plantopt_kernels.problems.carport.check.statics import Analysis, analyse
from plantopt_kernels.problems.carport.check.utilization import Utilizations, utilizations
from plantopt_kernels.problems.carport.instance.frame import ILL_CONDITIONED, MAX_UTILIZATION, Design, Frame

NOTICE = (
    "This is preliminary design, not a code check. It leaves out lateral-torsional and local buckling, second-order "
    "sway, shear deformation, joints, foundations and the roof sheet."
)
_UNITS = {"mass": "kg", "cost": "", "utilization": ""}
_HIGHEST_BUCKLING_FACTOR = 1e5


def check(frame: Frame, plan: api.Plan) -> api.Solution:
    design = design_of(frame, plan)
    solution = api.Solution(plan=plan_of(frame, design))
    report, broken, notices = solution.report, list(_choices_broken(frame, design)), frame.notices
    parts = {name: frame.table(name)[np.arange(len(design)), design] for name in ("mass", "cost")}
    tables.write_quantities(report, frame, design, parts["mass"], parts["cost"])
    report.notice = NOTICE
    try:
        analysis = analyse(frame, design)
        _write_modes(report, analysis)
    except np.linalg.LinAlgError:
        report.utilization = ILL_CONDITIONED
        message = "The sections differ too much in stiffness for the frame to be analysed."
        broken.append(violation("conditioning", [], ILL_CONDITIONED, message))
    else:
        used = utilizations(analysis)
        table_notices = tables.write_analysis(report, analysis, used)
        broken += [*_modes_broken(frame, report), *islice(_checks_failed(frame, used), MAX_VIOLATIONS + 1)]
        notices = [*design_notices(analysis, report), *table_notices, *notices]

    values = {name: part.sum() for name, part in parts.items()} | {"utilization": report.utilization}
    names = frame.goal.objective_names
    objectives = [minimized(name, values[name], _UNITS[name]) for name in names]
    terms = [
        term_of(name, "group", value, group)
        for name in names
        if name in parts
        for group, value in zip(frame.groups.ids, parts[name].tolist(), strict=True)
    ]
    solution.assessment.CopyFrom(assess(objectives, terms, broken, notices))
    return solution


def _write_modes(report: api.Report, analysis: Analysis) -> None:
    """A low buckling factor is reported even unasked."""
    frame, mesh = analysis.frame, Mesh(analysis)
    if frame.goal.report_modes and (vibration := mesh.vibration()):
        report.frequency_hz = vibration.value
    if buckling := mesh.buckling(_HIGHEST_BUCKLING_FACTOR if frame.goal.report_modes else DOUBTFUL_BUCKLING_FACTOR):
        report.buckling_factor, report.buckling_combination_id = buckling.value, frame.loads.ids[buckling.combination]


def _choices_broken(frame: Frame, design: Design) -> Iterator[common.Violation]:
    groups, names = frame.groups, frame.stock.ids
    for group, section in enumerate(design.tolist()):
        if section not in groups.options[group]:
            ids, taken = [groups.ids[group], names[section]], f"Group {groups.ids[group]} has {names[section]}"
            if group in groups.pinned:
                yield violation("pin", ids, 1, f"{taken}, but is pinned to {names[groups.pinned[group]]}.")
            else:
                yield violation("allowed_section", ids, 1, f"{taken}, which is not on its list.")
    distinct, cap = [names[section] for section in np.unique(design)], frame.goal.max_section_count
    if len(distinct) > cap:
        message = f"The design has {len(distinct)} distinct sections; at most {cap} are allowed."
        yield violation("max_section_count", distinct, len(distinct) - cap, message)


def _modes_broken(frame: Frame, report: api.Report) -> Iterator[common.Violation]:
    limits = frame.limits
    if report.HasField("frequency_hz") and (ratio := limits.frequency / report.frequency_hz) > MAX_UTILIZATION:
        message = f"The first frequency is {report.frequency_hz:.4g} Hz; it must be {limits.frequency:g} Hz or more."
        yield violation("frequency", [], ratio - 1, message)
    if report.buckling_factor and (ratio := limits.buckling_factor / report.buckling_factor) > MAX_UTILIZATION:
        found = f"The buckling factor is {report.buckling_factor:.4g} under {report.buckling_combination_id}"
        message = f"{found}; it must be {limits.buckling_factor:g} or more."
        yield violation("buckling_factor", [report.buckling_combination_id], ratio - 1, message)


def _checks_failed(frame: Frame, used: Utilizations) -> Iterator[common.Violation]:
    """One for each member and check, and for each node and axis, the worst first."""
    failures = []
    for rule, values in used._asdict().items():
        by_item = values.reshape(len(values), -1) if rule == "displacement" else values.max(axis=2)
        worst, causes = by_item.max(axis=0), by_item.argmax(axis=0)
        failures += [(worst[item], rule, item, causes[item]) for item in np.flatnonzero(worst > MAX_UTILIZATION)]
    for value, rule, item, combination in sorted(failures, key=lambda failure: -failure[0]):
        cause = frame.loads.ids[combination]
        if rule == "displacement":
            node, axis = divmod(item, 3)
            name, allowed = frame.nodes.ids[node], 1000 * frame.limits.displacement[node, axis]
            moves = f"moves {value * allowed:,.6g} mm along {'XYZ'[axis]}"
            message = f"Node {name} {moves} under {cause}; {allowed:,.6g} mm is allowed."
        else:
            name = frame.members.ids[item]
            message = f"Member {name} is at {value:,.2%} of its limit in {rule} under {cause}."
        yield violation(rule, [name, cause], value - 1, message)
