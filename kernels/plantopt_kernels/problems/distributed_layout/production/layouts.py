"""Layouts that keep the rules of placement: pins, forbidden locations and the cap on moves."""

import itertools

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import move_counts
from plantopt_kernels.search.quadratic.matching import match
from plantopt_kernels.search.quadratic.model import nearest_legal


def move_spend(plant: Plant) -> Floats:
    """[machine, location]: 1 if standing there in the first period is a move."""
    today = plant.site.today[:, None]
    return np.asarray((today != NOWHERE) & (today != np.arange(plant.location_count)), float)


def is_legal(plant: Plant, layout: Layout) -> bool:
    return bool(
        (layout != NOWHERE).all()
        and plant.site.allowed[np.arange(plant.machine_count), layout].all()
        and np.diff(np.sort(layout, axis=1), axis=1).all()
        and move_counts(plant, layout) <= plant.goal.max_moves
        and not (plant.goal.static_layout and (layout != layout[0]).any())
    )


def legal_layout(plant: Plant, wish: Ints, random: np.random.Generator) -> Layout | None:
    """A static layout with many machines where they are wished; None only if no layout at all is legal."""
    allowed = plant.site.allowed
    if (places := match(allowed, wish)[0]) is None:
        return None
    found = nearest_legal(allowed, move_spend(plant), plant.goal.max_moves, places, random)
    return None if found is None else plant.in_all_periods(found)


def random_layout(plant: Plant, random: np.random.Generator) -> Layout:
    """The plant must have a legal layout."""
    layout = legal_layout(plant, random.permutation(plant.location_count)[: plant.machine_count], random)
    if layout is None:
        raise ValueError("the plant has no legal layout")
    return layout


def all_layouts(plant: Plant, most: int) -> Ints | None:
    """[row, layer, machine]: every legal layout. None if, on the way, there were more than `most`."""
    allowed, spend, cap = plant.site.allowed, move_spend(plant), plant.goal.max_moves
    order = np.argsort(allowed.sum(axis=1), kind="stable")
    rows, spent = np.zeros((1, 0), np.int64), np.zeros(1)
    for machine in cancellable(order.tolist()):
        if len(rows) * plant.location_count > 20 * most:
            return None
        fits = allowed[machine] & (spent[:, None] + spend[machine] <= cap)
        fits[np.arange(len(rows))[:, None], rows] = False
        if fits.sum() > most:
            return None
        row, location = np.nonzero(fits)
        rows, spent = np.column_stack([rows[row], location]), spent[row] + spend[machine, location]
    layer_count = plant.layer_count if cap else 1
    if len(rows) ** layer_count * plant.machine_count > 20 * most or len(rows) ** layer_count > most:
        return None
    choices = np.array(list(itertools.product(range(len(rows)), repeat=layer_count)))
    layouts = rows[:, np.argsort(order)][choices].repeat(plant.layer_count // layer_count, axis=1)
    return np.asarray(layouts[move_counts(plant, layouts) <= cap])
