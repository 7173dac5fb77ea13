"""Puts a layout's costs, report and violations together as a Solution."""

import math
from collections.abc import Iterator

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.assessment import assess, minimized, term_of
from plantopt_kernels.problems.facility_layout.check.rules import violations
from plantopt_kernels.problems.facility_layout.instance.rectangles import plan_of_corners, read_plan
from plantopt_kernels.problems.facility_layout.instance.site import Site, cornered
from plantopt_kernels.validation import listed

MAX_FLOW_ROWS = 5000
_NORMS = {api.METRIC_RECTILINEAR: 1, api.METRIC_EUCLIDEAN: 2, api.METRIC_CHEBYSHEV: math.inf}


def check(site: Site, plan: api.Plan) -> api.Solution:
    fixtures = cornered(site.places[site.count :])
    corners = np.concatenate([read_plan(site, plan), fixtures])
    own, today = corners[: site.count], cornered(site.current)
    moved = np.abs(own - today).max(axis=1) > site.length_tolerance

    solution = api.Solution(plan=plan_of_corners(site, own))
    report = solution.report
    _report_travel(site, corners, report)
    _report_moves(site, own, today, moved, report)
    _report_box(site, own, report)
    if site.has_current.all():
        report.current_travel_cost = float(site.flows.weight @ _distances(site, np.concatenate([today, fixtures])))
        report.travel_saving = report.current_travel_cost - report.travel_cost

    costs = {"travel_cost": report.travel_cost}
    costs["total_cost"] = report.travel_cost + report.move_cost + report.perimeter_cost
    objectives = [minimized(name, costs[name]) for name in site.goal.objective_names]
    notices = [*_shape_notices(site, own), *site.notices]
    solution.assessment.CopyFrom(assess(objectives, _terms(site, report), violations(site, corners, moved), notices))
    return solution


def _shape_notices(site: Site, own: Floats) -> Iterator[Notice]:
    ratios = own[:, 2:].max(axis=1) / own[:, 2:].min(axis=1)
    is_long = site.exceeds_assumed_shape(own)
    if names := site.named(is_long):
        text = f"These departments are up to {ratios[is_long].max():.3g} times as long as wide: {listed(names)}."
        yield warning("long_department", text, names)


def _centres(corners: Floats) -> Floats:
    return corners[:, :2] + corners[:, 2:] / 2


def _distances(site: Site, corners: Floats) -> Floats:
    centres = _centres(corners)
    apart = centres[site.flows.source] - centres[site.flows.target]
    return np.asarray(np.linalg.norm(apart, _NORMS[site.metric], axis=1))


def _report_travel(site: Site, corners: Floats, report: api.Report) -> None:
    source, target, weight = site.flows
    distance = _distances(site, corners)
    cost = weight * distance
    report.travel_cost = cost.sum()
    shown = np.argsort(-cost, kind="stable")[:MAX_FLOW_ROWS]
    columns = (each[shown].tolist() for each in (source, target, weight, distance, cost))
    for one, other, loads, length, price in zip(*columns, strict=True):
        report.flows.add(from_id=site.ids[one], to_id=site.ids[other], weight=loads, distance=length, cost=price)

    shares = np.zeros(len(site.ids))
    for end, other_end in ((source, target), (target, source)):
        shares += np.bincount(end, np.where(other_end < site.count, cost / 2, cost), len(shares))
    for at, (width, height) in enumerate(corners[: site.count, 2:].tolist()):
        own_width, own_height = site.departments.size[at]
        report.departments.add(
            department_id=site.ids[at],
            area=width * height,
            aspect_ratio=max(width / height, height / width),
            travel_cost=shares[at],
            turned=bool((width - height) * (own_width - own_height) < 0),
        )


def _report_moves(site: Site, own: Floats, today: Floats, moved: Bools, report: api.Report) -> None:
    carried = np.abs(_centres(own) - _centres(today)).sum(axis=1)
    costs = site.departments.move_cost + site.departments.move_cost_per_length * carried
    report.move_cost = costs[moved].sum()
    for at in np.flatnonzero(moved):
        move = report.moves.add(department_id=site.ids[at], distance=carried[at], cost=costs[at])
        move.from_x, move.from_y, move.to_x, move.to_y = *today[at, :2], *own[at, :2]


def _report_box(site: Site, own: Floats, report: api.Report) -> None:
    box = report.bounding_box
    box.x, box.y = low = own[:, :2].min(axis=0)
    box.width, box.height = (own[:, :2] - low + own[:, 2:]).max(axis=0)
    report.utilization = site.departments.area.sum() / (box.width * box.height)
    report.perimeter_cost = site.goal.perimeter_cost * 2 * (box.width + box.height)


def _terms(site: Site, report: api.Report) -> Iterator[common.Term]:
    if site.goal.is_total:
        parts = {"travel": report.travel_cost, "moves": report.move_cost, "perimeter": report.perimeter_cost}
        yield from (term_of("total_cost", name, part) for name, part in parts.items() if part)
    for row in report.departments:
        if row.travel_cost:
            yield term_of("travel_cost", "department", row.travel_cost, row.department_id)
    rest = report.travel_cost - sum(row.travel_cost for row in report.departments)
    if rest > 1e-10 * report.travel_cost:
        yield term_of("travel_cost", "between docks", rest)
