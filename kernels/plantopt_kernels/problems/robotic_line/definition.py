"""What the server knows of this problem."""

from functools import partial

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.robotic_line import fitness, warm_up
from plantopt_kernels.problems.robotic_line.calendar.answer import tool_calendar
from plantopt_kernels.problems.robotic_line.check import checker, rows
from plantopt_kernels.problems.robotic_line.generate import generate
from plantopt_kernels.problems.robotic_line.instance.read import read
from plantopt_kernels.problems.robotic_line.paper.mip import mip
from plantopt_kernels.problems.robotic_line.paper.sweep import algorithm1, algorithm2, surrogate
from plantopt_kernels.problems.robotic_line.solve.beam import ADVANCE
from plantopt_kernels.problems.robotic_line.solve.hybrid import device_work, hybrid
from plantopt_kernels.problems.robotic_line.solve.moves import ANNEALER
from plantopt_kernels.runtime.solution_pool import Ranking

PROBLEM = Problem(
    name="robotic-line",
    service=api.DESCRIPTOR.services_by_name["RoboticLineService"],
    read=read,
    check=checker.check,
    adopt=rows.adopt,
    methods={
        "hybrid": hybrid,
        "algorithm1": algorithm1,
        "algorithm2": algorithm2,
        "surrogate": surrogate,
        "mip": partial(mip, linear=True, warm=False),
        "mip-warm": partial(mip, linear=True, warm=True),
        "nlmip": partial(mip, linear=False, warm=False),
        "nlmip-warm": partial(mip, linear=False, warm=True),
    },
    encode=fitness.encode,
    decoder=fitness.decoder,
    warm_up=warm_up.requests,
    search_work=device_work,
    native_steps=(ANNEALER.step, ADVANCE),
    # An answer is optimal only if no design with as much profit moves fewer operations or opens fewer stations.
    ranking=lambda line: Ranking(proof_depth=2 + line.is_running, resolution=0),
    warnings=lambda line: line.warnings,
    extra_rpcs={"ToolCalendar": tool_calendar, "Generate": generate},
)
