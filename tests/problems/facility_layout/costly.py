"""Synthetic requests that are as costly as the limits allow."""

from itertools import permutations

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from tests.problems.facility_layout.sites import random_site

DEPARTMENTS, FIXTURES = 500, 200


def scaled(factor):
    """The initial plan has only one row, so that all the others have to be placed."""
    instance = random_site(0, 40 * factor, fixtures=True)
    for at, row in enumerate(instance.departments):
        instance.closeness.add(from_id=row.id, to_id=instance.departments[at - 1].id, rating="O")
        instance.pair_rules.add(from_id=row.id, to_id=instance.departments[at - 2].id, min_gap=1)
        for back in range(1, 11):
            instance.flows.add(from_id=row.id, to_id=instance.departments[at - back].id, weight=back)
    return api.SolveRequest(instance=instance, initial_plan=one_row(instance))


def one_row(instance):
    return api.Plan(rectangles=[{"department_id": instance.departments[1].id, "width": 8, "height": 8}])


def crowded(count=DEPARTMENTS, id_length=1):
    """Machines of unlike sizes with a flow between every two, among the most blocks and docks."""
    random, instance = np.random.default_rng(0), api.Instance(floor={"width": 400, "height": 400})
    names = [str(at).zfill(id_length) for at in range(count)]
    for name in names:
        instance.departments.add(id=name, width=random.uniform(4, 9), height=random.uniform(4, 9), may_turn=True)
    for at, (x, y) in enumerate(random.uniform(0, 400, (FIXTURES, 2))):
        instance.blocks.add(id=f"block {at}", x=x, y=y, width=1, height=1)
        instance.docks.add(id=f"dock {at}", x=x)
    for origin, target in permutations(names, 2):
        instance.flows.add(from_id=origin, to_id=target, weight=1)
    return instance


def routed():
    """As many routing steps as there may be, in as many products as can have two."""
    instance = random_site(0, DEPARTMENTS)
    instance.ClearField("routing_steps")
    instance.ClearField("products")
    for at in range(125_000):
        instance.products.add(id=str(at), volume=1)
        for stop in (at % DEPARTMENTS, at // DEPARTMENTS):
            instance.routing_steps.add(product_id=str(at), department_id=str(stop + 1))
    return instance


def piled_up(instance, plan_count):
    """Every department overlaps every other."""
    rows = [{"department_id": row.id, "width": 1, "height": 1} for row in instance.departments]
    return api.EvaluateRequest(instance=instance, plans=[api.Plan(rectangles=rows)] * plan_count)


def from_one_row(instance):
    return api.SolveRequest(instance=instance, initial_plan=one_row(instance))


def costliest():
    return {
        "Solve/most flows, and an initial plan of one row": lambda: from_one_row(crowded()),
        "Solve/most routings": lambda: api.SolveRequest(instance=routed()),
        "Evaluate/most overlaps": lambda: piled_up(crowded(), 200),
        "Evaluate/long ids": lambda: piled_up(crowded(72, id_length=200), 95),
    }


def past_limits():
    """Every limit of this problem is a count of rows."""
    return {}
