"""The thesis's exact method: a branch and bound for every combination of the routes' orders."""

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.problems.turret_punch.exact.gilmore_lawler import Route, best_over_all_orders
from plantopt_kernels.problems.turret_punch.instance.press import Press
from plantopt_kernels.problems.turret_punch.paper.alternation import site_of
from plantopt_kernels.problems.turret_punch.solve.findings import Findings
from plantopt_kernels.problems.turret_punch.workload import Workload
from plantopt_kernels.runtime.run import Run, SearchTask


def enumeration(press: Press, start: api.Plan | None, run: Run) -> None:
    findings = Findings(press, run)

    def search() -> SearchTask:
        constant, routes = findings.workload.constant, _routes(findings.workload)
        for news in run.in_worker(best_over_all_orders, site_of(press), routes, findings.best().value - constant):
            if news.layout is not None:
                findings.add(news.layout)
            if news.is_proof:
                run.pool.add_bound(news.cost + constant)
            yield

    if findings.begin(start):
        run.drive([search()])


def _routes(workload: Workload) -> list[Route]:
    routes = []
    for group in (*workload.free, *workload.staged):
        stages = group.rules[0].tolist()
        needs = [(1 << stages.index(stage)) - 1 for stage in stages]
        routes += [Route(*each, needs) for each in zip(group.weight.tolist(), group.holders.tolist(), strict=True)]
    for group in workload.unswept:
        routes += [Route(*each) for each in zip(*(column.tolist() for column in group), strict=True)]
    return routes
