"""The JAX kernel: the cost of many cycle plans at once, in float64."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.shapes import bucket, padded
from plantopt_kernels.problems.inventory.formulas import Terms, cost_curve, cost_terms, shipping_frequency
from plantopt_kernels.problems.inventory.instance import (
    MAX_DAYS,
    MAX_SHIPMENTS,
    MIN_DAYS,
    NO_ITEM,
    SLACK,
    CyclePlan,
    Family,
    Inputs,
)


class Data(NamedTuple):
    inputs: Any  # [fields, 1 + products]
    two_stage: Any
    defect_variance: Any
    period_days: Any
    per_product: Any
    has_buyer: Any
    pins: Any
    max_count: Any
    min_cycle: Any
    max_cycle: Any
    step: Any


def terms_from(data: Data, inputs: Array) -> Terms:
    return cost_terms(jnp, Inputs(*inputs), data.two_stage, data.defect_variance, data.period_days)


def min_frequency_of(data: Data, terms: Terms, counts: Array) -> Array:
    """One over the longest cycle that these shipments allow."""
    return jnp.maximum(
        jnp.maximum(terms.min_frequency, shipping_frequency(jnp, terms, counts).max()), 1 / data.max_cycle
    )


def cycle_violation(data: Data, terms: Terms, cycle: Array, counts: Array) -> Array:
    """The shares by which the cycle is too short, too long and off its step, and 1 for a shortage."""
    unit = jnp.where(data.step > 0, data.step, cycle)
    over = jnp.stack(
        [
            terms.load + terms.all_setup_time / cycle - 1,
            data.min_cycle / cycle - 1,
            cycle * min_frequency_of(data, terms, counts) - 1,
            jnp.abs(cycle - unit * jnp.rint(cycle / unit)) / cycle,
            terms.is_short.astype(jnp.float64),
        ]
    )
    return jnp.where(over > SLACK, over, 0).sum()


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    terms, size = terms_from(data, data.inputs), len(data.has_buyer)

    def score(genome: Array) -> tuple[Array, Array]:
        cycle, counts, keys = genome[0], genome[1 : 1 + size], genome[1 + size :]
        counts = jnp.maximum(jnp.rint(jnp.where(data.per_product, counts, counts[0])), 1)
        constant, per_cycle, slope = cost_curve(terms, counts, jnp.argsort(keys, stable=True))
        off = jnp.maximum(counts - data.max_count, 0) + jnp.where(data.pins > 0, jnp.abs(counts - data.pins), 0)
        violation = cycle_violation(data, terms, cycle, counts) + jnp.where(data.has_buyer, off, 0).sum()
        return (constant + per_cycle / cycle + slope * cycle)[None], violation

    return jax.vmap(score)(genomes)


def encode(family: Family) -> Encoding:
    count, period = len(family.ids), family.period_days
    size = bucket(count, 16, 4)
    data = Data(
        inputs=np.stack(
            [padded(row, 1 + size, np.float64, fill) for row, fill in zip(family.inputs, NO_ITEM, strict=True)]
        ),
        two_stage=np.float64(family.two_stage),
        defect_variance=np.float64(family.defect_variance),
        period_days=np.float64(period),
        per_product=np.bool_(family.per_product),
        has_buyer=padded(family.has_buyer, size, np.bool_),
        pins=padded(family.pins, size, np.float64),
        max_count=np.float64(family.max_count),
        min_cycle=np.float64(family.min_cycle),
        max_cycle=np.float64(family.max_cycle),
        step=np.float64(family.step_days / period),
    )
    segments = (
        Segment(1, 1),
        Segment(count if family.per_product else 1, size),
        Segment(count * family.resequence, size),
    )
    lengths = [segment.length for segment in segments]
    least = np.repeat([MIN_DAYS / period * (1 - SLACK), 1, 0], lengths)
    most = np.repeat([MAX_DAYS / period * (1 + SLACK), MAX_SHIPMENTS, 1], lengths)
    return Encoding(fitness, data, (family.objective_name,), 1, segments, least, most, 8 * size)


def genomes_of(family: Family, cycles: Floats, counts: Ints, order: Ints) -> Floats:
    """A genome for each cycle and row of counts, all in one order."""
    keys = np.argsort(order)[: len(order) * family.resequence] / len(order)
    return np.column_stack([cycles, counts if family.per_product else counts[:, 0], np.tile(keys, (len(cycles), 1))])


def decoder(family: Family) -> Callable[[NDArray[Any]], api.Plan]:
    count = len(family.ids)

    def decode(genome: NDArray[Any]) -> api.Plan:
        counts = np.resize(np.rint(genome[1 : 1 + (count if family.per_product else 1)]), count).astype(np.int64)
        order = np.argsort(genome[-count:], kind="stable") if family.resequence else np.arange(count)
        return family.plan_of(CyclePlan(float(genome[0]), counts, order))

    return decode
