"""What the server knows of this problem."""

from plantopt.api.truck_load.v1 import truck_load_pb2 as api
from plantopt_kernels.problems.truck_load import check, fitness, instance, moves, solve

from plantopt_kernels.problem import Problem

PROBLEM = Problem(
    name="truck-load",
    service=api.DESCRIPTOR.services_by_name["TruckLoadService"],
    read=instance.read,
    check=check.check,
    adopt=check.adopt,
    methods={"annealing": solve.annealing, "greedy": solve.greedy},
    encode=fitness.encode,
    decoder=fitness.decoder,
    warm_up=lambda: [api.SolveRequest(instance={"crates": [{"id": "a", "mass_kg": 1}]})],
    native_steps=[moves.ANNEALER.step],
)
