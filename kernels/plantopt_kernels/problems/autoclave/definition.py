"""What the server knows of this problem."""

import math
from functools import partial

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.autoclave import fitness, moves, warm_up
from plantopt_kernels.problems.autoclave.check import checker, rows
from plantopt_kernels.problems.autoclave.fit.rpc import fit
from plantopt_kernels.problems.autoclave.instance.cell import Cell
from plantopt_kernels.problems.autoclave.instance.read import read
from plantopt_kernels.problems.autoclave.paper import nsga
from plantopt_kernels.problems.autoclave.paper.milp import milp
from plantopt_kernels.problems.autoclave.paper.variation import FASTEST, NO_PIECE, SLOWEST
from plantopt_kernels.problems.autoclave.solve import Method, annealing, hybrid, under_the_defaults
from plantopt_kernels.runtime.solution_pool import FRONT_POINTS, Ranking


def _ranking(cell: Cell) -> Ranking:
    goal = cell.goal
    if not goal.is_front:
        return Ranking(proof_depth=len(cell.objective_names))
    weights = (1, 0) if math.isfinite(goal.max_spread) else (0.5, 0.5)
    return Ranking(front_weights=weights, default_count=FRONT_POINTS, front_step=goal.front_step)


_METHODS: dict[str, Method] = {
    "hybrid": hybrid,
    "annealing": annealing,
    "milp": milp,
    "nsga2": partial(nsga.evolve, repairs=True, moved=SLOWEST),
    "nsga2-repair": partial(nsga.evolve, repairs=True, moved=NO_PIECE),
    "nsga2-repair-fastest": partial(nsga.evolve, repairs=True, moved=FASTEST),
    "nsga2-penalty": partial(nsga.evolve, repairs=False, moved=NO_PIECE),
    "nsga2-penalty-slowest": partial(nsga.evolve, repairs=False, moved=SLOWEST),
    "nsga2-penalty-fastest": partial(nsga.evolve, repairs=False, moved=FASTEST),
}

PROBLEM = Problem(
    name="autoclave",
    service=api.DESCRIPTOR.services_by_name["AutoclaveService"],
    read=read,
    check=checker.check,
    adopt=rows.adopt,
    methods={name: partial(under_the_defaults, method) for name, method in _METHODS.items()},
    encode=fitness.encode,
    decoder=fitness.decoder,
    warm_up=warm_up.requests,
    search_work=nsga.sample_work,
    native_steps=(moves.ANNEALER.step,),
    ranking=_ranking,
    warnings=lambda cell: cell.notices,
    extra_rpcs={"Fit": fit},
)
