"""The paper's comparison: a plan for each objective, each judged by every measure."""

from dataclasses import replace
from functools import partial

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.notices import add_notices, note
from plantopt_kernels.problems.bulk_port.check.checker import check
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.instance.read import read
from plantopt_kernels.problems.bulk_port.methods import METHODS, ranking
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.runtime.solution_pool import SolutionPool

_OF_TIME = (
    api.OBJECTIVE_TOTAL_SERVICE,
    api.OBJECTIVE_WEIGHTED_SERVICE,
    api.OBJECTIVE_WEIGHTED_WAITING,
    api.OBJECTIVE_MAKESPAN,
)


def compare(request: api.CompareRequest, run: Run) -> api.CompareResponse:
    given, response = read(request.instance, request.goal), api.CompareResponse()
    add_notices(response, given.notices)
    if request.options.validate_only:
        return response
    if given.goal.objective == api.OBJECTIVE_FRONT:
        add_notices(response, [note("front_not_compared", "The front is no single objective, so it is not compared.")])
    objectives = [*_OF_TIME, *[api.OBJECTIVE_NET_DEMURRAGE] * given.has_money]
    objectives.sort(key=lambda objective: objective != request.goal.objective)
    ports = [replace(given, goal=replace(given.goal, objective=objective)) for objective in objectives]
    pools = [SolutionPool(ranking(port)) for port in ports]
    method = list(METHODS.values())[max(request.goal.method - 1, 0)]

    for at, (port, pool) in enumerate(zip(ports, pools, strict=True)):
        start = next((solution.plan for solution in _answer(pool).solutions), None)
        method(port, start, run.part(pool, partial(check, port), 1 / (len(ports) - at)))
        answer = _answer(pool)
        if answer.summary.conflicts:
            response.conflicts.extend(answer.summary.conflicts)
            return response
        # No objective may come out worse in its own row than in another's.
        for other, other_pool in zip(ports, pools, strict=True):
            other_pool.add(check(other, answer.solutions[0].plan))
    for port, pool in zip(ports, pools, strict=True):
        _write_row(port, _answer(pool), response)
    return response


def _answer(pool: SolutionPool) -> api.SolveResponse:
    answer = api.SolveResponse()
    pool.write(answer, final=True)
    return answer


def _write_row(port: Port, answer: api.SolveResponse, response: api.CompareResponse) -> None:
    objective, summary, solution = port.goal.objective, answer.summary, answer.solutions[0]
    values, report = {each.name: each.value for each in solution.assessment.objectives}, solution.report
    response.comparisons.add(
        objective=objective,
        status=summary.status,
        gap=summary.gap if summary.HasField("gap") else None,
        total_service_minutes=values["total_service"],
        weighted_service_minutes=values["weighted_service"],
        weighted_waiting_minutes=values["weighted_waiting"],
        makespan_minutes=values["makespan"],
        longest_wait_minutes=report.longest_wait_minutes,
        longest_handling_minutes=report.longest_handling_minutes,
        net_demurrage=report.demurrage - report.despatch,
    )
    for row in solution.plan.visits:
        response.visits.add(
            objective=objective, vessel_id=row.vessel_id, berth_id=row.berth_id, start_minutes=row.start_minutes
        )
    add_notices(response, summary.notices)
