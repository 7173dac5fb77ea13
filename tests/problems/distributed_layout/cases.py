from itertools import combinations

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.problems.distributed_layout.synthetic import synthetic_plant
from tests.contract.cases import Cases
from tests.problems.distributed_layout.plants import add_product, line, plan, positions, random_genomes, random_plant


def pinned(pins):
    instance = line({"M": "x", "N": "y"}, 3, pins=positions(pins))
    add_product(instance, "P", "xy", [5, 7], setup_cost=4, holding_cost=1)
    return api.SolveRequest(instance=instance)


def typical(variant):
    instance = random_plant(variant, 4 + variant // 2, 5 + variant // 2, 2 + variant % 2, 2)
    for machine in instance.machines:
        machine.capacity = 400
    instance.capacities.add(machine_id="A", period=2, capacity=20)
    return api.SolveRequest(instance=instance, goal={"max_move_count": 6, "static_layout": variant > 3})


def oversize():
    return api.SolveRequest(instance={"machines": [{"id": str(number)} for number in range(501)]}), "instance.machines"


def others():
    instance = line({"M": "x", "N": "x", "O": "y"})
    add_product(instance, "P", "xy", [8], max_sublot_count=2)
    instance.machines[0].capacity = 1
    instance.operations[1].capability, instance.operations[1].machine_id = "", "O"
    sublots = [{"product_id": "P", "size": 4, "machine_ids": [first, "O"]} for first in "MN"]
    overloaded = api.SolveRequest(instance=instance, initial_plan=plan("Ma Nb Oc", sublots=sublots))
    by_paper = api.SolveRequest(instance=random_plant(0, 4, 5, 2, 1))
    by_paper.goal.method = api.METHOD_LPGA
    return [overloaded, by_paper]


def searches():
    names = [str(number) for number in range(14)]
    chart = line(dict.fromkeys(names, ""), 16)
    chart.flows.extend(api.Flow(from_id=a, to_id=b, weight=int(a) * int(b) % 7) for a, b in combinations(names, 2))
    roomy, tight = (synthetic_plant(16, 12, copies=4, period_count=3) for _ in range(2))
    for machine in tight.machines:
        machine.capacity = 900
    tight.balance_factor = 0.5
    return [api.SolveRequest(instance=each) for each in (chart, roomy, tight)]


RULES = """
missing repeated shared_location pin forbidden_location static_layout max_move_count capability max_sublot_count
shortage surplus inventory subcontracting capacity balance
"""
CASES = Cases(
    smallest=lambda: api.SolveRequest(instance={"machines": [{"id": "M"}]}),
    pinned=lambda: pinned("Ma Nc"),
    infeasible=lambda: pinned("Ma Na"),
    typical=typical,
    oversize=oversize,
    genomes=random_genomes,
    rules=RULES.split(),
    searches=searches,
    others=others,
)
