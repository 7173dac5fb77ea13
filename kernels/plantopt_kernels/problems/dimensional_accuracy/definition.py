"""What the server knows of this problem."""

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.dimensional_accuracy import fitness, warm_up
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.rpc import bootstrap
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.sampler import search_work
from plantopt_kernels.problems.dimensional_accuracy.check import checker, notices, rows
from plantopt_kernels.problems.dimensional_accuracy.instance.read import read
from plantopt_kernels.problems.dimensional_accuracy.solve import METHODS, RANKING

PROBLEM = Problem(
    name="dimensional-accuracy",
    service=api.DESCRIPTOR.services_by_name["DimensionalAccuracyService"],
    read=read,
    check=checker.check,
    adopt=rows.adopt,
    methods=METHODS,
    encode=fitness.encode,
    decoder=fitness.decoder,
    warm_up=warm_up.requests,
    search_work=search_work,
    ranking=lambda _: RANKING,
    warnings=lambda study: list(notices.on_the_data(study)),
    extra_rpcs={"Bootstrap": bootstrap},
)
