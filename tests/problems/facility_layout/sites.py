"""Synthetic sites and plans, by hand and at random."""

import itertools
import math

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.problems.facility_layout import slicing
from plantopt_kernels.problems.facility_layout.definition import PROBLEM


def site(departments, flows=(), floor=None, **fields):
    """A department is its area, a machine's (width, height), or its fields."""
    instance = api.Instance(floor=floor and {"width": floor[0], "height": floor[1]}, **fields)
    for name, given in departments.items():
        if isinstance(given, tuple):
            given = {"width": given[0], "height": given[1]}
        instance.departments.add(
            id=name, **given if isinstance(given, dict) else {"area": given, "max_aspect_ratio": 4}
        )
    instance.flows.extend(api.Flow(from_id=one, to_id=other, weight=weight) for one, other, weight in flows)
    return instance


def rectangles(**rows):
    return [api.Rectangle(department_id=name, x=x, y=y, width=w, height=h) for name, (x, y, w, h) in rows.items()]


def judged(instance, goal=None, **rows):
    return PROBLEM.check(PROBLEM.read(instance, goal or api.Goal()), api.Plan(rectangles=rectangles(**rows)))


def random_site(seed, count, *, fill=0.85, fixtures=False):
    """Product families mostly keep to their own departments. With fixtures: machines, aisles, pillars and docks."""
    random = np.random.default_rng(seed)
    areas = np.round(random.lognormal(4, 0.6, count))
    instance = api.Instance(name=f"{count} departments (synthetic)", aisle_width=2 * fixtures)
    width = math.sqrt(1.5 * ((np.sqrt(areas) + instance.aisle_width) ** 2).sum() / fill)
    instance.floor.width, instance.floor.height = width, width / 1.5
    names = [str(number + 1) for number in range(count)]
    for at, (name, area) in enumerate(zip(names, areas, strict=True)):
        if fixtures and at % 4 == 0:
            side = round(math.sqrt(area / 2), 1)
            instance.departments.add(id=name, width=2 * side, height=side, may_turn=at % 8 == 0)
        else:
            instance.departments.add(id=name, area=area, max_aspect_ratio=4, needs_wall=fixtures and at % 30 == 1)
    ends = [(), ()]
    if fixtures:
        instance.docks.extend([api.Dock(id="in", y=width / 3), api.Dock(id="out", x=width, y=width / 3)])
        for x, y in itertools.product(range(24, int(width), 24), range(24, int(width / 1.5), 24)):
            instance.blocks.add(id=f"pillar {x} {y}", x=x, y=y, width=0.5, height=0.5)
        ends = [("in",), ("out",)]
    families = np.array_split(random.permutation(names), max(1, count // 12))
    for number in range(max(2, count // 2)):
        own = random.permutation(families[number % len(families)])[:5]
        instance.products.add(id=f"P{number}", volume=round(random.lognormal(3, 1)) + 1)
        stops = [*own, random.choice(names)] if number % 3 else [*ends[0], *own, *ends[1]]
        instance.routing_steps.extend(api.RoutingStep(product_id=f"P{number}", department_id=stop) for stop in stops)
    return instance


def random_genomes(request, random, rows):
    read = PROBLEM.read(request.instance, request.goal)
    leaves = len(slicing.leaves_of(read).area)
    order, rank = random.random((rows, leaves)).argsort(axis=1), random.integers(leaves - 1, size=(rows, leaves - 1))
    directions = random.integers(2, size=(rows, leaves - 1))
    # Rows in which most departments keep today's rectangle are often feasible.
    stays = random.random((rows, read.count if request.instance.current_rectangles else 0)) < 2 * random.random(
        (rows, 1)
    )
    return np.concatenate([order, rank, directions, stays], axis=1).astype(np.int32)
