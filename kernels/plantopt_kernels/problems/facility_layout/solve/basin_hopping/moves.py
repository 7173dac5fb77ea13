"""The moves of basin hopping. Each leaves overlaps, which force-directed placement pushes out before it is priced."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.facility_layout.solve.basin_hopping.force_directed import overlap, relax, set_sides
from plantopt_kernels.problems.facility_layout.solve.basin_hopping.model import (
    COLUMNS,
    HEIGHT,
    HELD,
    SHAPE,
    WIDTH,
    Model,
    Scratch,
    Window,
    X,
    Y,
    scratch_for,
)
from plantopt_kernels.problems.facility_layout.solve.shelves import shelved
from plantopt_kernels.problems.facility_layout.warm_up import small_site
from plantopt_kernels.search.annealing import Annealer
from plantopt_kernels.search.metropolis import Moves
from plantopt_kernels.search.native import RandomState, below, native, random_state, uniform

_MOST_IN_A_CLUSTER = 12
# A layout is relaxed this many times, each time firmer. Most are rejected after the first, which is the quickest.
_LEVELS, _FIRMING = 3, 4.0
# The places in `Chain.costs`.
_CURRENT, _TRIAL, _BEST = range(3)
# Where each kind of move ends, among numbers from 0 to 1. The rest turn a cluster and carry it elsewhere.
_EXCHANGE, _PUT_BESIDE, _RESHAPE, _TURN_BLOCK, _TURN_CLUSTER = 0.2, 0.5, 0.56, 0.72, 0.86


class Chain(NamedTuple):
    current: Floats
    trial: Floats
    best: Floats
    # Estimates, which are infinite until the first move.
    costs: Floats
    # The departments that a move turns or carries together.
    group: Ints
    scratch: Scratch
    random: RandomState


def chain_from(window: Window, random: np.random.Generator) -> Chain:
    bodies, group = window.bodies, np.zeros(len(window.model.area), np.int64)
    return Chain(
        bodies.copy(),
        bodies.copy(),
        bodies.copy(),
        np.full(3, np.inf),
        group,
        scratch_for(window.model),
        random_state(random),
    )


@native
def _set_width(model: Model, bodies: Floats, at: int, width: float) -> None:
    """Gives the department the allowed shape nearest to that width. It no longer keeps today's rectangle."""
    least, most, shape = model.shapes[at, 0], model.shapes[at, 1], width - model.area[at] / width
    if model.is_machine[at]:
        shape = most if shape > 0 else least
    bodies[at, SHAPE], bodies[at, HELD] = min(max(shape, least), most), 0.0
    set_sides(model, bodies, at)


@native
def _send_home(model: Model, bodies: Floats, at: int) -> None:
    for axis in range(2):
        bodies[at, axis], bodies[at, WIDTH + axis] = model.home[at, axis], model.home[at, 2 + axis]
    bodies[at, SHAPE], bodies[at, HELD] = bodies[at, WIDTH] - bodies[at, HEIGHT], 1.0


@native
def _partner(model: Model, at: int, random: RandomState) -> int:
    """Draws an item that the department has a flow with, or any free one if it has no flow."""
    first, end = model.first_partner[at], model.first_partner[at + 1]
    if first == end:
        return below(random, len(model.area))
    drawn = uniform(random) * model.odds[end - 1]
    while first < end - 1 and model.odds[first] < drawn:
        first += 1
    return int(model.partner[first])


@native
def _neighbour(model: Model, bodies: Floats, of: int, random: RandomState) -> int:
    """The nearest of a few free departments."""
    nearest, depth = 0, -math.inf
    for _ in range(2 + len(model.area) // 4):
        other = below(random, len(model.area))
        found = min(overlap(bodies, of, other, X), 0.0) + min(overlap(bodies, of, other, Y), 0.0)
        if other != of and found > depth:
            nearest, depth = other, found
    return nearest


@native
def _exchange(model: Model, bodies: Floats, first: int, second: int, random: RandomState) -> None:
    """Each takes the other's place, and either its proportions or one of its sides."""
    kind = below(random, 3)
    one_width, one_height = bodies[first, WIDTH], bodies[first, HEIGHT]
    width, height = bodies[second, WIDTH], bodies[second, HEIGHT]
    for at in (first, second):
        area = model.area[at]
        wanted = width if kind == 0 else area / height if kind == 1 else math.sqrt(area * width / height)
        _set_width(model, bodies, at, wanted)
        width, height = one_width, one_height
    for axis in range(2):
        bodies[first, axis], bodies[second, axis] = bodies[second, axis], bodies[first, axis]


@native
def _beside(model: Model, bodies: Floats, at: int, host: int, random: RandomState) -> None:
    """Wedges the department in at one of the host's sides, more often a long one."""
    width, height = bodies[host, WIDTH] + 1e-3, bodies[host, HEIGHT] + 1e-3
    axis = X if uniform(random) * (width + height) < height else Y
    side = (height if axis == X else width) if uniform(random) < 0.5 else 3 * math.sqrt(model.area[at])
    _set_width(model, bodies, at, model.area[at] / side if axis == X else side)
    gap = max(model.gaps[at, host], 0.0)
    reach = 0.5 * bodies[host, WIDTH + axis] + uniform(random) * (0.5 * bodies[at, WIDTH + axis] + gap)
    slide = (uniform(random) - 0.5) * bodies[host, HEIGHT - axis] if uniform(random) < 0.4 else 0.0
    bodies[at, axis] = bodies[host, axis] + (reach if uniform(random) < 0.5 else -reach)
    bodies[at, 1 - axis] = bodies[host, 1 - axis] + slide


@native
def _cluster(model: Model, group: Ints, random: RandomState) -> int:
    """Grows the group from its first member along flows."""
    size, wanted = 1, 2 + int(uniform(random) ** 2 * (_MOST_IN_A_CLUSTER - 1))
    for _ in range(4 * wanted):
        other = _partner(model, group[below(random, size)], random)
        is_new = other < len(model.area) and size < wanted
        for member in range(size):
            is_new = is_new and group[member] != other
        if is_new:
            group[size] = other
            size += 1
    return size


@native
def _block(model: Model, bodies: Floats, group: Ints, corner: int) -> int:
    """Adds those whose centres lie in the box around the group's first member and another."""
    size, first = 1, group[0]
    for at in range(len(model.area)):
        inside = at != first
        for axis in range(2):
            one, other = 0.5 * bodies[first, WIDTH + axis], 0.5 * bodies[corner, WIDTH + axis]
            low = min(bodies[first, axis] - one, bodies[corner, axis] - other)
            inside = inside and low < bodies[at, axis] < max(bodies[first, axis] + one, bodies[corner, axis] + other)
        if inside:
            group[size] = at
            size += 1
    return size


@native
def _turn(model: Model, bodies: Floats, group: Ints, size: int, symmetry: int) -> None:
    """About the middle of the group's box. The bits of `symmetry` mirror x, mirror y and exchange the axes."""
    left = bottom = math.inf
    right = top = -math.inf
    for member in range(size):
        at = group[member]
        x, y, half_width, half_height = bodies[at, X], bodies[at, Y], 0.5 * bodies[at, WIDTH], 0.5 * bodies[at, HEIGHT]
        left, right = min(left, x - half_width), max(right, x + half_width)
        bottom, top = min(bottom, y - half_height), max(top, y + half_height)
    middle_x, middle_y = 0.5 * (left + right), 0.5 * (bottom + top)
    for member in range(size):
        at = group[member]
        dx = (bodies[at, X] - middle_x) * (-1 if symmetry & 1 else 1)
        dy = (bodies[at, Y] - middle_y) * (-1 if symmetry & 2 else 1)
        if symmetry & 4:
            dx, dy = dy, dx
        bodies[at, X], bodies[at, Y] = middle_x + dx, middle_y + dy
        _set_width(model, bodies, at, bodies[at, HEIGHT if symmetry & 4 else WIDTH])


@native
def _carry(bodies: Floats, group: Ints, size: int, host: int, random: RandomState) -> None:
    """Shifts the group so that its first member touches the host."""
    first, axis = group[0], below(random, 2)
    reach = 0.5 * (bodies[host, WIDTH + axis] + bodies[first, WIDTH + axis]) * (2 * below(random, 2) - 1)
    for along in range(2):
        shift = bodies[host, along] - bodies[first, along] + (reach if along == axis else 0.0)
        for member in range(size):
            bodies[group[member], along] += shift


@native
def _release_overlapped(model: Model, bodies: Floats, at: int) -> None:
    """Those in the department's way no longer keep today's rectangle."""
    for other in range(len(model.area)):
        if bodies[other, HELD]:
            depth = min(overlap(bodies, at, other, X), overlap(bodies, at, other, Y))
            if depth + model.gaps[at, other] > 0:
                _set_width(model, bodies, other, bodies[other, WIDTH])


@native
def _keep_move_cap(model: Model, bodies: Floats, random: RandomState) -> None:
    """Sends departments home while too many have moved."""
    free, moved = len(model.area), 0
    for other in range(free):
        moved += model.may_stay[other] and not bodies[other, HELD]
    while moved > model.spare_moves:
        other = below(random, free)
        if model.may_stay[other] and not bodies[other, HELD]:
            _send_home(model, bodies, other)
            moved -= 1


@native
def _copy(source: Floats, target: Floats, count: int) -> None:
    for at in range(count):
        for column in range(COLUMNS):
            target[at, column] = source[at, column]


@native
def propose(model: Model, chain: Chain) -> tuple[bool, int]:
    """The move is the chain's trial layout. The first one only relaxes the start."""
    bodies, group, random, free = chain.trial, chain.group, chain.random, len(model.area)
    _copy(chain.current, bodies, free)
    if chain.costs[_CURRENT] == math.inf:
        _keep_move_cap(model, bodies, random)
        return True, 0
    at = group[0] = below(random, free)
    partner, kind = _partner(model, at, random), uniform(random)
    near = _neighbour(model, bodies, at if uniform(random) < 0.6 else partner, random)
    anyone = below(random, free)
    if model.may_stay[at] and uniform(random) < 0.25:
        if bodies[at, HELD]:
            _set_width(model, bodies, at, bodies[at, WIDTH])
        else:
            _send_home(model, bodies, at)
    elif kind < _EXCHANGE:
        _exchange(model, bodies, at, near if kind < 0.15 else anyone, random)
    elif kind < _PUT_BESIDE:
        host = partner if kind < 0.37 else near if kind < 0.47 else below(random, len(bodies))
        _beside(model, bodies, at, host, random)
    elif kind < _RESHAPE:
        _set_width(model, bodies, at, math.sqrt(model.area[at]) * 9 ** (uniform(random) - 0.5))
        for axis in range(2):
            bodies[at, axis] += (uniform(random) - 0.5) * bodies[at, WIDTH + axis]
    else:
        if kind < _TURN_BLOCK:
            size = _block(model, bodies, group, near if kind < 0.66 else anyone)
        else:
            size = _cluster(model, group, random)
        _turn(model, bodies, group, size, below(random, 8) if kind > _TURN_CLUSTER else 1 + below(random, 7))
        if kind > _TURN_CLUSTER:
            _carry(bodies, group, size, partner if kind < 0.95 else near, random)
    if uniform(random) < 0.5:
        _release_overlapped(model, bodies, at)
    _keep_move_cap(model, bodies, random)
    return True, 0


@native
def cost(_model: Model, chain: Chain) -> float:
    return float(chain.costs[_CURRENT])


@native
def delta(model: Model, chain: Chain, _move: int, threshold: float) -> float:
    softness, most = model.softness, chain.costs[_CURRENT] + threshold
    for _ in range(_LEVELS):
        chain.costs[_TRIAL] = relax(model, chain.trial, chain.scratch, softness, most)
        if not chain.costs[_TRIAL] <= most:
            return math.inf
        softness /= _FIRMING
    return float(chain.costs[_TRIAL] - chain.costs[_CURRENT])


@native
def commit(model: Model, chain: Chain, _move: int) -> None:
    """It keeps the best layout too, because the loop cannot add up costs from an infinite start."""
    chain.costs[_CURRENT] = chain.costs[_TRIAL]
    _copy(chain.trial, chain.current, len(model.area))
    if chain.costs[_TRIAL] < chain.costs[_BEST]:
        chain.costs[_BEST] = chain.costs[_TRIAL]
        _copy(chain.trial, chain.best, len(model.area))


def _example() -> tuple[Model, Chain]:
    site = small_site()
    window = Window(site, shelved(site), site.free, softness=1)
    return window.model, chain_from(window, np.random.default_rng(0))


ANNEALER = Annealer(Moves(cost, propose, delta, commit), _example)
