from itertools import combinations

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from tests.contract.cases import Cases
from tests.problems.turret_punch.presses import placements, press, random_genomes, random_press


def pinned(pins):
    return api.SolveRequest(instance=press(5, {"abc": 2, "ac": 3}, pins=pins))


def typical(variant):
    instance = random_press(variant, 11 + variant if variant < 4 else 16, 10, 6 + variant)
    instance.nests.add(id="old", count=3, tool_ids=["t4"], part_ids=["p0", "p1"])
    instance.simulation.MergeFrom(api.Simulation(sheet_area_m2=2, demand_scale=0.2, random_layout_count=5))
    # A free order beside a precedence would double the kernel's compile time; test_rules.py covers that.
    instance.parts[-1].tool_ids[:] = ["t0", "t4"]
    # So that hga breeds within a few steps.
    paper = {} if variant else {"population_size": 2}
    return api.SolveRequest(
        instance=instance, goal={"objective": "OBJECTIVE_PARTS", "max_move_count": 7, "paper": paper}
    )


def oversize():
    return api.SolveRequest(instance=press(5, {"ab": 1}, [{"id": str(tool)} for tool in range(501)])), "instance.tools"


def others():
    ordered = press(7, {"abcd": 1}, precedences=[{"part_id": "abcd", "before_tool_id": "b", "after_tool_id": "a"}])
    ordered.parts[0].first_tool_id = "c"
    requests = [api.SolveRequest(instance=ordered, initial_plan={"placements": placements("a.bc.d")})]
    for shape in ("uneven", "grid", "matrix"):
        instance = random_press(0, 6, 5, 3, shape, ruled=False)
        rows = [{"tool_id": f"t{at}", "station_id": f"s{at}"} for at in range(5)]
        requests.append(api.SolveRequest(instance=instance, initial_plan={"placements": rows}))
    return requests


def searches():
    presses = [random_press(1, 12, 10, 8, "matrix"), random_press(2, 7, 6, 4), random_press(3, 14, 13, 0, ruled=False)]
    for start, end in combinations(presses[2].tools, 2):
        presses[2].flows.add(from_id=end.id, to_id=start.id, count=1 + len(presses[2].flows) ** 2 % 7)
    return [api.SolveRequest(instance=each) for each in presses]


RULES = """
missing repeated shared_station multi_tool size auto_index allowed_stations keep_empty pin max_move_count
"""
CASES = Cases(
    smallest=lambda: api.SolveRequest(instance=press(1, {"a": 1})),
    pinned=lambda: pinned(placements("a.cb")),
    infeasible=lambda: pinned(placements("a") + placements("b")),
    typical=typical,
    oversize=oversize,
    genomes=random_genomes,
    rules=RULES.split(),
    searches=searches,
    others=others,
    free_ids=("tools.multi_tool_id",),
)
