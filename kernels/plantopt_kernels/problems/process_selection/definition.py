"""What the server knows of this problem."""

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.process_selection import fitness, warm_up
from plantopt_kernels.problems.process_selection.check import checker, rows
from plantopt_kernels.problems.process_selection.instance.read import read
from plantopt_kernels.problems.process_selection.solve.methods import enumeration, exact, retrieval
from plantopt_kernels.problems.process_selection.what_if import weights
from plantopt_kernels.runtime.solution_pool import Ranking

PROBLEM = Problem(
    name="process-selection",
    service=api.DESCRIPTOR.services_by_name["ProcessSelectionService"],
    read=read,
    check=checker.check,
    adopt=rows.adopt,
    methods={"exact": exact, "retrieval": retrieval, "enumeration": enumeration},
    encode=fitness.encode,
    decoder=fitness.decoder,
    warm_up=warm_up.requests,
    search_work=weights.sample_work,
    ranking=lambda problem: Ranking(proof_depth=2 if problem.cap else 1, shows_nearest=True),
    warnings=lambda problem: problem.notices,
    extra_rpcs={"VaryWeights": weights.vary_weights},
)
