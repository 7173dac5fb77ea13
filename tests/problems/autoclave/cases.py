from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from tests.contract.cases import Cases
from tests.problems.autoclave.cells import cell, random_cell, random_genomes

TWO_PARTS = {"A": (10, 20, 30), "B": (20, 20, 30)}
GOALS = [
    {"max_spread_minutes": 60, "max_heat_up_minutes": 300, "front_step_minutes": 0.02},
    {"objective": api.OBJECTIVE_HEAT_UP},
    {"objective": api.OBJECTIVE_SPREAD, "guard": api.GUARD_FORBID},
    {},
]


def pinned():
    instance = cell(TWO_PARTS)
    instance.pins.add(part_id="A", area=1)
    instance.pins.add(part_id="B", area=4)
    return api.SolveRequest(instance=instance)


def typical(variant):
    is_queue = variant >= len(GOALS)
    instance = random_cell(variant, 4 + variant * (1 + is_queue), 4, 2, blocked_areas=[2], dead_channel_count=1)
    instance.recipes.add(id="slow", hold_minutes=120, cooling_minutes=60, changeover_minutes=30)
    instance.recipes.add(id="quick", hold_minutes=45)
    for number, part in enumerate(instance.parts):
        part.recipe_id = "quick" if is_queue and number % 3 else "slow"
        if is_queue:
            part.due_minutes = 100 * number
    instance.parts[1].quantity = 2
    instance.parts[2].allowed_areas.extend([1, 3, 4, 5, 8])
    instance.pins.add(part_id="P1", piece=2, area=4, load=1)
    return api.SolveRequest(instance=instance, goal={"objective": api.OBJECTIVE_LOADS} if is_queue else GOALS[variant])


def others():
    dated = typical(4)
    dated.instance.time_origin.FromSeconds(1_700_000_000)
    dated.instance.autoclave.dead_channel_count = 30
    learning = api.SolveRequest(instance=cell(TWO_PARTS))
    learning.instance.ClearField("model")
    learning.instance.autoclave.width = 50
    learning.initial_plan.placements.extend(api.Placement(part_id=name, area=1) for name in "AB")
    for run in range(12):
        for area in range(1, 5):
            sizes = {
                "weight": 10 + (run * area) % 7,
                "length": 20 + (run + area) % 5,
                "width": 30 - (run * 3 + area) % 4,
            }
            minutes = 60 + area + sum(sizes.values()) + run % 3
            learning.instance.history.add(run_id=str(run), part_id="A", area=area, measured_minutes=minutes, **sizes)
    fit = api.FitRequest(
        history=learning.instance.history, row_count=2, column_count=2, weight_unit="kg", length_unit="cm"
    )
    return [dated, learning, fit]


def searches():
    scattered = typical(1)
    scattered.goal.statistic = api.STATISTIC_P90
    return [typical(5), scattered]


RULES = """
missing repeated one_load blocked_area allowed_areas pin no_equation positive_time extrapolation max_piece_count
max_pieces_per_area max_pieces_per_row width length one_recipe max_heat_up max_spread
"""
CASES = Cases(
    smallest=lambda: api.SolveRequest(instance=cell({"A": (10, 20, 30)})),
    pinned=pinned,
    infeasible=lambda: api.SolveRequest(
        instance=cell(TWO_PARTS, max_pieces_per_area=1),
        goal={"objective": api.OBJECTIVE_FRONT, "max_spread_minutes": 5},
    ),
    typical=typical,
    oversize=lambda: (
        api.SolveRequest(instance=cell(dict.fromkeys(map(str, range(1001)), (1, 1, 1)))),
        "instance.parts",
    ),
    genomes=random_genomes,
    rules=RULES.split(),
    searches=searches,
    others=others,
)
