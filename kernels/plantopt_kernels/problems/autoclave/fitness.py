"""The JAX kernel. A genome is each piece's area; for several loads, each piece's load follows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.loops import sums_at, take
from plantopt_kernels.device.shapes import bucket, framed
from plantopt_kernels.problems.autoclave import scatter
from plantopt_kernels.problems.autoclave.instance.cell import UNPINNED, Cell
from plantopt_kernels.problems.autoclave.tables import Layout, Tables, in_front, plan_of, tables_of

# Pieces, areas and loads are padded to at least the size of the thesis's bed.
_SMALLEST = 18
_COLUMNS = 3


class Data(NamedTuple):
    # Tables, padded. Padding pieces have no size, and padding areas no equation.
    tables: Any
    is_piece: Any
    # Zeros and ones, by [area, area], [area, row] and [area, column].
    in_front: Any
    in_row: Any
    in_column: Any
    # Which of heat-up and spread each column holds; for several loads, of lateness, load count and total heat-up.
    columns: Any
    draws: Any


def encode(cell: Cell) -> Encoding:
    tables, goal = tables_of(cell), cell.goal
    count, area_count = tables.usable.shape
    pieces, areas = bucket(count, _SMALLEST), bucket(area_count, _SMALLEST)
    loads = 1 if goal.is_one_load else bucket(cell.load_slots, _SMALLEST)
    if goal.is_one_load:
        columns = [1, 0, 0] if goal.objective == api.OBJECTIVE_SPREAD else [0, 1, 0]
    else:
        columns = [0, 1, 2] if cell.has_due_times else [1, 2, 0]
    data = Data(
        tables=_padded_tables(tables, pieces, areas),
        is_piece=np.arange(pieces) < count,
        in_front=_padded(in_front(tables).astype(float), areas, areas),
        in_row=_padded(np.eye(areas)[tables.row], areas),
        in_column=_padded(np.eye(areas)[tables.column], areas),
        columns=np.array(columns, np.int32),
        draws=scatter.draws()[: pieces if goal.is_sampled else 1],
    )
    most = np.repeat([area_count - 1] + [cell.load_slots - 1] * (not goal.is_one_load), count).astype(np.int32)
    segments = (Segment(count, pieces),) * (len(most) // count)
    work = loads * areas + pieces * areas // 16 + goal.is_sampled * pieces * scatter.SAMPLE_COUNT // 4
    kernel = Kernel(loads, goal.statistic)
    return Encoding(kernel, data, cell.objective_names, _COLUMNS, segments, np.zeros_like(most), most, work)


def _padded(values: NDArray[Any], *lengths: int) -> NDArray[Any]:
    return framed(values, (*lengths, *values.shape[len(lengths) :]))


def _padded_tables(tables: Tables, pieces: int, areas: int) -> Tables:
    by_area = ("shared", "means", "least", "most", "residual", "has_equation", "row", "column")
    fields: dict[str, Any] = {}
    for name, values in tables._asdict().items():
        if name in ("own", "usable"):
            values = _padded(values, pieces, areas)
        elif name in ("changeover", "hold_and_cooling"):
            # Only the recipes in use, which cannot outnumber the pieces.
            values = _padded(values[np.unique(tables.recipe)], pieces)
        elif name == "recipe":
            values = _padded(np.unique(values, return_inverse=True)[1], pieces)
        elif np.ndim(values):
            values = _padded(values, areas if name in by_area else pieces)
        values = np.asarray(values)
        fields[name] = values.astype(np.int32) if values.dtype.kind == "i" else values
    return Tables(**fields)


def decoder(cell: Cell) -> Callable[[NDArray[Any]], api.Plan]:
    def decode(genome: NDArray[Any]) -> api.Plan:
        areas, loads = np.split(genome.astype(np.int64), [len(cell.pieces)])
        return plan_of(cell, Layout(loads if len(loads) else np.zeros_like(areas), areas))

    return decode


def over(value: Array, limit: Any) -> Array:
    return jnp.maximum(value.astype(jnp.float64) - jnp.asarray(limit).astype(jnp.float64), 0)


class Heated(NamedTuple):
    minutes: Array
    # By piece: how far its load's weight and its front weight lie outside their ranges.
    extrapolation: Array
    # By [load, area]: the count, the width and the longest.
    piece_count: Array
    width: Array
    longest: Array


def heat(data: Data, areas: Array, loads: Array, load_count: int) -> Heated:
    tables, area_count = data.tables, len(data.in_front)
    place = loads * area_count + areas
    amounts = jnp.stack([data.is_piece.astype(jnp.float64), tables.width, tables.weight], axis=1)
    if load_count == 1:
        stands = (areas[:, None] == jnp.arange(area_count, dtype=jnp.int32)[None]).astype(jnp.float64)
        sums, longest = amounts.T @ stands, (tables.length[:, None] * stands).max(axis=0)
    else:
        sums = sums_at((load_count * area_count, 3), place, amounts).T
        longest = jnp.zeros(load_count * area_count).at[place].max(tables.length)
    (count, width, weight), longest = sums.reshape(3, load_count, -1), longest.reshape(load_count, -1)
    weights = jnp.stack([take(weight.sum(axis=1), loads), take((weight @ data.in_front).ravel(), place)], axis=1)
    b, f = (weights - take(tables.means, areas)).T
    own = take(tables.own.reshape(-1, 3), jnp.arange(len(areas), dtype=jnp.int32) * area_count + areas).T
    shared = take(tables.shared, areas).T
    minutes = own[0] + b * (own[1] + b * shared[0] + f * shared[1]) + f * (own[2] + f * shared[2])
    outside = over(weights, take(tables.most, areas)) + over(take(tables.least, areas), weights)
    return Heated(minutes, outside.sum(axis=1), count, width, longest)


def is_usable(data: Data, areas: Array) -> Array:
    first_of_piece = jnp.arange(len(areas), dtype=jnp.int32) * len(data.in_front)
    return take(data.tables.usable.ravel(), first_of_piece + areas)


@dataclass(frozen=True)
class Kernel:
    load_count: int
    statistic: int

    def __call__(self, data: Data, genomes: Array) -> tuple[Array, Array]:
        return jax.vmap(partial(self._score, data))(genomes)

    def _score(self, data: Data, genome: Array) -> tuple[Array, Array]:
        tables, real = data.tables, data.is_piece
        areas = genome[: len(real)]
        loads = genome[len(real) :] if self.load_count > 1 else jnp.zeros_like(areas)
        heated = heat(data, areas, loads, self.load_count)
        timed = real & take(tables.has_equation, areas)
        heat_up, spread = self._figures(data, areas, loads, heated.minutes, timed)

        count = heated.piece_count.sum(axis=1)
        recipe = tables.recipe.astype(jnp.float64)
        first_recipe = jnp.where(count > 0, -self._most(loads, -recipe, real), 0)
        values = [heat_up[0], spread[0]]
        if self.load_count > 1:
            fixed = take(tables.changeover + tables.hold_and_cooling, first_recipe.astype(jnp.int32))
            ends = jnp.cumsum(jnp.where(count > 0, fixed + heat_up, 0))
            lateness = jnp.where(real, over(take(ends, loads), tables.due), 0).sum()
            values = [lateness, (count > 0).sum(dtype=jnp.float64), heat_up.sum()]

        misplaced = ~is_usable(data, areas) | (recipe != take(first_recipe, loads))
        misplaced |= (tables.pinned_load != UNPINNED) & (tables.pinned_load != loads)
        of_pieces = misplaced.astype(jnp.float64) + heated.extrapolation
        of_pieces += jnp.where(timed & (heated.minutes <= 0), 1 - heated.minutes, 0)
        excesses = (
            jnp.where(real, of_pieces, 0),
            over(count, tables.per_load),
            over(heated.piece_count, tables.per_area),
            over(heated.piece_count @ data.in_row, tables.per_row),
            over(heated.width @ data.in_row, tables.max_width),
            over(heated.longest @ data.in_column, tables.max_length),
            over(heat_up, tables.max_heat_up),
            over(spread, tables.max_spread),
        )
        return take(jnp.stack(values), data.columns), jnp.concatenate([each.ravel() for each in excesses]).sum()

    def _most(self, loads: Array, values: Array, counted: Array) -> Array:
        """The greatest of the counted pieces' values in each load; they may have a further axis."""
        values = jnp.where(counted.reshape(-1, *[1] * (values.ndim - 1)), values, -jnp.inf)
        if self.load_count == 1:
            return values.max(axis=0, keepdims=True)
        return jnp.full((self.load_count, *values.shape[1:]), -jnp.inf).at[loads].max(values)

    def _figures(self, data: Data, areas: Array, loads: Array, minutes: Array, timed: Array) -> tuple[Array, Array]:
        """Each load's heat-up and spread."""
        samples = minutes[:, None]
        if self.statistic != api.STATISTIC_PREDICTED:
            order = areas * len(areas) + data.tables.rank
            before = (order[None] < order[:, None]) & (loads[None] == loads[:, None]) & data.is_piece[None]
            draws = take(data.draws, before.sum(axis=1, dtype=jnp.int32) % scatter.ROW_COUNT)
            samples += take(data.tables.residual, areas)[:, None] * draws
        slowest = self._most(loads, samples, timed)
        both = jnp.where(
            jnp.isfinite(slowest)[None], jnp.stack([slowest, slowest + self._most(loads, -samples, timed)]), 0
        )
        if self.statistic == api.STATISTIC_P90:
            figures = jax.lax.top_k(both, scatter.SAMPLE_COUNT - scatter.P90_RANK)[0][..., -1]
        else:
            figures = both.mean(axis=2)
        return figures[0], figures[1]
