"""Compiles the common shapes in the background, behind every real caller."""

import logging
from collections.abc import Sequence
from typing import Any

from plantopt_kernels.device.scoring import Scorer
from plantopt_kernels.problem import Problem
from plantopt_kernels.runtime.compiler import Need
from plantopt_kernels.runtime.lanes import Caller
from plantopt_kernels.runtime.resources import Resources

log = logging.getLogger(__name__)


def warm_up(problems: Sequence[Problem[Any]], resources: Resources) -> None:
    """Returns when all is compiled."""
    orders = [
        resources.native.order(step, step.compile, Need.SPEED_UP, problem.name)
        for problem in problems
        for step in problem.native_steps
    ]
    for problem in problems:
        for request in problem.warm_up():
            scorer = Scorer(resources.device, problem.encode(problem.read(request.instance, request.goal)))
            small = scorer.work(scorer.encoding.least[None])
            orders.append(resources.device.prepare(Caller(problem.name, urgent=True), small, Need.SPEED_UP))
            for work in problem.search_work(resources.device.hardware, scorer.encoding):
                orders.append(resources.device.prepare(Caller(problem.name), work, Need.SPEED_UP))
    for order in orders:
        if error := order.exception():
            log.error("a compile failed while warming up", exc_info=error)
