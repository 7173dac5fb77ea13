"""PSA's genome, which has the sizes among its genes, and its fitness.

After the layouts come, for each period: a make flag, a buy flag and a buy ratio for each product; an open flag and a
weight for each of its sublots; and the choice of machine for each operation of each sublot.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt_kernels.device.loops import sums_at, take
from plantopt_kernels.problems.distributed_layout.fitness import breaches, placement_terms, trip
from plantopt_kernels.problems.distributed_layout.tables import Data, ProductData

# A ratio or a weight is a whole number up to this.
WHOLE = 1000
# A broken rule of placement counts as this much time over capacity.
_PLACEMENT_WEIGHT = 1e15


class Genes(NamedTuple):
    """Each is [period, ..., row]."""

    make: Any
    buy: Any
    ratio: Any
    is_open: Any  # [period, sublot, product, row]
    weight: Any
    option: Any  # [period, sublot, operation, row]


def gene_shapes(products: ProductData) -> Genes:
    (count, periods), sublots = products.need.shape, products.has_sublot.shape[1]
    flat, by_sublot = (periods, count), (periods, sublots, count)
    return Genes(flat, flat, flat, by_sublot, by_sublot, (periods, sublots, len(products.capability)))


def split(data: Data, genomes: Any) -> tuple[Any, Genes | None]:
    """The locations [machine, layer, row], and the rest."""
    columns, (size, layers) = genomes.T, data.live.shape
    at, parts, first = columns[: size * layers].reshape(layers, size, -1).swapaxes(0, 1), [], size * layers
    if data.products is None:
        return at, None
    for shape in gene_shapes(data.products):
        parts.append(columns[first : first + int(np.prod(shape))].reshape(*shape, -1))
        first += int(np.prod(shape))
    return at, Genes(*parts)


def lot_sizes(xp: Any, products: ProductData, genes: Genes) -> tuple[Any, Any]:
    """The sublots' sizes and the purchases, by the thesis's heuristic; `xp` is NumPy or its twin in JAX.

    A make flag produces the need up to the next one, less the buy ratio; what then runs short is bought.
    """
    need, can_buy = products.need.T[:, :, None], xp.isfinite(products.prices[None, :, 1:2])
    after = xp.cumsum(need, axis=0)
    before, period = after - need, xp.arange(len(need), dtype=xp.int32)[:, None, None]
    is_lot_for_lot, flagged = products.lot_span == 1, genes.make > 0
    # What cannot be bought must be made by the period of its first need.
    is_first = (need > 0) & (before == 0) & (xp.cumsum(genes.make, axis=0, dtype=xp.int32) == 0)
    makes = flagged | (~can_buy & (is_first | is_lot_for_lot))
    starts = makes | is_lot_for_lot
    begin = xp.maximum.accumulate(xp.where(starts, before, 0), axis=0)
    next_begin = xp.concatenate([xp.where(starts, before, after[-1:])[1:], after[-1:] + 0 * begin[:1]])
    end = xp.minimum.accumulate(next_begin[::-1], axis=0)[::-1]
    kept = xp.where(can_buy & (genes.buy > 0), 1 - genes.ratio.astype(float) / WHOLE, 1)
    lot = xp.where(makes, (end - begin) * kept, 0)
    source = xp.maximum.accumulate(xp.where(starts, period, 0), axis=0)
    served = xp.clip(xp.take_along_axis(lot, source, axis=0) - (before - begin), 0, need)

    exists = products.has_sublot.T[None, :, :, None]
    is_open = exists & (genes.is_open > 0)
    is_open |= ~is_open.any(axis=1, keepdims=True) & (xp.arange(exists.shape[1]) == 0)[None, :, None, None]
    weight = xp.where(is_open, genes.weight, 0).astype(float)
    weight = xp.where(weight.any(axis=1, keepdims=True), weight, is_open.astype(float))
    return lot[:, None] * weight / weight.sum(axis=1, keepdims=True), xp.where(can_buy, need - served, 0)


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    at, genes = split(data, genomes)
    cost, broken = placement_terms(data, at)
    broken *= _PLACEMENT_WEIGHT
    if data.products is None or genes is None:
        return cost[:, None], broken
    products, rows = data.products, len(genomes)
    sizes, bought = lot_sizes(jnp, products, genes)
    make, buy, hold, haul, setup = products.prices.T[:, None, :, None]
    made = sizes.sum(axis=1)
    stock = jnp.cumsum(made + bought - products.need.T[:, :, None], axis=0)
    supply = make * made + jnp.where(bought > 0, buy, 0) * bought + hold * stock
    cost += (supply + setup * (sizes > 0).sum(axis=1, dtype=float)).sum(axis=(0, 1))

    operation = jnp.arange(len(products.capability), dtype=jnp.int32)
    owner = jnp.minimum(jnp.searchsorted(products.first, operation, side="right") - 1, len(products.need) - 1)
    capability = products.capability[None, None, :, None]
    machine = take(products.able.reshape(-1), capability * products.able.shape[1] + genes.option)
    period = jnp.arange(len(sizes), dtype=jnp.int32)[:, None, None, None]
    row = jnp.arange(rows, dtype=jnp.int32)[None, None, None]
    location = take(at.reshape(-1), (machine * at.shape[1] + jnp.minimum(period, at.shape[1] - 1)) * rows + row)
    size, rate = sizes[:, :, owner], jnp.where(owner[:-1] == owner[1:], haul[0, owner[:-1], 0], 0)
    lengths = trip(data.distance, location[:, :, :-1], location[:, :, 1:])
    cost += (size[:, :, :-1] * rate[None, None, :, None] * lengths).sum(axis=(0, 1, 2))
    if (limits := data.limits) is not None:
        skill, work = limits.first_skill[capability] + genes.option, size * limits.unit_time[None, None, :, None]
        loads = sums_at((len(limits.skill_machine), len(sizes), rows), (skill, period, row), work)
        broken += breaches(limits, loads)
    return cost[:, None], broken
