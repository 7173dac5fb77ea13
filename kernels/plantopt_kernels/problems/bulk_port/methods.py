"""The methods by name, and how their plans are ranked. Solve and Compare share them."""

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.paper.swarm import mppso
from plantopt_kernels.problems.bulk_port.solve.first_plans import first_come
from plantopt_kernels.problems.bulk_port.solve.hybrid import hybrid
from plantopt_kernels.runtime.solution_pool import FRONT_POINTS, Ranking

# In the order of the Method enum.
METHODS = {"hybrid": hybrid, "first-come": first_come, "mppso": mppso}


def ranking(port: Port) -> Ranking:
    if port.goal.objective == api.OBJECTIVE_FRONT:
        return Ranking(front_weights=(0.5, 0.5), default_count=FRONT_POINTS)
    return Ranking(proof_depth=2 if port.goal.objective == api.OBJECTIVE_MAKESPAN else 1)
