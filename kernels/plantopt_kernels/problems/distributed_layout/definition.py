"""What the server knows of this problem."""

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.distributed_layout import fitness, warm_up
from plantopt_kernels.problems.distributed_layout.check import checker, rows
from plantopt_kernels.problems.distributed_layout.instance.read import read
from plantopt_kernels.problems.distributed_layout.paper import in_workers, psa
from plantopt_kernels.problems.distributed_layout.solve import device_scoring, moves, sublot_moves
from plantopt_kernels.problems.distributed_layout.solve.evaluate import evaluate
from plantopt_kernels.problems.distributed_layout.solve.hybrid import hybrid
from plantopt_kernels.runtime.solution_pool import Ranking
from plantopt_kernels.search.quadratic import memetic
from plantopt_kernels.search.quadratic.model import quadratic
from plantopt_kernels.search.quadratic.tabu import TABU


def _search_work(hardware: Hardware, encoding: Encoding) -> list[Work]:
    """PSA's kernel is seldom asked for, so it is not compiled ahead."""
    distance = encoding.data.distance
    return [
        device_scoring.sample_work(hardware, encoding),
        memetic.sample_work(hardware, quadratic(distance, distance)),
    ]


PROBLEM = Problem(
    name="distributed-layout",
    service=api.DESCRIPTOR.services_by_name["DistributedLayoutService"],
    read=read,
    check=checker.check,
    adopt=rows.adopt,
    methods={
        "hybrid": hybrid,
        "milp": in_workers.milp,
        "lpsa": in_workers.annealing,
        "psa": psa.psa,
        "lpga": in_workers.genetic,
    },
    encode=fitness.encode,
    decoder=fitness.decoder,
    warm_up=warm_up.requests,
    search_work=_search_work,
    native_steps=(moves.ANNEALER.step, TABU, sublot_moves.ANNEALER.step),
    ranking=lambda _: Ranking(resolution=0),
    warnings=lambda plant: plant.notices,
    evaluate=evaluate,
)
