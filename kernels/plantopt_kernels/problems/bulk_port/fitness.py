"""The JAX kernel: one place in the order of every genome at a time.

For the n vessels that have not started, a genome is their numbers in order of service, then each one's choice among
its options.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.loops import only_if, put, repeat, take
from plantopt_kernels.device.shapes import bucket, padded
from plantopt_kernels.problems.bulk_port.arrays import PortArrays, arrays_of, plan_of, sunk_cost
from plantopt_kernels.problems.bulk_port.exact.conflicts import without_berth
from plantopt_kernels.problems.bulk_port.instance.port import MEASURES, MINUTES_A_DAY, Port
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.validation import refuse

_SMALLEST_BUCKET = 32
_SMALLEST_TABLE, _TABLE_FACTOR = 2**13, 8
# The measures, and then the goal's sum with its penalties.
_COLUMN_COUNT = len(MEASURES) + 1
_BERTH_BITS = 8
# The start of a vessel that the order leaves out: after any real one, with room for its stay.
_UNSERVED = 2**31 - 2**24


class Extras(NamedTuple):
    """Tides, closures and cleaning. Without them a place takes a third of the work."""

    cargo: Any  # by vessel
    # By option: its first and last slot, and where the cleanings after it start in `cleaning`.
    low_slot: Any
    high_slot: Any
    cleaning_row: Any
    first_cleaning_row: Any  # by berth
    cleaning: Any
    slot_first: Any
    slot_last: Any
    slot_sailing: Any
    halvings: Any


class Data(NamedTuple):
    """Padding is vessels that take no time at a spare berth."""

    vessel_count: Any
    first_option: Any  # one longer than the vessels
    # By vessel.
    arrival: Any
    ready: Any
    max_wait: Any
    promised: Any
    priority: Any
    laytime_start: Any
    laytime: Any
    demurrage: Any  # for a minute
    despatch: Any
    # By option.
    stay: Any  # the duration, above the berth's bits
    last_start: Any
    last_departure: Any
    is_move: Any
    free: Any  # by berth
    sunk: Any  # by measure: the part of the vessels that have started
    replanning: Any  # the move penalty, the delay penalty and the most moves
    # Each of these costs a pass over all vessels, which most ports can do without.
    has_money: Any
    is_replan: Any
    limits_starts: Any
    sum_column: Any
    columns: Any
    extras: Extras | None


class Replay(NamedTuple):
    objectives: Array
    # NaN where the order leaves out a vessel.
    violation: Array
    # [row, vessel]
    waiting: Array
    is_late: Array


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    order, choice = jnp.split(genomes, 2, axis=1)
    return replay(data, order.T, choice + data.first_option[None, :-1], data.arrival[None])[:2]


def replay(data: Data, order: Array, option: Array, arrival: Array) -> Replay:
    """`order` is [place, row]; the others are [row, vessel], so that a vessel's own data need no look-up."""
    is_real = jnp.arange(option.shape[1], dtype=jnp.int32)[None] < data.vessel_count
    start, departure = _timetable(data, order, option, jnp.maximum(arrival, data.ready[None]))

    # Minutes stay whole numbers for as long as they can, which halves the memory that a pass goes through.
    def real(minutes: Array) -> Array:
        return jnp.where(is_real, minutes, 0)

    def above(minutes: Array, limits: Array) -> Array:
        return real(jnp.maximum(minutes - limits, 0))

    def total(minutes: Array, weights: Array | None = None) -> Array:
        """As a product, which a CPU does faster than a sum."""
        return jnp.dot(minutes.astype(jnp.float64), jnp.ones_like(data.priority) if weights is None else weights)

    def money() -> Array:
        worked = start + _duration(data, option) - jnp.maximum(arrival, data.laytime_start[None])
        past = real(worked).astype(jnp.float64) - data.laytime[None]
        return jnp.sum(past * jnp.where(past > 0, data.demurrage[None], data.despatch[None]), axis=1)

    def changes() -> Array:
        return jnp.stack([total(real(take(data.is_move, option))), total(above(start, data.promised[None]))])

    stay, last, sunk = real(departure - arrival), jnp.where(is_real, departure, -NEVER).max(axis=1), data.sunk
    weighted = total(stay, data.priority)
    measures = jnp.stack(
        [
            total(stay) + sunk[0],
            weighted + sunk[1],
            weighted + total(real(_duration(data, option)), 1 - data.priority) + sunk[2],
            jnp.maximum(last.astype(jnp.float64), sunk[3]),
            only_if(data.has_money, money) + sunk[4],
        ]
    )
    moves, delay = only_if(data.is_replan, changes)
    move_cost, delay_cost, max_moves = data.replanning
    penalized = take(measures, data.sum_column) + move_cost * moves + delay_cost * delay

    def started_late() -> Array:
        waited, past = above(start - arrival, data.max_wait[None]), above(start, take(data.last_start, option))
        return waited.astype(jnp.int64) + past.astype(jnp.int64)

    sailed_late = above(departure, take(data.last_departure, option))
    violation = total(sailed_late) + only_if(data.limits_starts, lambda: total(started_late()))
    violation += jnp.maximum(moves - max_moves, 0)
    violation = jnp.where(last >= _UNSERVED, jnp.nan, violation)
    objectives = take(jnp.concatenate([measures, penalized[None]]), data.columns).T
    return Replay(
        objectives, violation, real(start - arrival).astype(jnp.float64), (sailed_late > 0) | (started_late() > 0)
    )


def _duration(data: Data, option: Array) -> Array:
    return take(data.stay, option) >> _BERTH_BITS


def _timetable(data: Data, order: Array, option: Array, ready: Array) -> tuple[Array, Array]:
    """Look-ups and scatters cost the most, so a stay is one word, and a plain port keeps only its starts."""
    (rows, size), extras = option.shape, data.extras
    row, options = jnp.arange(rows, dtype=jnp.int32), option.reshape(-1)
    stays = take(data.stay, options)

    def serve(place: Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
        free, starts, departures, cleaning_row = state
        # In a merged call another caller may have more vessels; padding takes no time at a spare berth.
        vessel = jnp.where(place < data.vessel_count, order[place], place)
        own = row * size + vessel
        stay, earliest = take(stays, own), take(ready.reshape(-1), own if len(ready) > 1 else vessel)
        at, duration = (stay & (1 << _BERTH_BITS) - 1) * rows + row, stay >> _BERTH_BITS
        if extras is None:
            start = jnp.maximum(take(free, at), earliest)
            return put(free, at, start + duration), put(starts, own, start), None, None
        chosen = take(options, own)
        cleaning = take(extras.cleaning, take(cleaning_row, at) + take(extras.cargo, vessel))
        start = jnp.maximum(take(free, at) + cleaning, earliest)
        slot = _first_slot_from(extras, chosen, start)
        start = jnp.maximum(start, take(extras.slot_first, slot))
        departure = jnp.maximum(start + duration, take(extras.slot_sailing, slot))
        cleaning_row = put(cleaning_row, at, take(extras.cleaning_row, chosen))
        return put(free, at, departure), put(starts, own, start), put(departures, own, departure), cleaning_row

    unserved = jnp.full(rows * size, _UNSERVED, jnp.int32)
    more = (None, None) if extras is None else (unserved, jnp.repeat(extras.first_cleaning_row, rows))
    state = (jnp.repeat(data.free, rows), unserved, *more)
    _, starts, departures, _ = repeat(data.vessel_count, serve, state, size)
    if extras is None:
        departures = starts + (stays >> _BERTH_BITS)
    return starts.reshape(rows, size), departures.reshape(rows, size)


def _first_slot_from(extras: Extras, option: Array, time: Array) -> Array:
    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = ends
        middle = (low + high) >> 1
        is_over = (take(extras.slot_last, middle) < time) & (low < high)
        return jnp.where(is_over, middle + 1, low), jnp.where(is_over, high, middle)

    ends = take(extras.low_slot, option), take(extras.high_slot, option)
    return repeat(extras.halvings, halve, ends, most=32, block=4)[0]


def encode(port: Port) -> Encoding:
    if unfit := without_berth(port):
        refuse(f"instance.vessels[{port.vessels.number[unfit[0].ids[0]]}]", unfit[0].message)
    vessels, goal = port.vessels, port.goal
    # The limit on waiting stays apart from the others, because it moves with a delayed arrival.
    arrays = arrays_of(replace(port, vessels=replace(vessels, max_wait=np.full(len(vessels.ids), np.inf))))
    count, own = len(arrays.number), arrays.number
    size, berth_slots = bucket(count, _SMALLEST_BUCKET), bucket(len(arrays.free) + 1, _SMALLEST_BUCKET, 4)
    is_plain = len(arrays.slot_key) == 1 and not arrays.cleaning.any()
    largest = (
        len(arrays.vessel) + 1 if is_plain else max(len(arrays.vessel) + 1, len(arrays.slot_key), arrays.cleaning.size)
    )
    table = bucket(largest, _SMALLEST_TABLE, _TABLE_FACTOR)
    columns = [MEASURES.index(name) if name in MEASURES else len(MEASURES) for name in port.objective_names]
    data = Data(
        vessel_count=np.int32(count),
        first_option=padded(arrays.first_option, size + 1, np.int32, len(arrays.vessel)),
        arrival=padded(arrays.arrival, size, np.int32),
        ready=padded(arrays.release[arrays.first_option[:-1]], size, np.int32),
        max_wait=padded(np.minimum(vessels.max_wait[own], NEVER), size, np.int32),
        promised=padded(arrays.promised, size, np.int32),
        priority=padded(port.priority[own], size, np.float64),
        laytime_start=padded(vessels.laytime_start[own], size, np.int32),
        laytime=padded(vessels.laytime[own], size, np.float64),
        demurrage=padded(vessels.demurrage[own] / MINUTES_A_DAY, size, np.float64),
        despatch=padded(vessels.despatch[own] / MINUTES_A_DAY, size, np.float64),
        stay=padded(arrays.duration.astype(np.int64) << _BERTH_BITS | arrays.berth, table, np.int32, berth_slots - 1),
        last_start=padded(arrays.last_start, table, np.int32),
        last_departure=padded(arrays.last_departure, table, np.int32),
        is_move=padded(arrays.is_move, table, np.int32),
        free=padded(arrays.free, berth_slots, np.int32),
        sunk=np.array(
            [arrays.last_sailing if name == "makespan" else sunk_cost(port, name) for name in MEASURES], float
        ),
        replanning=np.array([goal.move_cost, goal.delay_cost, arrays.max_moves], float),
        has_money=np.bool_(port.has_money),
        is_replan=np.bool_(goal.move_cost or goal.delay_cost or arrays.is_move.any()),
        limits_starts=np.bool_(np.isfinite(vessels.max_wait[own]).any() or (arrays.last_start < NEVER).any()),
        sum_column=np.int32(MEASURES.index(goal.sum_name)),
        columns=padded(columns, _COLUMN_COUNT, np.int32),
        extras=None if is_plain else _extras(arrays, size, berth_slots, table),
    )
    most = np.concatenate([np.full(count, count), np.diff(arrays.first_option)]).astype(np.int32) - 1
    segments = (Segment(count, size),) * 2
    return Encoding(fitness, data, port.objective_names, _COLUMN_COUNT, segments, np.zeros_like(most), most)


def _extras(arrays: PortArrays, size: int, berth_slots: int, table: int) -> Extras:
    cargoes, slot_counts = arrays.cleaning.shape[1], np.diff(arrays.first_slot)
    berths, lists = np.arange(len(arrays.free)), np.repeat(np.arange(len(slot_counts)), slot_counts)
    return Extras(
        cargo=padded(arrays.cargo, size, np.int32),
        low_slot=padded(arrays.first_slot[arrays.calendar], table, np.int32),
        high_slot=padded(arrays.first_slot[arrays.calendar + 1] - 1, table, np.int32),
        cleaning_row=padded((arrays.berth * cargoes + arrays.cargo[arrays.vessel]) * cargoes, table, np.int32),
        first_cleaning_row=padded((berths * cargoes + arrays.last_cargo) * cargoes, berth_slots, np.int32),
        cleaning=padded(arrays.cleaning, table, np.int32),
        slot_first=padded(arrays.slot_first, table, np.int32),
        slot_last=padded(arrays.slot_key - (lists << 32), table, np.int32),
        slot_sailing=padded(arrays.slot_sailing, table, np.int32),
        halvings=np.int32(int(slot_counts.max() - 1).bit_length()),
    )


def options_of(arrays: PortArrays, genome: Ints) -> Ints:
    order, choices = np.split(genome.astype(np.int64), 2)
    mentions = np.bincount(order, minlength=len(order))
    if (repeated := np.flatnonzero(mentions > 1)).size:
        refuse("", f"names vessel {repeated[0]} {mentions[repeated[0]]} times; each must be in the order once")
    options: Ints = (arrays.first_option[:-1] + choices)[order]
    return options


def decoder(port: Port) -> Callable[[Ints], api.Plan]:
    arrays = arrays_of(port)
    return lambda genome: plan_of(port, arrays, options_of(arrays, genome))
