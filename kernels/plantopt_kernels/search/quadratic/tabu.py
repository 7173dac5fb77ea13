"""Robust tabu search (Taillard, 1991) on a table of swap deltas: an iteration takes the best of all swaps in O(n²)."""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.native import RandomState, native, native_step, random_state, uniform
from plantopt_kernels.search.quadratic.model import Assignment, Quadratic, costed, quadratic, with_blanks

# Table entries visited in one step: about 20 ms.
_STEP_WORK = 40_000_000
# Rows are padded to whole vectors, which leaves their loops no scalar remainder.
_LANES = 16
_ITERATION, _COST, _BEST_COST, _SPENT, _TENURE = range(5)

Search = Generator[None, None, Assignment]


class _Walk(NamedTuple):
    places: Ints
    best_places: Ints
    # [item, place]: what the item would cost there if no other moved, and until when it may not return there.
    cost_at: Floats
    barred_until: Floats
    # [item, later item]: the change in cost if they swap (infinite if they may not), and until when that is tabu.
    delta: Floats
    tabu_until: Floats
    # What the last swap changed: flows by item, distances by place, and distances by item.
    changes: Floats
    figures: Floats
    random: RandomState


def iterations_per_step(problem: Quadratic) -> int:
    size = len(problem.linear)
    return max(1, _STEP_WORK // (len(problem.flows) * (problem.item_count + 8) * (size + 48)))


def tabu_search(
    run: Run,
    problem: Quadratic,
    start: Ints,
    iteration_count: int,
    random: np.random.Generator,
    report: Callable[[Assignment], object] = lambda _: None,
) -> Search:
    """From a legal start to the best assignment seen. `report` gets the best after each step that improved it."""
    best = costed(problem, start)
    walk = _walk_from(problem, best, random)
    while iteration_count > 0:
        iterations = min(iteration_count, iterations_per_step(problem))
        iteration_count -= iterations
        record = walk.figures[_BEST_COST]
        run.on_cpu(TABU, problem, walk, iterations)
        if walk.figures[_BEST_COST] < record:
            best = costed(problem, walk.best_places)
            report(best)
        yield
    return best


def _walk_from(problem: Quadratic, start: Assignment, random: np.random.Generator) -> _Walk:
    size = len(problem.linear)
    shape = (size, -(-size // _LANES) * _LANES)
    places = with_blanks(start.places, size)
    spent = problem.spend[np.arange(size), places].sum()
    # No one tenure suits all instances, so each walk draws its own.
    tenure = size * 2 ** random.uniform(0, 5)
    return _Walk(
        places,
        places.copy(),
        np.zeros(shape),
        np.zeros(shape),
        np.full(shape, np.inf),
        np.zeros(shape),
        np.zeros((3, shape[1])),
        np.array([0, start.cost, start.cost, spent, tenure]),
        random_state(random),
    )


@native
def _extra_spend(spend: Floats, places: Ints, first: int, second: int) -> float:
    here, there = places[first], places[second]
    return float(spend[first, there] + spend[second, here] - spend[first, here] - spend[second, there])


@native
def _price_swaps(problem: Quadratic, walk: _Walk, item: int) -> None:
    places, cost_at, here = walk.places, walk.cost_at, walk.places[item]
    for other in range(len(places)):
        there = places[other]
        delta = cost_at[item, there] + cost_at[other, here] - cost_at[item, here] - cost_at[other, there]
        for layer in range(len(problem.flows)):
            both_ways = problem.distances[layer, here, there] + problem.distances[layer, there, here]
            delta += problem.flows[layer, item, other] * both_ways
        allowed = item != other and problem.allowed[item, there] and problem.allowed[other, here]
        if not allowed or (delta == 0 and _are_twins(problem, walk, item, other)):
            delta = np.inf
        low, high = min(item, other), max(item, other)
        walk.delta[low, high] = delta
        walk.tabu_until[low, high] = min(walk.barred_until[item, there], walk.barred_until[other, here])


@native
def _are_twins(problem: Quadratic, walk: _Walk, item: int, other: int) -> bool:
    """Swapping items with the same flows changes nothing, and would keep the search on a plateau."""
    for layer in range(len(problem.flows)):
        for third in range(len(walk.places)):
            differs = problem.flows[layer, item, third] != problem.flows[layer, other, third]
            if differs and third != item and third != other:
                return False
    return _extra_spend(problem.spend, walk.places, item, other) >= 0


@native
def _fill_tables(problem: Quadratic, walk: _Walk) -> None:
    size = len(walk.places)
    for item in range(problem.item_count):
        row = walk.cost_at[item]
        for place in range(size):
            row[place] = problem.linear[item, place]
        for layer in range(len(problem.flows)):
            for other in range(problem.item_count):
                flow = problem.flows[layer, other, item]
                if flow:
                    lengths = problem.distances[layer, walk.places[other]]
                    for place in range(size):
                        row[place] += flow * lengths[place]
    for item in range(problem.item_count):
        _price_swaps(problem, walk, item)


@native
def _best_swap(problem: Quadratic, walk: _Walk) -> tuple[int, int]:
    figures = walk.figures
    now, spare = figures[_ITERATION], problem.budget - figures[_SPENT]
    aspired = figures[_BEST_COST] - figures[_COST] - 1e-12 * abs(figures[_COST])
    least, first, second = np.inf, -1, -1
    for item in range(problem.item_count):
        begin = (item + 1) // _LANES * _LANES
        deltas, untils = walk.delta[item, begin:], walk.tabu_until[item, begin:]
        # Counting vectorises and a running minimum does not, so most rows are only counted.
        hits = 0
        for at in range(len(deltas)):
            hits += (deltas[at] < least) & ((untils[at] <= now) | (deltas[at] < aspired))
        if hits:
            for at in range(len(deltas)):
                wanted = deltas[at] < least and (untils[at] <= now or deltas[at] < aspired)
                if wanted and _extra_spend(problem.spend, walk.places, item, begin + at) <= spare:
                    least, first, second = deltas[at], item, begin + at
    return first, second


@native
def _swap(problem: Quadratic, walk: _Walk, first: int, second: int) -> None:
    places, here, there = walk.places, walk.places[first], walk.places[second]
    places[first], places[second] = there, here
    flow, by_place, by_item = walk.changes[0], walk.changes[1], walk.changes[2]
    for layer in range(len(problem.flows)):
        for at in range(len(places)):
            flow[at] = problem.flows[layer, first, at] - problem.flows[layer, second, at]
            by_place[at] = problem.distances[layer, there, at] - problem.distances[layer, here, at]
        for at in range(len(places)):
            by_item[at] = by_place[places[at]]
        for item in range(problem.item_count):
            own_flow, own_length, row = flow[item], by_item[item], walk.cost_at[item]
            if own_flow:
                for at in range(len(row)):
                    row[at] += own_flow * by_place[at]
            begin = (item + 1) // _LANES * _LANES
            deltas, flows, lengths = walk.delta[item, begin:], flow[begin:], by_item[begin:]
            for at in range(len(deltas)):
                deltas[at] += (own_flow - flows[at]) * (lengths[at] - own_length)
    for item in (first, second):
        _price_swaps(problem, walk, item)


@native_step
def _tabu_step(problem: Quadratic, walk: _Walk, iteration_count: int) -> int:
    figures, places = walk.figures, walk.places
    if not figures[_ITERATION]:
        _fill_tables(problem, walk)
    for _ in range(iteration_count):
        figures[_ITERATION] += 1
        first, second = _best_swap(problem, walk)
        if first < 0:
            continue
        figures[_COST] += walk.delta[first, second]
        figures[_SPENT] += _extra_spend(problem.spend, places, first, second)
        for item in (first, second):
            tenure = 2 + uniform(walk.random) ** 3 * figures[_TENURE]
            walk.barred_until[item, places[item]] = figures[_ITERATION] + tenure
        _swap(problem, walk, first, second)
        if figures[_COST] < figures[_BEST_COST] - 1e-12 * abs(figures[_COST]):
            figures[_BEST_COST] = figures[_COST]
            for item in range(len(places)):
                walk.best_places[item] = places[item]
    return iteration_count


def _example() -> tuple[Quadratic, _Walk, int]:
    problem = quadratic(np.ones((2, 2)), np.ones((2, 2)))
    return problem, _walk_from(problem, costed(problem, np.arange(2)), np.random.default_rng(0)), 1


TABU = NativeStep(_tabu_step, _example)
