"""The JAX kernel: one place in the order of every genome at a time.

For the n vessels that have not started, a genome is their numbers in order of service, then each one's choice among
its options.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.loops import longest, put, take
from plantopt_kernels.device.shapes import bucket, padded
from plantopt_kernels.problems.bulk_port.exact.conflicts import homeless
from plantopt_kernels.problems.bulk_port.instance.port import MEASURES, MINUTES_A_DAY, Port
from plantopt_kernels.problems.bulk_port.quay import Quay, plan_of, quay_of, sunk_cost
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.validation import refuse

_SMALLEST_BUCKET = 32
_SMALLEST_TABLE, _TABLE_FACTOR = 2**13, 8
# The measures, and then the goal's sum with its penalties.
_COLUMN_COUNT = len(MEASURES) + 1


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
    berth: Any
    duration: Any
    last_start: Any
    last_departure: Any
    is_move: Any
    free: Any  # by berth
    sunk: Any  # by measure: the part of the vessels that have started
    replanning: Any  # the move penalty, the delay penalty and the most moves
    sum_column: Any
    columns: Any
    extras: Extras | None


class Replay(NamedTuple):
    objectives: Array
    violation: Array
    # [place, row]
    waiting: Array
    overrun: Array


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    rows, size = len(genomes), genomes.shape[1] // 2
    place, row = jnp.arange(size, dtype=jnp.int32)[:, None], jnp.arange(rows, dtype=jnp.int32)[None]
    vessel = jnp.where(place < data.vessel_count, genomes[:, :size].T, place)
    option = take((genomes[:, size:].T + data.first_option[:-1, None]).reshape(-1), vessel * rows + row)
    is_named = jnp.zeros(size * rows, jnp.bool_).at[vessel * rows + row].set(True, mode="promise_in_bounds")
    result = replay(data, vessel, option, take(data.arrival, vessel))
    return result.objectives, jnp.where(is_named.reshape(size, rows).all(axis=0), result.violation, jnp.nan)


def replay(data: Data, vessel: Array, option: Array, arrival: Array) -> Replay:
    """The arguments are by place in the order, then by row."""
    is_real = jnp.arange(len(vessel), dtype=jnp.int32)[:, None] < data.vessel_count
    duration = take(data.duration, option)
    start, departure = _timetable(data, vessel, option, jnp.maximum(arrival, take(data.ready, vessel)), duration)

    def real(values: Array) -> Array:
        return jnp.where(is_real, values, 0).astype(jnp.float64)

    def above(values: Array, limits: Array) -> Array:
        return real(jnp.maximum(values - limits, 0))

    service, handling, priority = real(departure - arrival), real(duration), take(data.priority, vessel)
    laytime_start = jnp.maximum(arrival, take(data.laytime_start, vessel))
    past = real(start + duration - laytime_start) - take(data.laytime, vessel)
    money = past * jnp.where(past > 0, take(data.demurrage, vessel), take(data.despatch, vessel))
    measures = [
        service.sum(axis=0) + data.sunk[0],
        (priority * service).sum(axis=0) + data.sunk[1],
        (priority * (service - handling) + handling).sum(axis=0) + data.sunk[2],
        jnp.maximum(jnp.where(is_real, departure, -NEVER).max(axis=0).astype(jnp.float64), data.sunk[3]),
        money.sum(axis=0) + data.sunk[4],
    ]
    move_penalty, delay_penalty, max_moves = data.replanning
    moves, delay = real(take(data.is_move, option)).sum(axis=0), above(start, take(data.promised, vessel)).sum(axis=0)
    penalized = take(jnp.stack(measures), data.sum_column) + move_penalty * moves + delay_penalty * delay
    overrun = (
        above(start - arrival, take(data.max_wait, vessel))
        + above(start, take(data.last_start, option))
        + above(departure, take(data.last_departure, option))
    )
    violation = overrun.sum(axis=0) + jnp.maximum(moves - max_moves, 0)
    return Replay(take(jnp.stack([*measures, penalized]), data.columns).T, violation, real(start - arrival), overrun)


def _timetable(data: Data, vessel: Array, option: Array, ready: Array, duration: Array) -> tuple[Array, Array]:
    """The state is flat, with the population on its fast axis."""
    rows, extras = vessel.shape[1], data.extras
    at_berth = take(data.berth, option) * rows + jnp.arange(rows, dtype=jnp.int32)[None]

    def serve(place: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        free, cleaning_row, starts, departures = state
        at = at_berth[place]
        if extras is None:
            start = jnp.maximum(take(free, at), ready[place])
            departure = start + duration[place]
        else:
            cleaning = take(extras.cleaning, take(cleaning_row, at) + take(extras.cargo, vessel[place]))
            start = jnp.maximum(take(free, at) + cleaning, ready[place])
            slot = _first_slot_from(extras, option[place], start)
            start = jnp.maximum(start, take(extras.slot_first, slot))
            departure = jnp.maximum(start + duration[place], take(extras.slot_sailing, slot))
            cleaning_row = put(cleaning_row, at, take(extras.cleaning_row, option[place]))
        return put(free, at, departure), cleaning_row, starts.at[place].set(start), departures.at[place].set(departure)

    first_rows = jnp.zeros(0, jnp.int32) if extras is None else jnp.repeat(extras.first_cleaning_row, rows)
    state = (jnp.repeat(data.free, rows), first_rows, jnp.zeros_like(ready), jnp.zeros_like(ready))
    *_, starts, departures = jax.lax.fori_loop(jnp.int32(0), longest(data.vessel_count), serve, state)
    return starts, departures


def _first_slot_from(extras: Extras, option: Array, time: Array) -> Array:
    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = ends
        middle = (low + high) >> 1
        is_over = (take(extras.slot_last, middle) < time) & (low < high)
        return jnp.where(is_over, middle + 1, low), jnp.where(is_over, high, middle)

    ends = take(extras.low_slot, option), take(extras.high_slot, option)
    slot: Array = jax.lax.fori_loop(jnp.int32(0), longest(extras.halvings), halve, ends)[0]
    return slot


def encode(port: Port) -> Encoding:
    if unfit := homeless(port):
        refuse(f"instance.vessels[{port.vessels.number[unfit[0].ids[0]]}]", unfit[0].message)
    vessels, goal = port.vessels, port.goal
    # The limit on waiting stays apart from the others, because it moves with a delayed arrival.
    quay = quay_of(replace(port, vessels=replace(vessels, max_wait=np.full(len(vessels.ids), np.inf))))
    count, own = len(quay.number), quay.number
    size, berth_slots = bucket(count, _SMALLEST_BUCKET), bucket(len(quay.free) + 1, _SMALLEST_BUCKET, 4)
    is_plain = len(quay.slot_key) == 1 and not quay.cleaning.any()
    largest = len(quay.vessel) + 1 if is_plain else max(len(quay.vessel) + 1, len(quay.slot_key), quay.cleaning.size)
    table = bucket(largest, _SMALLEST_TABLE, _TABLE_FACTOR)
    columns = [MEASURES.index(name) if name in MEASURES else len(MEASURES) for name in port.objective_names]
    data = Data(
        vessel_count=np.int32(count),
        first_option=padded(quay.first_option, size + 1, np.int32, len(quay.vessel)),
        arrival=padded(quay.arrival, size, np.int32),
        ready=padded(quay.release[quay.first_option[:-1]], size, np.int32),
        max_wait=padded(np.minimum(vessels.max_wait[own], NEVER), size, np.int32),
        promised=padded(quay.promised, size, np.int32),
        priority=padded(port.priority[own], size, np.float64),
        laytime_start=padded(vessels.laytime_start[own], size, np.int32),
        laytime=padded(vessels.laytime[own], size, np.float64),
        demurrage=padded(vessels.demurrage[own] / MINUTES_A_DAY, size, np.float64),
        despatch=padded(vessels.despatch[own] / MINUTES_A_DAY, size, np.float64),
        berth=padded(quay.berth, table, np.int32, berth_slots - 1),
        duration=padded(quay.duration, table, np.int32),
        last_start=padded(quay.last_start, table, np.int32),
        last_departure=padded(quay.last_departure, table, np.int32),
        is_move=padded(quay.is_move, table, np.int32),
        free=padded(quay.free, berth_slots, np.int32),
        sunk=np.array([quay.last_sailing if name == "makespan" else sunk_cost(port, name) for name in MEASURES], float),
        replanning=np.array([goal.move_penalty, goal.delay_penalty, quay.max_moves], float),
        sum_column=np.int32(MEASURES.index(goal.sum_name)),
        columns=padded(columns, _COLUMN_COUNT, np.int32),
        extras=None if is_plain else _extras(quay, size, berth_slots, table),
    )
    most = np.concatenate([np.full(count, count), np.diff(quay.first_option)]).astype(np.int32) - 1
    segments = (Segment(count, size),) * 2
    return Encoding(fitness, data, port.objective_names, _COLUMN_COUNT, segments, np.zeros_like(most), most)


def _extras(quay: Quay, size: int, berth_slots: int, table: int) -> Extras:
    cargoes, slot_counts = quay.cleaning.shape[1], np.diff(quay.first_slot)
    berths, lists = np.arange(len(quay.free)), np.repeat(np.arange(len(slot_counts)), slot_counts)
    return Extras(
        cargo=padded(quay.cargo, size, np.int32),
        low_slot=padded(quay.first_slot[quay.calendar], table, np.int32),
        high_slot=padded(quay.first_slot[quay.calendar + 1] - 1, table, np.int32),
        cleaning_row=padded((quay.berth * cargoes + quay.cargo[quay.vessel]) * cargoes, table, np.int32),
        first_cleaning_row=padded((berths * cargoes + quay.last_cargo) * cargoes, berth_slots, np.int32),
        cleaning=padded(quay.cleaning, table, np.int32),
        slot_first=padded(quay.slot_first, table, np.int32),
        slot_last=padded(quay.slot_key - (lists << 32), table, np.int32),
        slot_sailing=padded(quay.slot_sailing, table, np.int32),
        halvings=np.int32(int(slot_counts.max() - 1).bit_length()),
    )


def options_of(quay: Quay, genome: Ints) -> Ints:
    order, choices = np.split(genome.astype(np.int64), 2)
    mentions = np.bincount(order, minlength=len(order))
    if (repeated := np.flatnonzero(mentions > 1)).size:
        refuse("", f"names vessel {repeated[0]} {mentions[repeated[0]]} times; each must be in the order once")
    options: Ints = (quay.first_option[:-1] + choices)[order]
    return options


def decoder(port: Port) -> Callable[[Ints], api.Plan]:
    quay = quay_of(port)
    return lambda genome: plan_of(port, quay, options_of(quay, genome))
