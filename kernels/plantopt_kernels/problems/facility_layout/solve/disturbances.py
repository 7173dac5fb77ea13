"""The moves of the spring search. They leave overlaps, which the springs then push out."""

import math

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.facility_layout.solve.springs import (
    HEIGHT,
    HELD,
    SHAPE,
    WIDTH,
    Springs,
    X,
    Y,
    overlap,
    set_sides,
)
from plantopt_kernels.search.native import RandomState, below, native, uniform

_MOST_IN_A_CLUSTER = 12


@native
def _set_width(springs: Springs, bodies: Floats, at: int, width: float) -> None:
    """As near to that width as the department's shape may come. It no longer keeps today's rectangle."""
    least, most, shape = springs.shapes[at, 0], springs.shapes[at, 1], width - springs.area[at] / width
    if springs.is_machine[at]:
        shape = most if shape > 0 else least
    bodies[at, SHAPE], bodies[at, HELD] = min(max(shape, least), most), 0.0
    set_sides(springs, bodies, at)


@native
def _send_home(springs: Springs, bodies: Floats, at: int) -> None:
    for axis in range(2):
        bodies[at, axis], bodies[at, WIDTH + axis] = springs.home[at, axis], springs.home[at, 2 + axis]
    bodies[at, SHAPE], bodies[at, HELD] = bodies[at, WIDTH] - bodies[at, HEIGHT], 1.0


@native
def _partner(springs: Springs, at: int, random: RandomState) -> int:
    """An item that the department has a flow with, or any free one if it has none."""
    first, end = springs.first_partner[at], springs.first_partner[at + 1]
    if first == end:
        return below(random, len(springs.area))
    drawn = uniform(random) * springs.odds[end - 1]
    while first < end - 1 and springs.odds[first] < drawn:
        first += 1
    return int(springs.partner[first])


@native
def _neighbour(springs: Springs, bodies: Floats, of: int, random: RandomState) -> int:
    """The nearest of a few free departments."""
    nearest, depth = 0, -math.inf
    for _ in range(2 + len(springs.area) // 4):
        other = below(random, len(springs.area))
        found = min(overlap(bodies, of, other, X), 0.0) + min(overlap(bodies, of, other, Y), 0.0)
        if other != of and found > depth:
            nearest, depth = other, found
    return nearest


@native
def _exchange(springs: Springs, bodies: Floats, first: int, second: int, random: RandomState) -> None:
    """Each takes the other's place, and either its proportions or one of its sides."""
    kind = below(random, 3)
    one_width, one_height = bodies[first, WIDTH], bodies[first, HEIGHT]
    width, height = bodies[second, WIDTH], bodies[second, HEIGHT]
    for at in (first, second):
        area = springs.area[at]
        wanted = width if kind == 0 else area / height if kind == 1 else math.sqrt(area * width / height)
        _set_width(springs, bodies, at, wanted)
        width, height = one_width, one_height
    for axis in range(2):
        bodies[first, axis], bodies[second, axis] = bodies[second, axis], bodies[first, axis]


@native
def _beside(springs: Springs, bodies: Floats, at: int, host: int, random: RandomState) -> None:
    """Wedges the department in at one of the host's sides, more often a long one."""
    width, height = bodies[host, WIDTH] + 1e-3, bodies[host, HEIGHT] + 1e-3
    axis = X if uniform(random) * (width + height) < height else Y
    side = (height if axis == X else width) if uniform(random) < 0.5 else 3 * math.sqrt(springs.area[at])
    _set_width(springs, bodies, at, springs.area[at] / side if axis == X else side)
    gap = max(springs.gaps[at, host], 0.0)
    reach = 0.5 * bodies[host, WIDTH + axis] + uniform(random) * (0.5 * bodies[at, WIDTH + axis] + gap)
    slide = (uniform(random) - 0.5) * bodies[host, HEIGHT - axis] if uniform(random) < 0.4 else 0.0
    bodies[at, axis] = bodies[host, axis] + (reach if uniform(random) < 0.5 else -reach)
    bodies[at, 1 - axis] = bodies[host, 1 - axis] + slide


@native
def _cluster(springs: Springs, group: Ints, random: RandomState) -> int:
    """Grows the group from its first member along flows."""
    size, wanted = 1, 2 + int(uniform(random) ** 2 * (_MOST_IN_A_CLUSTER - 1))
    for _ in range(4 * wanted):
        other = _partner(springs, group[below(random, size)], random)
        is_new = other < len(springs.area) and size < wanted
        for member in range(size):
            is_new = is_new and group[member] != other
        if is_new:
            group[size] = other
            size += 1
    return size


@native
def _block(springs: Springs, bodies: Floats, group: Ints, corner: int) -> int:
    """Adds those whose centres lie in the box around the group's first member and another."""
    size, first = 1, group[0]
    for at in range(len(springs.area)):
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
def _turn(springs: Springs, bodies: Floats, group: Ints, size: int, symmetry: int) -> None:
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
        _set_width(springs, bodies, at, bodies[at, HEIGHT if symmetry & 4 else WIDTH])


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
def _let_go(springs: Springs, bodies: Floats, at: int) -> None:
    """Those in the department's way no longer keep today's rectangle."""
    for other in range(len(springs.area)):
        if bodies[other, HELD]:
            depth = min(overlap(bodies, at, other, X), overlap(bodies, at, other, Y))
            if depth + springs.gaps[at, other] > 0:
                _set_width(springs, bodies, other, bodies[other, WIDTH])


@native
def keep_cap(springs: Springs, bodies: Floats, random: RandomState) -> None:
    """Sends departments home while too many have moved."""
    free, moved = len(springs.area), 0
    for other in range(free):
        moved += springs.may_stay[other] and not bodies[other, HELD]
    while moved > springs.spare_moves:
        other = below(random, free)
        if springs.may_stay[other] and not bodies[other, HELD]:
            _send_home(springs, bodies, other)
            moved -= 1


@native
def disturb(springs: Springs, bodies: Floats, group: Ints, random: RandomState) -> None:
    free = len(springs.area)
    at = group[0] = below(random, free)
    partner, kind = _partner(springs, at, random), uniform(random)
    near = _neighbour(springs, bodies, at if uniform(random) < 0.6 else partner, random)
    anyone = below(random, free)
    if springs.may_stay[at] and uniform(random) < 0.25:
        if bodies[at, HELD]:
            _set_width(springs, bodies, at, bodies[at, WIDTH])
        else:
            _send_home(springs, bodies, at)
    elif kind < 0.2:
        _exchange(springs, bodies, at, near if kind < 0.15 else anyone, random)
    elif kind < 0.5:
        host = partner if kind < 0.37 else near if kind < 0.47 else below(random, len(bodies))
        _beside(springs, bodies, at, host, random)
    elif kind < 0.56:
        _set_width(springs, bodies, at, math.sqrt(springs.area[at]) * 9 ** (uniform(random) - 0.5))
        for axis in range(2):
            bodies[at, axis] += (uniform(random) - 0.5) * bodies[at, WIDTH + axis]
    else:
        if kind < 0.72:
            size = _block(springs, bodies, group, near if kind < 0.66 else anyone)
        else:
            size = _cluster(springs, group, random)
        _turn(springs, bodies, group, size, below(random, 8) if kind > 0.86 else 1 + below(random, 7))
        if kind > 0.86:
            _carry(bodies, group, size, partner if kind < 0.95 else near, random)
    if uniform(random) < 0.5:
        _let_go(springs, bodies, at)
