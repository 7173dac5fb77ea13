"""Puts a plan's costs and violations together as a Solution."""

from itertools import chain
from weakref import WeakKeyDictionary

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.assessment import assess, minimized, term_of
from plantopt_kernels.problems.distributed_layout.check.report import TERMS, costs_of, totals_of, write_report
from plantopt_kernels.problems.distributed_layout.check.rows import read_rows
from plantopt_kernels.problems.distributed_layout.check.rules import layout_violations, production_violations
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import plan_of
from plantopt_kernels.problems.distributed_layout.production.cheapest import cheapest_production

OBJECTIVE = "total_cost"

_current_costs: WeakKeyDictionary[Plant, api.Costs | None] = WeakKeyDictionary()


def check(plant: Plant, plan: api.Plan) -> api.Solution:
    """A bare layout gets the production that is cheapest if capacity and balance are set aside."""
    rows = read_rows(plant, plan)
    cheapest = cheapest_production(plant, rows.layout)
    production = rows.production or cheapest
    totals = totals_of(plant, rows.layout, production)
    solution = api.Solution(plan=plan_of(plant, rows.layout, production))
    if rows.repeated:
        # A layout has one location for each machine, so the repeated rows are copied from the caller's plan.
        del solution.plan.placements[:]
        solution.plan.placements.extend(plan.placements)
    report = solution.report
    write_report(plant, production, totals, report)
    if (today := _costs_today(plant)) is not None:
        report.current_costs.CopyFrom(today)

    broken = production_violations(plant, production, totals)
    first_broken = next(broken, None)
    if first_broken is not None:
        report.production_status, broken = common.STATUS_NOT_FOUND, chain([first_broken], broken)
    elif production is cheapest or totals.total <= totals_of(plant, rows.layout, cheapest).total * (1 + 1e-9):
        report.production_status = common.STATUS_OPTIMAL
    else:
        report.production_status = common.STATUS_FEASIBLE
    objective = minimized(OBJECTIVE, report.costs.total)
    violations = chain(layout_violations(plant, rows, totals), broken)
    terms = (term_of(OBJECTIVE, name, getattr(report.costs, name)) for name in TERMS)
    solution.assessment.CopyFrom(assess([objective], terms, violations, plant.notices))
    return solution


def _costs_today(plant: Plant) -> api.Costs | None:
    if plant not in _current_costs:
        costs = None
        if NOWHERE not in plant.site.today:
            layout = plant.in_all_periods(plant.site.today)
            production = cheapest_production(plant, layout)
            totals = totals_of(plant, layout, production)
            if next(production_violations(plant, production, totals), None) is None:
                costs = costs_of(totals)
        _current_costs[plant] = costs
    return _current_costs[plant]
