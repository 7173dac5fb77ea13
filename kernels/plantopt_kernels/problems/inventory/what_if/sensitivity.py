"""One-at-a-time sensitivity analysis. Each input is moved down and up, and the device finds the best cycle again."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.notices import add_notices, warning
from plantopt_kernels.columns import value
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.shapes import padded
from plantopt_kernels.problems.inventory.fitness import Data, cycle_violation, encode, min_frequency_of, terms_from
from plantopt_kernels.problems.inventory.formulas import best_cycle, cost_curve
from plantopt_kernels.problems.inventory.instance import CyclePlan, Family, Inputs, read
from plantopt_kernels.problems.inventory.what_if.requests import starting_point
from plantopt_kernels.runtime.run import Run, Stopped
from plantopt_kernels.search.populations.islands import step_work

_INPUTS_IN_A_STEP = 128
_EVERY_PRODUCT = -1
# Each input's fields.
_INPUTS = {name: [name] for name in Inputs._fields if name not in ("defect_min", "defect_max", "has_buyer")}
_INPUTS["defects"] = ["defect_min", "defect_max"]


class Perturbation(NamedTuple):
    input: str
    # 0 is the common part, and the products count from 1.
    item: int


@dataclass(frozen=True)
class Refit:
    """For each changed instance: the best cycle, its cost (NaN if there is none), and whether the old cycle breaks."""

    def __call__(self, data: Data, sent: Any) -> tuple[Any, tuple[Array, Array, Array]]:
        (old_cycle, counts, order), changes = sent
        items = jnp.arange(data.inputs.shape[1], dtype=jnp.int32)

        def refit(fields: Array, item: Array, factor: Array) -> tuple[Array, Array, Array]:
            moved = fields[:, None] & jnp.where(item == _EVERY_PRODUCT, items > 0, items == item)[None]
            terms = terms_from(data, jnp.where(moved, factor * data.inputs, data.inputs))
            constant, per_cycle, slope = cost_curve(terms, counts, order)
            least = jnp.maximum(data.min_cycle, terms.all_setup_time / (1 - terms.load))
            cycle, exists = best_cycle(
                jnp, per_cycle, slope, least, 1 / min_frequency_of(data, terms, counts), data.step
            )
            exists &= (terms.load < 1) & ~terms.is_short
            cost = jnp.where(exists, constant + per_cycle / cycle + slope * cycle, jnp.nan)
            return cycle, cost, cycle_violation(data, terms, old_cycle, counts) > 0

        return (), jax.vmap(refit)(*changes)


def _refits(
    encoding: Encoding, data: Any, plan: CyclePlan, perturbations: Sequence[Perturbation], change: float
) -> Work:
    """Two rows for each trial: lower, then higher."""
    size, rows = len(encoding.data.has_buyer), 2 * _INPUTS_IN_A_STEP
    order = np.r_[plan.order, len(plan.order) : size].astype(np.int32)
    fields = [[name in _INPUTS[perturbation.input] for name in Inputs._fields] for perturbation in perturbations]
    changes = (
        padded(np.repeat(fields, 2, axis=0), rows * len(Inputs._fields), bool).reshape(rows, -1),
        padded(np.repeat([perturbation.item for perturbation in perturbations], 2), rows, np.int32),
        np.resize([1 - change, 1 + change], rows),
    )
    sent = (np.float64(plan.cycle), padded(plan.counts, size, np.float64, 1), order), changes
    return step_work(encoding, Refit(), data, sent, 2 * len(perturbations))._replace(genes=rows * encoding.row_genes)


def sample_work(_hardware: Hardware, encoding: Encoding) -> list[Work]:
    plan = CyclePlan(0.5, np.ones(1, np.int64), np.zeros(1, np.int64))
    return [_refits(encoding, encoding.data, plan, [Perturbation("demand", _EVERY_PRODUCT)], 0.1)]


def _perturbations(family: Family) -> Iterator[Perturbation]:
    """An input that is zero or has no limit cannot be moved by a share, and rework needs defects."""
    values = {name: getattr(family.inputs, fields[-1]) for name, fields in _INPUTS.items()}
    given = {name: (row > 0) & np.isfinite(row) for name, row in values.items()}
    for name in ("rework_rate", "rework_cost", "hold_rework", "hold_safety"):
        given[name] &= given["defects"]
    for name, row in given.items():
        yield from [Perturbation(name, _EVERY_PRODUCT)] * bool(row[1:].any())
        yield from [Perturbation(name, 0)] * bool(family.two_stage and row[0])
    if len(family.ids) > 1:
        yield from (Perturbation(name, at) for name, row in given.items() for at in np.flatnonzero(row).tolist() if at)


def sensitivity(request: api.SensitivityRequest, run: Run) -> api.SensitivityResponse:
    family, response = read(request.instance, request.goal), api.SensitivityResponse()
    change = value(request, "change")
    if (best := starting_point(request, family, response)) is None:
        return response
    encoding, perturbations, found = encode(family), list(_perturbations(family)), []
    data = run.upload(encoding.data)
    with contextlib.suppress(Stopped):
        for done in range(0, len(perturbations), _INPUTS_IN_A_STEP)[: run.step_limit or None]:
            own = perturbations[done : done + _INPUTS_IN_A_STEP]
            columns = (
                each.reshape(-1, 2).tolist() for each in run.on_device(_refits(encoding, data, best, own, change))[1]
            )
            found += [_influence(family, response.optimal_cost, *row) for row in zip(own, *columns, strict=False)]
            if run.stopped:
                break
    if len(found) < len(perturbations):
        message = f"The limit on time or steps allowed {len(found):,} of the {len(perturbations):,} inputs."
        add_notices(response, [warning("cut_short", message)])
    for row in sorted(found, key=lambda row: -max(abs(row.cost_if_lower), abs(row.cost_if_higher))):
        (response.product_inputs if row.product_id else response.inputs).append(row)
    return response


def _influence(
    family: Family,
    optimal: float,
    perturbation: Perturbation,
    cycles: list[float],
    costs: list[float],
    breaks: list[bool],
) -> api.Influence:
    row = api.Influence(
        input=perturbation.input if perturbation.item else f"common.{perturbation.input}", breaks_plan=any(breaks)
    )
    if perturbation.item > 0:
        row.product_id = family.ids[perturbation.item - 1]
    for side, cycle, cost in zip(("lower", "higher"), cycles, costs, strict=True):
        if not np.isnan(cost):
            setattr(row, f"cost_if_{side}", 0.0 if abs(cost - optimal) < 1e-12 * optimal else cost - optimal)
            setattr(row, f"cycle_days_if_{side}", cycle * family.period_days)
    return row
