"""The thesis's genes and their variation. An area has a slot for each piece that it can hold; a gene is a slot."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from plantopt_kernels.device.loops import take
from plantopt_kernels.problems.autoclave.fitness import Data, heat, is_usable

CROSSOVER_RATE = MUTATION_RATE = 0.8
NO_PIECE, SLOWEST, FASTEST = range(3)
_REPAIRS_PER_PIECE = 3


class Variant(NamedTuple):
    data: Data
    repairs: Any
    # Which piece of each member of the first front is tried in every free slot.
    moved: Any


def areas_of(data: Data, slots: Array) -> Array:
    return jax.lax.div(slots, data.tables.per_area)


def clashes(data: Data, slots: Array) -> Array:
    """By piece: whether another has its slot."""
    same = (slots[:, None] == slots[None]) & data.is_piece[None]
    return jnp.logical_and(data.is_piece, same.sum(axis=1, dtype=jnp.int32) > 1)


def free_slot(data: Data, slots: Array, area: Array) -> Array:
    """The area's first free slot, or its last if it is full."""
    per_area = data.tables.per_area
    own = area * per_area + jnp.minimum(jnp.arange(len(slots), dtype=jnp.int32), per_area - 1)
    taken = ((own[:, None] == slots[None]) & data.is_piece[None]).any(axis=1)
    return jnp.where(taken, own[-1], own).min()


def breed(key: Array, variant: Variant, first: Array, second: Array) -> Array:
    """Uniform crossover, then a swap of two genes."""
    rows, length = first.shape
    draws = jax.random.uniform(key, (rows, length + 4), jnp.float64)
    children = jnp.where((draws[:, :1] < CROSSOVER_RATE) & (draws[:, 4:] < 0.5), second, first)
    one, other = (draws[:, 2:4] * variant.data.is_piece.sum(dtype=jnp.float64)).astype(jnp.int32).T[..., None]
    gene = jnp.arange(length, dtype=jnp.int32)[None]
    swapped = jnp.where(gene == one, other, jnp.where(gene == other, one, gene))
    return jnp.take_along_axis(children, jnp.where(draws[:, 1:2] < MUTATION_RATE, swapped, gene), axis=1)


def repaired(key: Array, variant: Variant, genomes: Array) -> Array:
    """Moves one offending piece of each genome at a time, until none is left."""
    data = variant.data
    rows, length = genomes.shape

    def repair(state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        genomes, bits, trip, _ = state
        repaired_genomes, was_broken = jax.vmap(_repair_one, (None, 0, 0))(
            data, genomes, bits.astype(jnp.float64) * 2.0**-32
        )
        # A step of a linear congruential generator: drawing anew in the loop would be slow to compile.
        bits = bits * jnp.uint32(1664525) + jnp.uint32(1013904223)
        return repaired_genomes, bits, trip + 1, was_broken.any() & (trip < _REPAIRS_PER_PIECE * length)

    bits = jax.random.bits(key, (rows, length + len(data.in_front)), jnp.uint32)
    repaired_genomes: Array = jax.lax.while_loop(
        lambda state: state[3], repair, (genomes, bits, jnp.int32(0), variant.repairs)
    )[0]
    return repaired_genomes


def _repair_one(data: Data, slots: Array, draws: Array) -> tuple[Array, Array]:
    tables, areas = data.tables, areas_of(data, slots)
    heated = heat(data, areas, jnp.zeros_like(areas), 1)
    per_area, per_row = tables.per_area.astype(jnp.float64), tables.per_row.astype(jnp.float64)
    count, in_row = heated.piece_count[0], take(heated.piece_count[0] @ data.in_row, tables.row)
    too_wide = take(heated.width[0] @ data.in_row, tables.row) > tables.max_width
    too_long = take(heated.longest[0] @ data.in_column, tables.column) > tables.max_length
    # The thesis's four checks in its order, after the pins and closed areas that it does not have.
    checks = [
        ~is_usable(data, areas),
        clashes(data, slots),
        *(take(each, areas) for each in (in_row > per_row, too_wide, too_long)),
    ]
    failed = jnp.where(data.is_piece, jnp.select(checks, [jnp.float64(each) for each in range(len(checks), 0, -1)]), 0)
    piece = (failed + draws[: len(slots)]).argmax()
    area, urgency = take(areas, piece), take(failed, piece)
    is_clash = urgency == len(checks) - 1
    has_room = (in_row < per_row) | ((tables.row == take(tables.row, area)) & (urgency != len(checks) - 2))
    free = jnp.where(has_room, jnp.maximum(per_area - count, 0), 0) + 1e-6
    # Each free slot is as likely as any other.
    chances = jnp.where(take(tables.usable, piece), jnp.log(draws[len(slots) :] + 1e-12) / free, -jnp.inf)
    target = jnp.where(is_clash & (take(count, area) <= per_area), area, chances.argmax().astype(jnp.int32))
    is_moved = (urgency > 0) & (jnp.arange(len(slots), dtype=piece.dtype) == piece)
    return jnp.where(is_moved, free_slot(data, slots, target), slots), urgency > 0


def relocated(variant: Variant, slots: Array) -> Array:
    """[area, gene]: the slowest or the fastest piece in a free slot of each area. In a full one it clashes."""
    data, areas = variant.data, areas_of(variant.data, slots)
    minutes = heat(data, areas, jnp.zeros_like(areas), 1).minutes
    piece = jnp.where(data.is_piece, jnp.where(variant.moved == SLOWEST, minutes, -minutes), -jnp.inf).argmax()
    free = jax.vmap(free_slot, (None, None, 0))(data, slots, jnp.arange(len(data.in_front), dtype=jnp.int32))
    return jnp.where((jnp.arange(len(slots), dtype=piece.dtype) == piece)[None], free[:, None], slots[None])
