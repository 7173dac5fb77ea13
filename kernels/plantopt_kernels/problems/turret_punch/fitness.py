"""The JAX kernel. A genome is a permutation of the stations: that of each holder, then the empty ones."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.loops import repeat, take
from plantopt_kernels.device.shapes import bucket, framed, padded
from plantopt_kernels.problems.turret_punch.instance.batches import MAX_UNSWEPT_TOOLS
from plantopt_kernels.problems.turret_punch.instance.press import Press
from plantopt_kernels.problems.turret_punch.layouts import plan_of
from plantopt_kernels.problems.turret_punch.workload import Group, Workload, workload_of
from plantopt_kernels.search.populations.permutations import has_repeats, inverse
from plantopt_kernels.validation import refuse

_FEWEST_STATIONS = 16
# Free routes are swept this many at a time.
_BLOCK = 64
_FEWEST_ROUTES = 64
_FEWEST_SLOTS = 5
# This many table entries take about as long as a gene of a plain kernel.
_ENTRIES_PER_GENE = 8
# A call of the kernel cannot be cancelled. This many entries take about half a second for one genome.
_MAX_STAGED_ENTRIES = 5 * 10**8


class Free(NamedTuple):
    block_count: Any
    uses: Any  # [block, holder, route]
    weight: Any  # [block, route]
    # In the objective's unit.
    offsets: Any
    lap: Any
    hidden: Any


class Staged(NamedTuple):
    """The stages of all routes, one after another."""

    count: Any
    holders: Any  # [stage, slot], padded by repeats
    is_first: Any
    # The route's weight at its last stage, else 0.
    weight: Any


class Unswept(NamedTuple):
    count: Any
    holders: Any  # [route, slot]
    needs: Any
    size: Any
    weight: Any


class Data(NamedTuple):
    station_count: Any
    legs: Any
    # [gene, station]
    misfit: Any
    spend: Any
    max_moves: Any
    constant: Any
    # A kind that the instance lacks is None, and is not compiled.
    free: Free | None
    staged: Staged | None
    unswept: Unswept | None


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    value = jnp.full(len(genomes), data.constant)
    if data.free is not None:
        value += _free_cost(data.free, inverse(genomes, data.station_count), data.station_count)
    if data.staged is not None:
        value += _staged_cost(data.staged, data.legs, genomes)
    if data.unswept is not None:
        value += _unswept_cost(data.unswept, data.legs, genomes)
    genes = jnp.arange(genomes.shape[1], dtype=jnp.int32)[None]
    moves = data.spend[genes, genomes].sum(axis=1)
    violation = data.misfit[genes, genomes].sum(axis=1) + jnp.maximum(moves - data.max_moves, 0)
    return jnp.column_stack([value, moves]), jnp.where(has_repeats(genomes, data.station_count), jnp.nan, violation)


def _free_cost(free: Free, occupants: Array, station_count: Array) -> Array:
    """One lap of the stations for all routes at once: a route costs its gaps, less the widest."""

    def add_block(block: Array, total: Array) -> Array:
        def used(station: Array) -> Array:
            return take(free.uses[block], occupants[:, station])

        def find_last(station: Array, last: Array) -> Array:
            return jnp.where(used(station), free.offsets[station] - free.lap, last)

        def pass_by(station: Array, carried: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            last, length, widest = carried
            stops, here = used(station), free.offsets[station]
            gap = jnp.where(stops, jnp.maximum(here - last - free.hidden, 0), 0)
            return jnp.where(stops, here, last), length + jnp.minimum(gap, widest), jnp.maximum(gap, widest)

        zeros = jnp.zeros((len(occupants), _BLOCK), free.offsets.dtype)
        last = repeat(station_count, find_last, zeros, occupants.shape[1])
        length = repeat(station_count, pass_by, (last, zeros, zeros), occupants.shape[1])[1]
        return total + jnp.dot(length.astype(jnp.float64), free.weight[block])

    return repeat(free.block_count, add_block, jnp.zeros(len(occupants), jnp.float64), len(free.weight), block=1)


def _staged_cost(staged: Staged, legs: Array, genomes: Array) -> Array:
    """Carries, for each stop of a stage, the least cost of ending the stage there."""
    width = staged.holders.shape[1]
    is_wrap = (jnp.arange(width, dtype=jnp.int32) == width - 1)[None]

    def sweep(stage: Array, carried: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        ends, costs, total = carried
        stops = jnp.sort(genomes[:, staged.holders[stage]], axis=1)
        arrival = (costs[:, None] + legs[ends[:, None], stops[:, :, None]]).min(axis=2)
        arrival = jnp.where(staged.is_first[stage], 0, arrival)
        following = jnp.roll(stops, -1, axis=1)
        lap = legs[stops, following]
        # The length of the sweep that leaves out the leg after each stop.
        length = jnp.where((stops != following) | is_wrap, lap.sum(axis=1, keepdims=True) - lap, jnp.inf)
        costs = jnp.minimum(jnp.roll(arrival, -1, axis=1) + length, jnp.roll(arrival + length, 1, axis=1))
        return stops, costs, total + staged.weight[stage] * costs.min(axis=1)

    shape = (len(genomes), width)
    start = jnp.zeros(shape, genomes.dtype), jnp.zeros(shape, jnp.float64), jnp.zeros(len(genomes), jnp.float64)
    return repeat(staged.count, sweep, start, len(staged.weight))[2]


def _unswept_cost(unswept: Unswept, legs: Array, genomes: Array) -> Array:
    """Held and Karp's table: the shortest path through a set of slots that ends on one of them."""
    width = unswept.holders.shape[1]
    bits = 1 << jnp.arange(width, dtype=jnp.int32)

    def add_route(route: Array, carried: tuple[Array, Array]) -> tuple[Array, Array]:
        table, total = carried
        stops = genomes[:, unswept.holders[route]].T
        arriving = legs[stops[None], stops[:, None]]  # [to, from, genome]

        def fill(done: Array, table: Array) -> Array:
            before = done & ~bits
            may_end = (before != done) & (unswept.needs[route] & ~before == 0)
            length = jnp.where((before == 0)[:, None], 0, (take(table, before) + arriving).min(axis=1))
            return table.at[done].set(jnp.where(may_end[:, None], length, jnp.inf))

        set_count = 1 << unswept.size[route]
        table = repeat(set_count, fill, table, len(table))
        return table, total + unswept.weight[route] * table[set_count - 1].min(axis=0)

    start = jnp.zeros((2**width, width, len(genomes)), jnp.float64), jnp.zeros(len(genomes), jnp.float64)
    return repeat(unswept.count, add_route, start, len(unswept.weight), block=1)[1]


def genome_width(station_count: int) -> int:
    return bucket(station_count, _FEWEST_STATIONS)


def encode(press: Press) -> Encoding:
    workload = workload_of(press)
    tools, size = press.tools, len(press.turret.ids)
    if len(tools.home) > size:
        refuse("instance.tools", f"need {len(tools.home)} stations and there are {size}, so there is no genome")
    if (entries := _staged_entry_count(workload.staged)) > _MAX_STAGED_ENTRIES:
        size_of = f"have stages whose number times (8 + the most tools in one)² is {entries:,}"
        refuse("instance.tools", f"{size_of}; the limit for genomes is {_MAX_STAGED_ENTRIES:,}")
    width = genome_width(size)
    data = Data(
        np.int32(size),
        framed(press.turret.legs, (width, width), float),
        framed(~tools.allowed, (width, width), float),
        framed(tools.move_costs, (width, width), float),
        np.float64(press.goal.max_moves),
        np.float64(workload.constant),
        _free(workload, width) if workload.free else None,
        _staged(workload.staged) if workload.staged else None,
        _unswept(workload.unswept) if workload.unswept else None,
    )
    least, most = np.zeros(size, np.int32), np.full(size, size - 1, np.int32)
    genes = _entry_count(workload) // _ENTRIES_PER_GENE
    return Encoding(fitness, data, press.objective_names, 2, (Segment(size, width),), least, most, genes)


def _entry_count(workload: Workload) -> int:
    """About how many table entries the kernel visits for one genome."""
    entries = len(workload.press.turret.ids) * (_BLOCK + sum(len(group.weight) for group in workload.free))
    entries += _staged_entry_count(workload.staged)
    return entries + sum(len(group.weight) * 100 << group.holders.shape[1] for group in workload.unswept)


def _staged_entry_count(groups: list[Group]) -> int:
    """Every stage is padded to the widest."""
    widest = max((int(np.bincount(group.rules[0]).max()) for group in groups), default=0)
    return sum(len(group.weight) * int(group.rules[0, -1] + 1) for group in groups) * (8 + widest) ** 2


def _free(workload: Workload, width: int) -> Free:
    turret = workload.press.turret
    uses, weight = workload.uses(workload.free)
    rows = bucket(len(weight), 2 * _BLOCK, 4)
    blocks = framed(uses, (rows, width), bool).reshape(-1, _BLOCK, width).swapaxes(1, 2)
    unit = turret.step_seconds if turret.hidden_seconds else 1.0
    offsets, lap, hidden = turret.offsets * unit, workload.lap * unit, turret.hidden_seconds
    # Whole steps are the usual case, and a CPU sweeps four times as many short integers at once.
    is_whole = lap < 2**14 and not (np.append(offsets, [lap, hidden]) % 1).any()
    dtype = np.int16 if is_whole else np.float64
    return Free(
        np.int32(-(-len(weight) // _BLOCK)),
        np.ascontiguousarray(blocks),
        padded(weight, rows, float).reshape(-1, _BLOCK),
        padded(offsets, width, dtype),
        dtype(lap),
        dtype(hidden),
    )


def _staged(groups: list[Group]) -> Staged:
    width = bucket(max(stage.shape[1] for group in groups for stage in group.stages), 8)
    holders, is_first, weight = [], [], []
    for group in cancellable(groups):
        stages = [stage[:, np.minimum(np.arange(width), stage.shape[1] - 1)] for stage in group.stages]
        number = np.arange(len(stages))
        holders.append(np.stack(stages, axis=1).reshape(-1, width))
        is_first.append(np.tile(number == 0, len(group.weight)))
        weight.append(np.outer(group.weight, number == number[-1]).ravel())
    count = sum(map(len, weight))
    rows = bucket(count, _FEWEST_ROUTES, 4)
    return Staged(
        np.int32(count),
        framed(np.vstack(holders), (rows, width), np.int32),
        padded(np.concatenate(is_first), rows, bool, True),
        padded(np.concatenate(weight), rows, float),
    )


def _unswept(groups: list[Group]) -> Unswept:
    sizes = np.concatenate([np.full(len(group.weight), group.holders.shape[1]) for group in groups])
    width, rows = min(bucket(sizes.max(), _FEWEST_SLOTS), MAX_UNSWEPT_TOOLS), bucket(len(sizes), _FEWEST_ROUTES, 4)

    def stacked(tables: list[NDArray[Any]]) -> NDArray[Any]:
        return framed(np.vstack([framed(each, (len(each), width), int) for each in tables]), (rows, width), np.int32)

    return Unswept(
        np.int32(len(sizes)),
        stacked([group.holders for group in groups]),
        stacked([group.rules for group in groups]),
        padded(sizes, rows, np.int32, 1),
        padded(np.concatenate([group.weight for group in groups]), rows, float),
    )


def decoder(press: Press) -> Callable[[NDArray[Any]], api.Plan]:
    def decode(genome: NDArray[Any]) -> api.Plan:
        if (uses := np.bincount(genome.astype(np.int64))).max() > 1:
            refuse("", f"must name each station once, but names {uses.argmax()} {uses.max()} times")
        return plan_of(press, genome[: len(press.tools.home)])

    return decode
