"""The thesis's exact method: a branch and bound for every combination of the routes' orders."""

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.problems.turret_punch.construct import first_layouts
from plantopt_kernels.problems.turret_punch.exact.gilmore_lawler import Route, best_over_all_orders
from plantopt_kernels.problems.turret_punch.incumbents import BestLayouts
from plantopt_kernels.problems.turret_punch.instance.press import Press
from plantopt_kernels.problems.turret_punch.paper.alternation import constraints_of
from plantopt_kernels.problems.turret_punch.workload import Workload
from plantopt_kernels.runtime.run import Run, SearchTask


def enumeration(press: Press, start: api.Plan | None, run: Run) -> None:
    def search(incumbents: BestLayouts) -> SearchTask:
        constant, routes = incumbents.workload.constant, _routes(incumbents.workload)
        for update in run.in_worker(
            best_over_all_orders, constraints_of(press), routes, incumbents.best.value - constant
        ):
            if update.layout is not None:
                incumbents.add_layout(update.layout)
            if update.is_proof:
                run.pool.add_bound(update.cost + constant)
            yield

    if incumbents := first_layouts(press, start, run):
        run.drive([search(incumbents)])


def _routes(workload: Workload) -> list[Route]:
    routes = []
    for group in (*workload.free, *workload.staged):
        stages = group.rules[0].tolist()
        needs = [(1 << stages.index(stage)) - 1 for stage in stages]
        routes += [Route(*each, needs) for each in zip(group.weight.tolist(), group.holders.tolist(), strict=True)]
    for group in workload.unswept:
        routes += [Route(*each) for each in zip(*(column.tolist() for column in group), strict=True)]
    return routes
