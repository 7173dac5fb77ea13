from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from tests.contract.cases import Cases
from tests.problems.bulk_port.ports import port, random_genomes, random_port

TWO_VESSELS = {"A": {"N": 30, "S": 40}, "B": {"N": 20}}


def pinned(start_of_b):
    pins = [api.Pin(vessel_id=name, berth_id="N", start_minutes=at) for name, at in (("A", 0), ("B", start_of_b))]
    return api.SolveRequest(instance=port(TWO_VESSELS, pins=pins))


def typical(variant):
    instance = random_port(variant, 19 + variant if variant < 4 else 40, 4, plain=variant > 3)
    instance.pins.add(vessel_id="V1", berth_id="B1")
    objective = api.OBJECTIVE_NET_DEMURRAGE if variant % 2 else api.OBJECTIVE_WEIGHTED_WAITING
    goal = api.Goal(objective=objective, max_wait_minutes=600, max_move_count=30, move_cost=5, delay_cost=0.5)
    return api.SolveRequest(instance=instance, goal=goal)


def oversize():
    return api.SolveRequest(instance=port(TWO_VESSELS, berths={str(at): {} for at in range(99)})), "instance.berths"


def others():
    sizes = {"length_m": 100, "width_m": 20}
    instance = port(TWO_VESSELS, vessels={"A": sizes}, berths={"N": sizes}, time_origin={"seconds": 1_700_000_000})
    visits = [api.Visit(vessel_id=name, berth_id="N", position=at) for at, name in enumerate("AB")]
    delays = [{"vessel_id": "A", "mean_delay_minutes": 30}]
    return [
        api.SolveRequest(instance=instance, initial_plan={"visits": visits}),
        api.SimulateRequest(instance=instance, plan={"visits": visits}, delays=delays, scenario_count=20),
    ]


def searches():
    return [
        typical(1),
        typical(5),
        api.SolveRequest(instance=random_port(1, 30, 3), goal={"objective": api.OBJECTIVE_MAKESPAN}),
    ]


RULES = """
missing repeated too_long too_wide too_deep approach_too_shallow wrong_cargo no_handling_time overlap cleaning
closure tide before_arrival before_free before_now max_wait late_departure after_closing max_makespan pin
max_move_count
"""
CASES = Cases(
    smallest=lambda: api.SolveRequest(instance=port({"A": {"N": 30}})),
    pinned=lambda: pinned(start_of_b=45),
    infeasible=lambda: pinned(start_of_b=25),
    typical=typical,
    oversize=oversize,
    genomes=random_genomes,
    rules=RULES.split(),
    searches=searches,
    others=others,
    free_ids=("current_visits.vessel_id",),
)
