"""Runs a method with no server."""

import time
from functools import partial

from google.protobuf.message_factory import GetMessageClass

from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.run import Limits, Run
from plantopt_kernels.runtime.solution_pool import Ranking, SolutionPool


def bare_run(resources, **limits):
    """A Run for code that offers no plans."""
    return Run(resources, Caller("test"), SolutionPool(Ranking()), None, Limits(**limits), seed=0)


def solve_directly(resources, problem, request, method="hybrid", *, step_limit, seed=0):
    """The SolveResponse."""
    instance = problem.read(request.instance, request.goal)
    pool = SolutionPool(problem.ranking(instance), request.options.max_solution_count)
    limits = Limits(time.monotonic() + 200, step_limit)
    run = Run(resources, Caller(problem.name), pool, partial(problem.check, instance), limits, seed)
    problem.methods[method](instance, None, run)
    response = GetMessageClass(problem.service.methods_by_name["Solve"].output_type)()
    pool.write(response, final=True)
    response.summary.evaluation_count = run.evaluation_count
    response.summary.device_evaluation_count = run.device_evaluation_count
    return response
