"""Synthetic plants of common sizes. The server compiles their shapes as it starts."""

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.problems.distributed_layout.instance.plant import Plant
from plantopt_kernels.problems.distributed_layout.instance.read import read
from plantopt_kernels.problems.distributed_layout.production.candidate import Candidate
from plantopt_kernels.problems.distributed_layout.production.cheapest import relaxed_candidate

_STEPS = 3


def requests() -> list[api.SolveRequest]:
    return [api.SolveRequest(instance=_instance(machine_count=20, product_count=20))]


def small_candidate() -> tuple[Plant, Candidate]:
    plant = read(_instance(machine_count=4, product_count=2), api.Goal())
    layout = plant.in_all_periods(np.arange(plant.machine_count))
    return plant, relaxed_candidate(plant, layout)


def _instance(machine_count: int, product_count: int) -> api.Instance:
    kinds = machine_count // 2
    instance = api.Instance()
    for machine in range(machine_count):
        instance.machines.add(id=str(machine), capabilities=[str(machine % kinds)], move_cost_per_length=10)
    for product in range(product_count):
        instance.products.add(id=str(product), setup_cost=50, holding_cost=1)
        for step in range(_STEPS):
            instance.operations.add(product_id=str(product), capability=str((product + step * step) % kinds))
        for period in (1, 2):
            instance.demands.add(product_id=str(product), period=period, quantity=10 + (31 * product + period) % 23)
    return instance
