"""A process as a problem that the server can bind."""

from functools import partial
from typing import Any

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.problem import Problem
from plantopt_kernels.response_study import fitness, paper
from plantopt_kernels.response_study.check import checker, comparison, rows
from plantopt_kernels.response_study.design import design
from plantopt_kernels.response_study.fit.rpc import fit
from plantopt_kernels.response_study.instance.read import read
from plantopt_kernels.response_study.solve.hybrid import hybrid
from plantopt_kernels.response_study.study import Process, Study
from plantopt_kernels.runtime.solution_pool import FRONT_POINTS, Ranking
from plantopt_kernels.validation import refuse


def _ranking(study: Study) -> Ranking:
    """The methods choose and order the solutions themselves."""
    if not (objectives := study.goal.objectives):
        refuse("goal.objectives", "needs at least one row for Solve")
    has_many = len(objectives) > 1 or objectives[0].target is not None or study.stock is not None
    return Ranking(default_count=FRONT_POINTS if has_many else 1, shows_nearest=True, resolution=0)


def _warm_up(process: Process) -> list[Any]:
    """Up to four factors and four responses share one shape on the device, whatever the process."""
    instance = {
        "factors": [{"id": "x", "low": 0, "high": 1}],
        "responses": [{"id": "y"}],
        "models": {
            "formulas": [{"response_id": "y"}],
            "coefficients": [{"response_id": "y", "factor_ids": ["x"], "value": 1}],
        },
    }
    goal = {"objectives": [{"response_id": "y", "sense": common.SENSE_MINIMIZE}]}
    return [process.messages.SolveRequest(instance=instance, goal=goal)]


def problem_of(name: str, process: Process) -> Problem[Study]:
    (service,) = process.messages.DESCRIPTOR.services_by_name.values()
    return Problem(
        name=name,
        service=service,
        read=partial(read, process),
        check=checker.check,
        adopt=rows.adopt,
        methods={"hybrid": hybrid, **{method: partial(paper.evolve, step) for method, step in paper.STEPS.items()}},
        encode=fitness.encode,
        decoder=rows.decoder,
        warm_up=partial(_warm_up, process),
        search_work=paper.search_work,
        ranking=_ranking,
        warnings=lambda study: study.notices,
        compare=comparison.compare,
        extra_rpcs={"Fit": partial(fit, process), "Design": partial(design, process)},
    )
