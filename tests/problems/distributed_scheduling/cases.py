from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from tests.contract.cases import Cases
from tests.problems.distributed_scheduling.constrained_shops import random_constrained_shop
from tests.problems.distributed_scheduling.shops import plan, random_genomes, random_shop, shop

TWO_JOBS = {"A": [{"M": 3, "N": 4}, {"N": 2}], "B": [{"M": 2}]}


def pinned(start_of_b):
    starts = [("A", "1", "M", 0), ("A", "2", "N", 5), ("B", "1", "M", start_of_b)]
    pins = [api.Pin(job_id=job, operation_id=step, machine_id=machine, start=at) for job, step, machine, at in starts]
    return api.SolveRequest(instance=shop(TWO_JOBS, pins=pins))


def typical(variant):
    instance = random_shop(variant, 5 + variant if variant < 4 else 24, 3, 4)
    first = instance.alternatives[0]
    instance.pins.add(job_id=first.job_id, operation_id=first.operation_id, machine_id=first.machine_id, start=60)
    objective = api.OBJECTIVE_WEIGHTED_TARDINESS if variant % 2 else api.OBJECTIVE_MAKESPAN
    return api.SolveRequest(instance=instance, goal={"objective": objective})


def oversize():
    instance = shop(TWO_JOBS, machines=[{"id": str(number)} for number in range(2001)])
    return api.SolveRequest(instance=instance), "instance.machines"


def others():
    constrained = api.SolveRequest(instance=random_constrained_shop(0, 5, 3, 3, replanning=True))
    instance = shop(TWO_JOBS, first_setups=[{"family": "red", "setup_time": 1}], now=0, frozen_horizon=9)
    instance.machines[0].capabilities.append("turn")
    instance.operations[0].setup_family = "red"
    instance.operations.add(job_id="B", id="2", sequence=2, capability="turn", unit_time=4)
    instance.current_operations.add(job_id="A", operation_id="1", machine_id="M", start=5, setup_start=4)
    order = [("A", "1", "M"), ("A", "2", "N"), ("B", "1", "M"), ("B", "2", "M")]
    listed = api.SolveRequest(instance=instance, initial_plan=plan(*order))
    for at, row in enumerate(listed.initial_plan.operations):
        row.position = at
    sent_out = shop(TWO_JOBS)
    sent_out.operations.add(job_id="B", id="2", sequence=2, lead_time=6)
    return [listed, constrained, api.SolveRequest(instance=sent_out)]


def searches():
    def able(job, step):
        return {f"M{(job + step * each) % 6}": 3 + (job * 7 + step * each) % 11 for each in (1, 5)}

    routes = {f"J{job}": [able(job, step) for step in range(6)] for job in range(12)}
    constrained = [random_constrained_shop(seed, 16, 4, 4, replanning=bool(seed)) for seed in range(2)]
    return [
        api.SolveRequest(instance=shop(routes)),
        api.SolveRequest(instance=random_shop(0, 14, 4, 4), goal={"objective": api.OBJECTIVE_MAKESPAN}),
        *(api.SolveRequest(instance=each) for each in constrained),
    ]


RULES = """
missing repeated deadlock wrong_machine wrong_duration overlap setup attached_setup precedence lag travel
job_release machine_release pin max_makespan max_handling assembly before_now pool calendar interrupted frozen
"""
CASES = Cases(
    smallest=lambda: api.SolveRequest(instance=shop({"A": [{"M": 3}]})),
    pinned=lambda: pinned(start_of_b=4),
    infeasible=lambda: pinned(start_of_b=2),
    typical=typical,
    oversize=oversize,
    genomes=random_genomes,
    rules=RULES.split(),
    searches=searches,
    others=others,
    free_ids=("machines.location_id",),
)
