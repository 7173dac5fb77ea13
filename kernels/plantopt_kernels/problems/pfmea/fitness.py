"""The JAX kernel: many sets of actions at once. The population is the last axis throughout."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.fields import max_rows
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.shapes import bucket, padded
from plantopt_kernels.problems.pfmea.instance.worksheet import MAX_PRIORITIES, UNSTATED, Measure, Worksheet
from plantopt_kernels.validation import refuse

# Two for severe rows, all priorities but the last, total RPN and cost.
LEVEL_COUNT = 2 + (MAX_PRIORITIES - 1) + 2
_BUDGET_COUNT = 1 + (max_rows(api.Instance.DESCRIPTOR.fields_by_name["budgets"]) or 0)


class Data(NamedTuple):
    """Padded effects and pairs name the last action, which is padding and never funded."""

    ratings: Any  # [3, modes]
    is_real: Any
    exposure: Any
    action: Any
    mode: Any
    stated: Any  # [effects, 3]
    uses: Any  # [budgets, actions]
    limits: Any
    parts: Any  # [budgets]
    loss_parts: Any
    requires: Any  # [2, pairs]
    excludes: Any
    pinned_in: Any
    pinned_out: Any
    rpn_limit: Any
    index_limit: Any
    severity_limit: Any
    priority: Any  # by 121 S + 11 O + D
    failure_rate: Any
    escape_probability: Any
    levels: Any


def lowest_stated(data: Data, funded: Array) -> Array:
    """[3, modes, rows]; UNSTATED where no funded action states one."""
    stated = jnp.where(funded[data.action][:, None], data.stated[:, :, None], np.int32(UNSTATED))
    lowest = jax.ops.segment_min(stated, data.mode, len(data.is_real), indices_are_sorted=True)
    by_rating: Array = jnp.minimum(lowest, UNSTATED).transpose(1, 0, 2)
    return by_rating


def level_values(data: Data, before: Array, after: Array, cost: Array) -> Array:
    """[levels, rows], from ratings [3, modes, 1] before and [3, modes, rows] after."""
    severity, occurrence, detection = after
    is_real = data.is_real[:, None]
    rpn = jnp.where(is_real, severity * occurrence * detection, 0)
    severe = before[0] > data.severity_limit
    priority = data.priority[121 * severity + 11 * occurrence + detection]
    loss = data.exposure[:, None] * data.failure_rate[occurrence] * data.escape_probability[detection]

    def count(rows: Array) -> Array:
        real_rows: Array = (rows & is_real).sum(axis=0, dtype=jnp.int32)
        return real_rows

    measures = {
        Measure.TOTAL_RPN: rpn.sum(axis=0, dtype=jnp.int32),
        Measure.COST: cost / data.parts[0],
        Measure.FLAGGED_ROWS: count((rpn > data.rpn_limit) | (after.max(axis=0) > data.index_limit)),
        Measure.MAX_RPN: rpn.max(axis=0),
        Measure.EXPECTED_LOSS: jnp.rint(loss).sum(axis=0) / data.loss_parts,
        Measure.UNTREATED_SEVERE_ROWS: count(severe & (rpn >= before[0] * before[1] * before[2])),
        Measure.SEVERE_RPN: jnp.where(severe, rpn, 0).sum(axis=0, dtype=jnp.int32),
    }
    columns = [measures[measure] for measure in sorted(measures)]
    columns += [count(priority == rank) for rank in range(MAX_PRIORITIES - 1)]
    values: Array = jnp.stack([column.astype(jnp.float64) for column in columns])[data.levels]
    return values


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    funded = genomes.T > 0
    used, lowest, before = data.uses @ funded.astype(jnp.float64), lowest_stated(data, funded), data.ratings[:, :, None]
    values = level_values(data, before, jnp.where(lowest == UNSTATED, before, lowest), used[0])
    rules = [
        funded[data.requires[0]] & ~funded[data.requires[1]],
        funded[data.excludes[0]] & funded[data.excludes[1]],
        jnp.where(funded, data.pinned_out[:, None], data.pinned_in[:, None]),
    ]
    over = (jnp.maximum(used - data.limits[:, None], 0) / data.parts[:, None]).sum(axis=0)
    return values.T, over + jnp.concatenate(rules).sum(axis=0, dtype=jnp.int32).astype(jnp.float64)


def encode(sheet: Worksheet) -> Encoding:
    actions, standard, count = sheet.actions, sheet.standard, len(sheet.actions)
    if not count:
        refuse("instance.actions", "needs at least one row, to make a genome of")
    modes, genes, effects = bucket(len(sheet.ratings), 32), bucket(count + 1, 32), bucket(len(actions.action), 64)
    pairs = bucket(max(len(actions.requires), len(actions.excludes)), 16, 4)
    uses = np.zeros((_BUDGET_COUNT, genes))
    uses[: len(actions.uses), :count] = actions.uses
    data = Data(
        ratings=np.stack([padded(column, modes, np.int32, 1) for column in sheet.ratings.T]),
        is_real=np.arange(modes) < len(sheet.ratings),
        exposure=padded(sheet.exposure, modes, np.float64),
        action=padded(actions.action, effects, np.int32, genes - 1),
        mode=padded(actions.mode, effects, np.int32, modes - 1),
        stated=padded(actions.stated, 3 * effects, np.int32, UNSTATED).reshape(-1, 3),
        uses=uses,
        limits=padded(sheet.limits, _BUDGET_COUNT, np.float64),
        parts=padded(actions.parts, _BUDGET_COUNT, np.float64, 1),
        loss_parts=np.float64(standard.loss_parts),
        requires=np.stack([padded(column, pairs, np.int32, genes - 1) for column in actions.requires.T]),
        excludes=np.stack([padded(column, pairs, np.int32, genes - 1) for column in actions.excludes.T]),
        pinned_in=padded(actions.pinned_in, genes, bool),
        pinned_out=padded(actions.pinned_out, genes, bool),
        rpn_limit=np.int32(standard.rpn_limit),
        index_limit=np.int32(standard.index_limit),
        severity_limit=np.int32(standard.severity_limit),
        priority=standard.priority.ravel().astype(np.int32),
        failure_rate=standard.failure_rate,
        escape_probability=standard.escape_probability,
        levels=padded(sheet.levels, LEVEL_COUNT, np.int32),
    )
    least, most = np.zeros(count, np.int32), np.ones(count, np.int32)
    segments = (Segment(count, genes),)
    return Encoding(fitness, data, sheet.objective_names, LEVEL_COUNT, segments, least, most, modes + effects)


def decoder(sheet: Worksheet) -> Callable[[NDArray[Any]], api.Plan]:
    return lambda genome: sheet.plan_of(genome > 0)
