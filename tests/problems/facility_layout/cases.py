import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.problems.facility_layout import PROBLEM
from tests.contract.cases import Cases
from tests.problems.facility_layout.sites import random_genomes, random_site, site


def pinned(x_of_b):
    pins = [api.Pin(department_id="A", x=0, y=0), api.Pin(department_id="B", x=x_of_b, y=0)]
    return api.SolveRequest(instance=site({"A": (2, 2), "B": (3, 2)}, [("A", "B", 2)], (9, 4), pins=pins))


def typical(variant):
    """Today all stand in one row along the lower wall."""
    random, count = np.random.default_rng(variant), 5 + variant if variant < 4 else 16
    instance = site({"machine": {"width": 3, "height": 2, "may_turn": True}}, floor=(5 * count, 12), aisle_width=0.5)
    instance.metric = (api.METRIC_RECTILINEAR, api.METRIC_EUCLIDEAN, api.METRIC_CHEBYSHEV)[variant % 3]
    instance.current_rectangles.add(department_id="machine", width=3, height=2)
    for at in range(1, count):
        height = random.integers(2, 7)
        row = instance.departments.add(
            id=f"D{at}", area=4 * height, max_aspect_ratio=3, min_side=1.5, needs_wall=at == 2
        )
        row.move_cost, row.move_cost_per_length = random.integers(9), 0.1
        instance.current_rectangles.add(department_id=row.id, x=5 * at, width=4, height=height)
        instance.flows.add(
            from_id=row.id, to_id=instance.departments[random.integers(at)].id, weight=random.integers(1, 9)
        )
    instance.docks.add(id="door", y=6)
    instance.blocks.add(id="pillar", x=10, y=8, width=1, height=1)
    instance.pins.add(department_id="D1")
    instance.pair_rules.add(from_id="machine", to_id="D3", min_gap=2)
    instance.closeness.extend(api.Closeness(from_id="D4", to_id=to, rating=r) for to, r in (("D1", "I"), ("D2", "X")))
    instance.closeness_scale.i_weight = 3
    instance.products.add(id="P", volume=100, unit_load=20)
    for sequence, stop in enumerate(["door", "D3", "machine", "D2"]):
        instance.routing_steps.add(product_id="P", department_id=stop, sequence=sequence)
    return api.SolveRequest(
        instance=instance, goal={"perimeter_cost": 0.2, "max_move_count": 4 if variant % 2 else None}
    )


def searches():
    return [api.SolveRequest(instance=random_site(0, 14)), PROBLEM.examples["hall"].request()]


RULES = "area aspect_ratio min_side size outside needs_wall overlap blocked aisle min_gap pin max_move_count"
CASES = Cases(
    smallest=lambda: api.SolveRequest(instance=site({"A": 4}, floor=(3, 3))),
    pinned=lambda: pinned(x_of_b=4),
    infeasible=lambda: pinned(x_of_b=1),
    typical=typical,
    oversize=lambda: (api.SolveRequest(instance=site({str(at): 1 for at in range(501)})), "instance.departments"),
    genomes=random_genomes,
    rules=RULES.split(),
    others=lambda: [api.SolveRequest(instance=site({"A": {"area": 4}}, floor=(3, 3)))],
    searches=searches,
)
