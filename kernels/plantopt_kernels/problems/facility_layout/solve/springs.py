"""A layout as soft bodies: flows pull, and overlaps push back. Relaxing it stands in for the sizing LP.

Every rule is a spring whose give is the `softness`, a length. Without the give the energy would be the layout's cost.
Lengths are in typical sides, and forces in the mean pull on a department.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.search.native import native

# The columns of a row of bodies. SHAPE is the width less the height, which treats both axes alike at a fixed area.
# HELD is 1 while a department keeps today's rectangle.
X, Y, SHAPE, WIDTH, HEIGHT, HELD = range(6)
COLUMNS = 6

_EUCLIDEAN, _CHEBYSHEV = int(api.METRIC_EUCLIDEAN), int(api.METRIC_CHEBYSHEV)
# Pairs that are nearer than this are watched for contact.
_SKIN = 0.5
_FIRST_STRIDE, _MOMENTUM = 0.4, 0.9
_TRIPS_PER_LOOK = 8
# A relaxation is given up if this many more looks, at the present rate, would not reach the threshold.
_PATIENCE = 4.0
_MOST_CONTACTS_PER_BODY = 64


class Springs(NamedTuple):
    """The free departments come first. Arrays are of those alone, unless they say otherwise."""

    area: Floats
    shapes: Floats  # [free, 2]: the least and the most SHAPE
    is_machine: Bools
    needs_wall: Bools
    mass: Floats  # of all items
    is_department: Bools  # of all items
    gaps: Floats  # [free, items]
    ends: NDArray[np.uint32]  # [flows, 2]
    weight: Floats
    # Each free department's flow partners, with the running sum of their odds.
    first_partner: Ints
    partner: Ints
    odds: Floats
    home: Floats  # [free, 4]: today's rectangle
    may_stay: Bools
    move_cost: Floats
    carry_cost: Floats
    walls: Floats  # [axis, low or high]; infinite on an open site
    perimeter_cost: float
    # How many of those that may stay may move.
    spare_moves: int
    metric: int


class Scratch(NamedTuple):
    force: Floats  # [items, 4]: the gradient by x, y, width and height
    speed: Floats  # [free, 3]
    watched_from: Floats  # [free, 4]
    contacts: NDArray[np.uint32]
    contact_terms: Floats  # the gap and the stiffness of each
    # Springs visited so far.
    work: Ints


def scratch_for(springs: Springs) -> Scratch:
    free, items = springs.gaps.shape
    most = free * min(items, _MOST_CONTACTS_PER_BODY)
    return Scratch(
        np.zeros((items, 4)),
        np.zeros((free, 3)),
        np.zeros((free, 4)),
        np.zeros((most, 2), np.uint32),
        np.zeros((most, 2)),
        np.zeros(1, np.int64),
    )


@native
def set_sides(springs: Springs, bodies: Floats, at: int) -> None:
    shape = bodies[at, SHAPE]
    width = 0.5 * (shape + math.sqrt(shape * shape + 4 * springs.area[at]))
    bodies[at, WIDTH], bodies[at, HEIGHT] = width, width - shape


@native
def overlap(bodies: Floats, first: int, second: int, axis: int) -> float:
    reach = 0.5 * (bodies[first, WIDTH + axis] + bodies[second, WIDTH + axis])
    return float(reach - abs(bodies[first, axis] - bodies[second, axis]))


@native
def _watch(springs: Springs, bodies: Floats, scratch: Scratch) -> int:
    """Lists the pairs that may touch before any edge has moved by half the skin."""
    count, free = 0, len(springs.area)
    for first in range(free):
        for column in range(2):
            scratch.watched_from[first, column] = bodies[first, column]
            scratch.watched_from[first, 2 + column] = bodies[first, WIDTH + column]
        for second in range(first + 1, len(bodies)):
            gap = springs.gaps[first, second]
            depth = min(overlap(bodies, first, second, X), overlap(bodies, first, second, Y)) + gap
            if depth > -_SKIN and count < len(scratch.contacts):
                one, other = springs.mass[first], springs.mass[second]
                scratch.contacts[count, 0], scratch.contacts[count, 1] = first, second
                scratch.contact_terms[count, 0] = gap
                scratch.contact_terms[count, 1] = 2 * one * other / (one + other)
                count += 1
    scratch.work[0] += free * (2 * len(bodies) - free) // 4
    return count


@native
def _pull(springs: Springs, bodies: Floats, force: Floats, softness: float) -> tuple[float, float]:
    """The flows' part. Like each part, it returns force times length, and the energy that the give hides of that."""
    value = hidden = 0.0
    firmness = 1 / softness
    for flow in range(len(springs.weight)):
        first, second, weight = springs.ends[flow, 0], springs.ends[flow, 1], springs.weight[flow]
        dx, dy = bodies[first, X] - bodies[second, X], bodies[first, Y] - bodies[second, Y]
        if springs.metric == _EUCLIDEAN:
            scale = 1 / max(math.sqrt(dx * dx + dy * dy), softness)
            along_x, along_y = dx * scale, dy * scale
        elif springs.metric == _CHEBYSHEV:
            rising = min(max((dx + dy) * firmness, -1.0), 1.0)
            falling = min(max((dx - dy) * firmness, -1.0), 1.0)
            along_x, along_y = 0.5 * (rising + falling), 0.5 * (rising - falling)
        else:
            along_x, along_y = min(max(dx * firmness, -1.0), 1.0), min(max(dy * firmness, -1.0), 1.0)
        value += weight * (along_x * dx + along_y * dy)
        hidden += weight * (along_x * along_x + along_y * along_y)
        force[first, X] += weight * along_x
        force[second, X] -= weight * along_x
        force[first, Y] += weight * along_y
        force[second, Y] -= weight * along_y
    return value, 0.5 * softness * hidden


@native
def _push(bodies: Floats, scratch: Scratch, contact_count: int, firmness: float) -> float:
    """The contacts' part; the give hides half of it. A pair parts along the axis on which it overlaps less."""
    value, force = 0.0, scratch.force
    for contact in range(contact_count):
        first, second = scratch.contacts[contact, 0], scratch.contacts[contact, 1]
        in_x, in_y = overlap(bodies, first, second, X), overlap(bodies, first, second, Y)
        depth = min(in_x, in_y) + scratch.contact_terms[contact, 0]
        if depth > 0:
            axis = np.uint32(in_y < in_x)
            push = depth * firmness * scratch.contact_terms[contact, 1]
            value += push * depth
            outward = math.copysign(push, bodies[first, axis] - bodies[second, axis])
            force[first, axis] -= outward
            force[second, axis] += outward
            force[first, 2 + axis] += 0.5 * push
            force[second, 2 + axis] += 0.5 * push
    return value


@native
def _confine(springs: Springs, bodies: Floats, force: Floats, at: int, firmness: float) -> float:
    """The walls' part for one department; the give hides half of it."""
    value, stiffness = 0.0, 2 * firmness * springs.mass[at]
    nearest, nearest_axis, nearest_sign = -math.inf, 0, 1.0
    for axis in range(2):
        half = 0.5 * bodies[at, WIDTH + axis]
        low, high = springs.walls[axis, 0] - bodies[at, axis] + half, bodies[at, axis] + half - springs.walls[axis, 1]
        if low > 0 or high > 0:
            under, over = max(low, 0.0), max(high, 0.0)
            value += stiffness * (under * under + over * over)
            force[at, axis] += stiffness * (over - under)
            force[at, 2 + axis] += 0.5 * stiffness * (over + under)
        if springs.needs_wall[at] and max(low, high) > nearest:
            nearest, nearest_axis, nearest_sign = max(low, high), axis, 1.0 if high > low else -1.0
    if springs.needs_wall[at] and nearest < 0:
        value += stiffness * nearest * nearest
        force[at, nearest_axis] += stiffness * nearest * nearest_sign
        force[at, 2 + nearest_axis] += 0.5 * stiffness * nearest
    return value


@native
def _wrap(springs: Springs, bodies: Floats, force: Floats, firmness: float) -> tuple[float, float]:
    """The perimeter's part: each side of the box sinks in until the departments there bear its cost."""
    value = hidden = 0.0
    load = 2 * springs.perimeter_cost
    for side in range(4):
        axis, sign = side // 2, 2.0 * (side % 2) - 1
        level = -math.inf
        for trip in range(6):
            borne, stiffness = 0.0, 0.0
            for at in range(len(bodies)):
                if not springs.is_department[at]:
                    continue
                edge, own = sign * bodies[at, axis] + 0.5 * bodies[at, WIDTH + axis], firmness * springs.mass[at]
                if trip == 0:
                    level = max(level, edge - load / own)
                elif edge > level:
                    push = own * (edge - level)
                    borne, stiffness = borne + push, stiffness + own
                    if trip == 5:
                        force[at, axis] += sign * push
                        force[at, 2 + axis] += 0.5 * push
                        hidden += 0.5 * push * (edge - level)
            if 0 < trip < 5 and stiffness > 0:
                level += (borne - load) / stiffness
        value += load * level
    return value + 2 * hidden, hidden


@native
def _measure(springs: Springs, bodies: Floats, scratch: Scratch, contacts: int, softness: float) -> tuple[float, float]:
    """The energy, and how much of the cost the give hides. The gradient by SHAPE ends up in column 2 of the forces."""
    force, firmness = scratch.force, 1 / softness
    for at in range(len(bodies)):
        for column in range(4):
            force[at, column] = 0.0
    value, hidden = _pull(springs, bodies, force, softness)
    if springs.perimeter_cost > 0:
        wrapped, hidden_by_box = _wrap(springs, bodies, force, firmness)
        value, hidden = value + wrapped, hidden + hidden_by_box
    strain = _push(bodies, scratch, contacts, firmness)
    for at in range(len(springs.area)):
        if bodies[at, HELD]:
            continue
        strain += _confine(springs, bodies, force, at, firmness)
        width, height, shape = bodies[at, WIDTH], bodies[at, HEIGHT], bodies[at, SHAPE]
        beyond = shape - min(max(shape, springs.shapes[at, 0]), springs.shapes[at, 1])
        push = 0.5 * firmness * springs.mass[at] * beyond
        strain += push * beyond
        force[at, SHAPE] = push + (force[at, 2] * width - force[at, 3] * height) / (width + height)
        value += springs.move_cost[at]
        if springs.carry_cost[at] > 0:
            for axis in range(2):
                away = bodies[at, axis] - springs.home[at, axis]
                along = min(max(away * firmness, -1.0), 1.0)
                force[at, axis] += springs.carry_cost[at] * along
                value += springs.carry_cost[at] * along * away
                hidden += 0.5 * softness * springs.carry_cost[at] * along * along
    scratch.work[0] += len(springs.weight) + contacts + 4 * len(springs.area) + len(bodies) // 4
    return value - hidden + 0.5 * strain, hidden + 0.5 * strain


@native
def _advance(springs: Springs, bodies: Floats, scratch: Scratch, stride: float, momentum: float) -> float:
    """One step downhill. Returns the furthest that an edge has come since the contacts were listed."""
    drift = 0.0
    for at in range(len(springs.area)):
        if bodies[at, HELD]:
            continue
        step = stride / springs.mass[at]
        for column in range(2 if springs.is_machine[at] else 3):
            scale = 3.0 if column == SHAPE else 1.0
            speed = momentum * scratch.speed[at, column] - scale * step * scratch.force[at, column]
            scratch.speed[at, column] = speed
            bodies[at, column] += speed
        set_sides(springs, bodies, at)
        for axis in range(2):
            grown = bodies[at, WIDTH + axis] - scratch.watched_from[at, 2 + axis]
            drift = max(drift, abs(bodies[at, axis] - scratch.watched_from[at, axis]) + 0.5 * grown)
    return drift


@native
def relax(
    springs: Springs, bodies: Floats, scratch: Scratch, softness: float, threshold: float, calm: float, most_trips: int
) -> float:
    """Descends with momentum until a look finds less gain than `calm`. Returns an estimate of the cost.

    At rest that is the value of the LP's dual, so it errs low. It is infinite if the threshold is out of reach.
    """
    stride, momentum, drift, contacts = _FIRST_STRIDE, 0.0, math.inf, 0
    last = looked = math.inf
    for trip in range(most_trips + 1):
        if drift > 0.5 * _SKIN:
            contacts = _watch(springs, bodies, scratch)
        energy, hidden = _measure(springs, bodies, scratch, contacts, softness)
        if trip % _TRIPS_PER_LOOK == 0:
            gain, looked = abs(looked - energy), energy
            if energy + 0.5 * hidden - _PATIENCE * gain > threshold:
                return math.inf
            if gain < calm:
                break
        if trip == most_trips:
            break
        if energy > last and momentum == 0:
            stride *= 0.7
        momentum = 0.0 if energy > last or trip == 0 else _MOMENTUM
        last = energy
        drift = _advance(springs, bodies, scratch, stride * softness, momentum)
    return energy + hidden
