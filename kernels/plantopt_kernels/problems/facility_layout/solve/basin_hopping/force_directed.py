"""Force-directed placement: flows pull departments together, and overlaps push them apart.

Its energy at rest estimates the sizing LP's value at a small part of the cost. Every rule is a quadratic penalty, and
every distance is smoothed as by Huber, both over a length called the `softness`. At a softness of 0 the energy would
be the layout's cost. Lengths are in typical sides, and forces in the mean pull on a department.
"""

import math

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.facility_layout.solve.basin_hopping.model import (
    HEIGHT,
    HELD,
    SHAPE,
    WIDTH,
    Model,
    Scratch,
    X,
    Y,
)
from plantopt_kernels.search.native import native

_EUCLIDEAN, _CHEBYSHEV = int(api.METRIC_EUCLIDEAN), int(api.METRIC_CHEBYSHEV)
# Only pairs that are nearer than this are tested for contact, as in a Verlet list.
_SKIN = 0.5
_FIRST_STRIDE, _MOMENTUM = 0.4, 0.9
# The descent has converged when the energy falls by less than this between two tests.
_LEAST_GAIN, _ITERATIONS_PER_TEST, _MOST_ITERATIONS = 2e-3, 8, 160
# It is given up if this many more tests, at the present rate, would not reach the threshold.
_PATIENCE = 4.0


@native
def set_sides(model: Model, bodies: Floats, at: int) -> None:
    shape = bodies[at, SHAPE]
    width = 0.5 * (shape + math.sqrt(shape * shape + 4 * model.area[at]))
    bodies[at, WIDTH], bodies[at, HEIGHT] = width, width - shape


@native
def overlap(bodies: Floats, first: int, second: int, axis: int) -> float:
    reach = 0.5 * (bodies[first, WIDTH + axis] + bodies[second, WIDTH + axis])
    return float(reach - abs(bodies[first, axis] - bodies[second, axis]))


@native
def _list_contacts(model: Model, bodies: Floats, scratch: Scratch) -> int:
    """Lists the pairs that may touch before any edge has moved by half the skin."""
    count, free = 0, len(model.area)
    for first in range(free):
        for column in range(2):
            scratch.listed_at[first, column] = bodies[first, column]
            scratch.listed_at[first, 2 + column] = bodies[first, WIDTH + column]
        for second in range(first + 1, len(bodies)):
            gap = model.gaps[first, second]
            depth = min(overlap(bodies, first, second, X), overlap(bodies, first, second, Y)) + gap
            if depth > -_SKIN and count < len(scratch.contacts):
                one, other = model.mass[first], model.mass[second]
                scratch.contacts[count, 0], scratch.contacts[count, 1] = first, second
                scratch.contact_terms[count, 0] = gap
                scratch.contact_terms[count, 1] = 2 * one * other / (one + other)
                count += 1
    return count


@native
def _flow_forces(model: Model, bodies: Floats, force: Floats, softness: float) -> tuple[float, float]:
    """Returns the sum of force times length, and the part of it that the softness hides from the energy."""
    value = hidden = 0.0
    firmness = 1 / softness
    for flow in range(len(model.weight)):
        first, second, weight = model.ends[flow, 0], model.ends[flow, 1], model.weight[flow]
        dx, dy = bodies[first, X] - bodies[second, X], bodies[first, Y] - bodies[second, Y]
        if model.metric == _EUCLIDEAN:
            scale = 1 / max(math.sqrt(dx * dx + dy * dy), softness)
            along_x, along_y = dx * scale, dy * scale
        elif model.metric == _CHEBYSHEV:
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
def _contact_forces(bodies: Floats, scratch: Scratch, contact_count: int, firmness: float) -> float:
    """A pair parts along the axis on which it overlaps less. Returns force times depth, twice the energy."""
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
def _wall_forces(model: Model, bodies: Floats, force: Floats, at: int, firmness: float) -> float:
    """For one department. Returns force times depth, which is twice the energy."""
    value, stiffness = 0.0, 2 * firmness * model.mass[at]
    nearest, nearest_axis, nearest_sign = -math.inf, 0, 1.0
    for axis in range(2):
        half = 0.5 * bodies[at, WIDTH + axis]
        low, high = model.walls[axis, 0] - bodies[at, axis] + half, bodies[at, axis] + half - model.walls[axis, 1]
        if low > 0 or high > 0:
            under, over = max(low, 0.0), max(high, 0.0)
            value += stiffness * (under * under + over * over)
            force[at, axis] += stiffness * (over - under)
            force[at, 2 + axis] += 0.5 * stiffness * (over + under)
        if model.needs_wall[at] and max(low, high) > nearest:
            nearest, nearest_axis, nearest_sign = max(low, high), axis, 1.0 if high > low else -1.0
    if model.needs_wall[at] and nearest < 0:
        value += stiffness * nearest * nearest
        force[at, nearest_axis] += stiffness * nearest * nearest_sign
        force[at, 2 + nearest_axis] += 0.5 * stiffness * nearest
    return value


@native
def _perimeter_forces(model: Model, bodies: Floats, force: Floats, firmness: float) -> tuple[float, float]:
    """Each side of the bounding box presses in until the departments there push back as hard as it costs."""
    value = hidden = 0.0
    load = 2 * model.perimeter_cost
    for side in range(4):
        axis, sign = side // 2, 2.0 * (side % 2) - 1
        level = -math.inf
        for iteration in range(6):
            borne, stiffness = 0.0, 0.0
            for at in range(len(bodies)):
                if not model.is_department[at]:
                    continue
                edge, own = sign * bodies[at, axis] + 0.5 * bodies[at, WIDTH + axis], firmness * model.mass[at]
                if iteration == 0:
                    level = max(level, edge - load / own)
                elif edge > level:
                    push = own * (edge - level)
                    borne, stiffness = borne + push, stiffness + own
                    if iteration == 5:
                        force[at, axis] += sign * push
                        force[at, 2 + axis] += 0.5 * push
                        hidden += 0.5 * push * (edge - level)
            if 0 < iteration < 5 and stiffness > 0:
                level += (borne - load) / stiffness
        value += load * level
    return value + 2 * hidden, hidden


@native
def _energy(model: Model, bodies: Floats, scratch: Scratch, contacts: int, softness: float) -> tuple[float, float]:
    """Also returns the cost that the softness hides. It leaves the gradient by x, y and SHAPE in the forces."""
    force, firmness = scratch.force, 1 / softness
    for at in range(len(bodies)):
        for column in range(4):
            force[at, column] = 0.0
    value, hidden = _flow_forces(model, bodies, force, softness)
    if model.perimeter_cost > 0:
        wrapped, hidden_by_box = _perimeter_forces(model, bodies, force, firmness)
        value, hidden = value + wrapped, hidden + hidden_by_box
    strain = _contact_forces(bodies, scratch, contacts, firmness)
    for at in range(len(model.area)):
        if bodies[at, HELD]:
            continue
        strain += _wall_forces(model, bodies, force, at, firmness)
        width, height, shape = bodies[at, WIDTH], bodies[at, HEIGHT], bodies[at, SHAPE]
        beyond = shape - min(max(shape, model.shapes[at, 0]), model.shapes[at, 1])
        push = 0.5 * firmness * model.mass[at] * beyond
        strain += push * beyond
        force[at, SHAPE] = push + (force[at, 2] * width - force[at, 3] * height) / (width + height)
        value += model.move_cost[at]
        if model.carry_cost[at] > 0:
            for axis in range(2):
                away = bodies[at, axis] - model.home[at, axis]
                along = min(max(away * firmness, -1.0), 1.0)
                force[at, axis] += model.carry_cost[at] * along
                value += model.carry_cost[at] * along * away
                hidden += 0.5 * softness * model.carry_cost[at] * along * along
    return value - hidden + 0.5 * strain, hidden + 0.5 * strain


@native
def _descend(model: Model, bodies: Floats, scratch: Scratch, stride: float, momentum: float) -> float:
    """Takes one step downhill. Returns the furthest that an edge has come since the contacts were listed."""
    drift = 0.0
    for at in range(len(model.area)):
        if bodies[at, HELD]:
            continue
        step = stride / model.mass[at]
        for column in range(2 if model.is_machine[at] else 3):
            scale = 3.0 if column == SHAPE else 1.0
            speed = momentum * scratch.speed[at, column] - scale * step * scratch.force[at, column]
            scratch.speed[at, column] = speed
            bodies[at, column] += speed
        set_sides(model, bodies, at)
        for axis in range(2):
            grown = bodies[at, WIDTH + axis] - scratch.listed_at[at, 2 + axis]
            drift = max(drift, abs(bodies[at, axis] - scratch.listed_at[at, axis]) + 0.5 * grown)
    return drift


@native
def relax(model: Model, bodies: Floats, scratch: Scratch, softness: float, threshold: float) -> float:
    """Gradient descent with momentum and adaptive restarts. Returns an estimate of the layout's cost.

    At rest that is the value of the LP's dual, so it errs low. It is infinite if the threshold is out of reach.
    """
    stride, momentum, drift, contacts = _FIRST_STRIDE, 0.0, math.inf, 0
    last = tested = math.inf
    for iteration in range(_MOST_ITERATIONS + 1):
        if drift > 0.5 * _SKIN:
            contacts = _list_contacts(model, bodies, scratch)
        energy, hidden = _energy(model, bodies, scratch, contacts, softness)
        if iteration % _ITERATIONS_PER_TEST == 0:
            gain, tested = abs(tested - energy), energy
            if energy + 0.5 * hidden - _PATIENCE * gain > threshold:
                return math.inf
            if gain < _LEAST_GAIN:
                break
        if iteration == _MOST_ITERATIONS:
            break
        if energy > last and momentum == 0:
            stride *= 0.7
        momentum = 0.0 if energy > last or iteration == 0 else _MOMENTUM
        last = energy
        drift = _descend(model, bodies, scratch, stride * softness, momentum)
    return energy + hidden
