"""The JAX kernel, and genomes to designs.

A genome is each operation's station; then each model's pace, from 0 for none through 1 for its fastest cycle to 255 for
its slowest; then, with a crew, by how many breaks each station's changes are brought forward.
"""

from collections.abc import Callable
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.loops import only_if, put, repeat, take
from plantopt_kernels.device.shapes import bucket, padded
from plantopt_kernels.problems.robotic_line.design import Design, periods_of, plan_of, running_seconds
from plantopt_kernels.problems.robotic_line.instance.crew import MAX_BREAKS
from plantopt_kernels.problems.robotic_line.instance.line import LIFE_TOLERANCE, NOWHERE, PART_TOLERANCE, Line

SLOWEST_PACE = 255
# The most operations, models and stations of the smallest shape.
SMALLEST_SHAPE = (64, 4, 8)
# Loads are summed in whole nanoseconds, so that the order in which a device adds them cannot matter.
_TICKS = 1e9
_BLOCK = 16


class Data(NamedTuple):
    counts: Any  # of operations, models and stations; of breaks, if there is a crew; and of blocks of ordered pairs
    needs: Any  # whether operations have stations today; whether reach, positions or apart groups restrict them
    limits: Any  # the breaks, the most moves, the most stations, the cost of a move, whole parts, a precedence cycle
    operations: Any  # [4, operations]: model, ticks, spots, current station
    allowed: Any  # flat [operations, stations]
    models: Any  # [7, models], in the order that `fitness` unpacks
    stations: Any  # [6, stations], likewise
    # [2, pairs]. A together group is a ring of ordered pairs. Padding pairs an operation with itself.
    ordered: Any
    apart: Any
    crew_room: Any


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    """The population is on the last axis throughout."""
    rows = len(genomes)
    size, model_slots, slots = (table.shape[1] for table in (data.operations, data.models, data.stations))
    station, pace, head_start = jnp.split(genomes.T, [size, size + model_slots])
    model, ticks, spots, current = data.operations[:, :, None]
    running, demand, fastest, target, slowest, profit, excess_profit = data.models[:, :, None]
    yearly_cost, overhead, time_factor, life, change_cost, site = data.stations[:, :, None]
    breaks, max_moves, max_stations, move_cost, whole_parts, has_loop = data.limits
    live = jnp.arange(size, dtype=jnp.int32)[:, None] < data.counts[0]
    row = jnp.arange(rows, dtype=jnp.int32)

    def add_operation(at: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        cell = (model[at].astype(jnp.int32) * slots + station[at]) * rows + row
        # The low bits count the operations. Padding takes no time.
        counted, worked = jnp.where(live[at], spots[at] << 16 | 1, 0), ticks[at]
        return put(sums[0], cell, take(sums[0], cell) + counted), put(sums[1], cell, take(sums[1], cell) + worked)

    empty = jnp.zeros(model_slots * slots * rows, jnp.int64)
    sums = repeat(data.counts[0], add_operation, (empty, empty), size)
    counted, worked = (each.reshape(model_slots, slots, rows) for each in sums)
    is_open = (counted > 0).any(axis=0)
    load = worked.astype(jnp.float64) / _TICKS * time_factor[None] + jnp.where(is_open, overhead, 0)[None]
    paced = fastest + (slowest - fastest) * (pace.astype(jnp.float64) - 1) / (SLOWEST_PACE - 1)
    is_model = jnp.arange(model_slots, dtype=jnp.int32)[:, None] < data.counts[1]
    cycle = jnp.where(is_model, jnp.maximum(load.max(axis=1), jnp.where(pace > 0, paced, 0)), 1)
    volume = demand * target / jnp.maximum(cycle, fastest)
    volume = jnp.where(whole_parts > 0, jnp.floor(volume + PART_TOLERANCE), volume)
    revenue = profit * jnp.minimum(volume, demand) + excess_profit * jnp.maximum(volume - demand, 0)

    wear = ((running / cycle)[:, None] * (counted >> 16).astype(jnp.float64)).sum(axis=0)
    periods = jnp.floor(life / wear * (1 + LIFE_TOLERANCE))
    lasts = jnp.clip(periods, 1, breaks + 1).astype(jnp.int32)
    ahead = jnp.where(periods > breaks, 0, head_start % lasts)
    change_count = ((breaks.astype(jnp.int32) + ahead) // lasts).astype(jnp.float64)

    def add_break(at: Array, unserved: Array) -> Array:
        wanted = _count((at + 1 + ahead) % lasts == 0)
        return unserved + jnp.where(at < data.counts[3], jnp.maximum(wanted - data.crew_room[at], 0), 0)

    def is_reversed(block: Array, count: Array) -> Array:
        before, after = take(station, data.ordered.reshape(2, -1, _BLOCK)[:, block])
        return count + sum((first > second).astype(jnp.int32) for first, second in zip(before, after, strict=True))

    def misplaced() -> Array:
        first, second = data.apart
        at_site = jnp.zeros((slots, rows), jnp.int32).at[site[:, 0].astype(jnp.int32)].add(is_open.astype(jnp.int32))
        return (
            _count(live & ~take(data.allowed, jnp.arange(size, dtype=jnp.int32)[:, None] * slots + station))
            + _count((take(station, first) == take(station, second)) & (first != second)[:, None])
            + _count(at_site > 1)
        )

    has_today, has_placing_rules = data.needs
    moves = only_if(has_today, lambda: _count(live & (current != NOWHERE) & (current.astype(jnp.int32) != station)))
    costs = (jnp.where(is_open, yearly_cost, 0) + change_cost * change_count).sum(axis=0) + move_cost * moves
    overload = load - slowest[:, None]
    overloaded = is_model[:, None] & (overload > ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * load)
    reversed_count = repeat(data.counts[4], is_reversed, jnp.zeros(rows, jnp.int32), data.ordered.shape[1] // _BLOCK)
    violation = (
        jnp.where(overloaded, overload, 0).sum(axis=(0, 1))
        + jnp.where(periods < 1, wear / life, 0).sum(axis=0)
        + repeat(data.counts[3], add_break, jnp.zeros(rows, jnp.float64), len(data.crew_room))
        + reversed_count.astype(jnp.float64)
        + only_if(has_placing_rules, misplaced)
        + jnp.maximum(moves - max_moves, 0)
        + jnp.maximum(_count(is_open) - max_stations, 0)
        + has_loop
    )
    stations = _count(is_open)
    return jnp.stack([revenue.sum(axis=0) - costs, jnp.where(has_today, moves, stations), stations], axis=1), violation


def _count(flags: Array) -> Array:
    return flags.astype(jnp.int32).sum(axis=0, dtype=jnp.int32).astype(jnp.float64)


def encode(line: Line) -> Encoding:
    stations, models, operations = line.stations, line.models, line.operations
    count, model_count, station_count = len(operations.ids), len(models.ids), len(stations.ids)
    size, model_slots, slots = map(bucket, (count, model_count, station_count), SMALLEST_SHAPE)
    has_crew = line.crew_room is not None
    rings = [pair for members in line.together.values() for pair in pairwise([*members, members[0]])]
    apart = [pair for members in line.apart.values() for pair in combinations(members, 2)]
    ordered = [*line.precedences.tolist(), *rings]
    is_restricted = bool(apart) or not line.allowed.all() or len(set(stations.site.tolist())) < station_count
    by_operation = (operations.model, np.rint(operations.time * _TICKS), operations.spots, line.current)
    cycles = (models.min_cycle, models.target_cycle, models.max_cycle)
    by_model = [padded(each, model_slots, np.float64) for each in (running_seconds(line), models.demand)]
    by_model += [padded(each, model_slots, np.float64, 1) for each in (*cycles, models.profit, models.excess_profit)]
    by_station = [stations.yearly_cost, stations.overhead, stations.time_factor, stations.life, stations.change_cost]
    limits = [line.break_count, line.max_moves, line.max_stations, line.move_cost, line.whole_parts, bool(line.loop)]
    data = Data(
        counts=np.array(
            [count, model_count, station_count, line.break_count * has_crew, -(-len(ordered) // _BLOCK)], np.int32
        ),
        needs=np.array([line.is_running, is_restricted]),
        limits=np.array(limits, np.float64),
        operations=np.stack([padded(each, size, np.int64) for each in by_operation]),
        allowed=np.pad(line.allowed, ((0, size - count), (0, slots - station_count))).ravel(),
        models=np.stack(by_model),
        stations=np.stack([padded(each, slots, np.float64, 1) for each in (*by_station, stations.site)]),
        ordered=_pairs(ordered, 4 * size),
        apart=_pairs(apart, size // 2),
        crew_room=padded(() if line.crew_room is None else line.crew_room, MAX_BREAKS, np.float64),
    )
    segments = Segment(count, size), Segment(model_count, model_slots), Segment(station_count * has_crew, slots)
    tops = [station_count - 1, SLOWEST_PACE, line.break_count - 1]
    most = np.repeat(tops, [segment.length for segment in segments]).astype(np.int32)
    names = ("profit", "moves", "stations") if line.is_running else ("profit", "stations")
    # On a long line with few operations, the tables of loads and of breaks are more work than the genes.
    cells = slots * (2 * model_slots + line.break_count * has_crew // 8) + len(ordered) // 4 + len(apart)
    row_genes = max(size + model_slots + slots, cells // 4)
    return Encoding(fitness, data, names, 3, segments, np.zeros_like(most), most, row_genes)


def _pairs(pairs: list[Any], smallest: int) -> Any:
    length = bucket(len(pairs), smallest, 4)
    return padded(pairs, 2 * length, np.int32).reshape(length, 2).T.copy()


def genome_of(line: Line, design: Design) -> Ints:
    """The nearest genome that is no faster."""
    fastest, slowest = line.models.min_cycle, line.models.max_cycle
    share = np.clip((design.pace - fastest) / np.maximum(slowest - fastest, 1e-9), 0, 1)
    head_starts = np.arange(0 if line.crew_room is None else len(line.stations.ids)) % line.break_count
    return np.concatenate([design.station, 1 + np.ceil(share * (SLOWEST_PACE - 1)), head_starts]).astype(np.int64)


def design_of(line: Line, genome: Ints) -> Design:
    models, count = line.models, len(line.operations.ids)
    station, genes, head_starts = np.split(genome.astype(np.int64), [count, count + len(models.ids)])
    paced = models.min_cycle + (models.max_cycle - models.min_cycle) * (genes - 1) / (SLOWEST_PACE - 1)
    design = Design(station, np.where(genes > 0, paced, 0))
    if line.crew_room is None:
        return design
    lasts, last = np.maximum(periods_of(line, design), 1), line.break_count
    changes = {
        at: range(int(periods - head_starts[at] % periods), last + 1, int(periods))
        for at, periods in enumerate(lasts)
        if periods <= last
    }
    return design._replace(changes=changes)


def decoder(line: Line) -> Callable[[Ints], api.Plan]:
    return lambda genome: plan_of(line, design_of(line, genome))
