"""What the server knows of this problem."""

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.turret_punch import branch_and_bound, fitness, moves, warm_up
from plantopt_kernels.problems.turret_punch.check import checker, rows
from plantopt_kernels.problems.turret_punch.instance.press import Press
from plantopt_kernels.problems.turret_punch.instance.read import read
from plantopt_kernels.problems.turret_punch.paper.alternation import lsh, mns
from plantopt_kernels.problems.turret_punch.paper.enumeration import enumeration
from plantopt_kernels.problems.turret_punch.paper.genetic import crossing, hga
from plantopt_kernels.problems.turret_punch.solve import hybrid
from plantopt_kernels.runtime.solution_pool import FRONT_POINTS, Ranking
from plantopt_kernels.search.quadratic import memetic
from plantopt_kernels.search.quadratic.model import quadratic
from plantopt_kernels.search.quadratic.tabu import TABU


def _ranking(press: Press) -> Ranking:
    if press.goal.is_front:
        return Ranking(front_weights=(1, 0), default_count=FRONT_POINTS, resolution=0)
    return Ranking(proof_depth=len(press.objective_names), resolution=0)


def _search_work(hardware: Hardware, encoding: Encoding) -> list[Work]:
    size = len(encoding.least)
    parents, table = np.arange(size)[None], np.ones((size, size))
    return [
        memetic.sample_work(hardware, quadratic(table, table)),
        crossing(parents, parents, np.random.default_rng(0)),
    ]


PROBLEM = Problem(
    name="turret-punch",
    service=api.DESCRIPTOR.services_by_name["TurretPunchService"],
    read=read,
    check=checker.check,
    adopt=rows.adopt,
    methods={"hybrid": hybrid, "lsh": lsh, "mns": mns, "hga": hga, "enumeration": enumeration},
    encode=fitness.encode,
    decoder=fitness.decoder,
    warm_up=warm_up.requests,
    search_work=_search_work,
    native_steps=(moves.ANNEALER.step, branch_and_bound.STEP, TABU),
    ranking=_ranking,
    warnings=lambda press: press.notices,
)
