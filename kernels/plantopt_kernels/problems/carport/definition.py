"""What the server knows of this problem."""

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.carport import warm_up
from plantopt_kernels.problems.carport.check import checker, rows
from plantopt_kernels.problems.carport.fitness import kernel
from plantopt_kernels.problems.carport.generate import generate
from plantopt_kernels.problems.carport.instance.read import read
from plantopt_kernels.problems.carport.paper.rank import rank
from plantopt_kernels.problems.carport.solve.evaluator import search_work
from plantopt_kernels.problems.carport.solve.methods import METHODS, RANKING

PROBLEM = Problem(
    name="carport",
    service=api.DESCRIPTOR.services_by_name["CarportService"],
    read=read,
    check=checker.check,
    adopt=rows.adopt,
    methods=METHODS,
    encode=kernel.encode,
    decoder=kernel.decoder,
    warm_up=warm_up.requests,
    search_work=search_work,
    ranking=lambda _: RANKING,
    warnings=lambda frame: frame.notices,
    extra_rpcs={"Generate": generate, "Rank": rank},
)
