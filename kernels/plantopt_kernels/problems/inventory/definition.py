"""What the server knows of this problem."""

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.inventory import fitness, warm_up
from plantopt_kernels.problems.inventory.check.rows import adopt
from plantopt_kernels.problems.inventory.instance import read
from plantopt_kernels.problems.inventory.solve.methods import METHODS
from plantopt_kernels.problems.inventory.solve.optimum import check_beside_optimum
from plantopt_kernels.problems.inventory.what_if.recipe import split
from plantopt_kernels.problems.inventory.what_if.sensitivity import sample_work, sensitivity
from plantopt_kernels.problems.inventory.what_if.sweep import sweep
from plantopt_kernels.runtime.solution_pool import Ranking

PROBLEM = Problem(
    name="inventory",
    service=api.DESCRIPTOR.services_by_name["InventoryService"],
    read=read,
    check=check_beside_optimum,
    adopt=adopt,
    methods=METHODS,
    encode=fitness.encode,
    decoder=fitness.decoder,
    warm_up=warm_up.requests,
    ranking=lambda _: Ranking(resolution=0),
    search_work=sample_work,
    warnings=lambda family: family.notices,
    extra_rpcs={"Sweep": sweep, "Sensitivity": sensitivity, "Split": split},
)
