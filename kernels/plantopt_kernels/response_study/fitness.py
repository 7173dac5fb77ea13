"""The kernel. It is written once for JAX and for NumPy, which serves the first plan and the local steps.

All that a goal can refer to is a row of one table of quantities; each row of settings is a column of it.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.response_study.layout import Layout, data_of, layout_of
from plantopt_kernels.response_study.models import MAX_EXPONENT
from plantopt_kernels.response_study.study import LEAST_DIVISOR, PASS_TOLERANCE, Study

# A search keeps well inside the limits' tolerance: at its very edge the checker might round the other way.
SEARCH_LENIENCY = 1e-3
_PRODUCTS_IN_A_GENE = 8


class Measures(NamedTuple):
    # [objectives, rows], less the target where there is one
    values: Any
    # [sides of limits, rows], in the limit's unit; above 0 where it is passed
    excess: Any


def allowed(xp: Any, data: Any, genes: Any) -> Any:
    """Genes [factors, rows], moved to the nearest step, level and row of the stock."""
    dials = data.dials
    origin, step = data.least[:, None], dials.step[:, None]
    notches = xp.minimum(xp.round((genes - origin) / xp.where(step > 0, step, 1.0)), dials.step_count[:, None])
    settings = xp.where(step > 0, origin + notches * step, genes)
    nearest = xp.abs(dials.levels[:, :, None] - genes[:, None]).argmin(axis=1)
    settings = xp.where(dials.has_levels[:, None], xp.take_along_axis(dials.levels, nearest, axis=1), settings)
    offsets = (dials.stock[:, :, None] - genes[:, None]) * dials.stock_scale[:, None, None]
    return xp.where(dials.stock_scale[:, None] > 0, dials.stock[:, (offsets**2).sum(axis=0).argmin(axis=0)], settings)


def _predictions(xp: Any, models: Any, settings: Any) -> list[Any]:
    """Each model's prediction, the ends of its interval and its leverage, as [models, rows]."""
    plain = settings[models.part_factors]
    logs = xp.log(xp.maximum(settings, 1e-300))[models.part_factors]
    parts = xp.where(models.log_x[:, None, None], logs[None], plain[None])
    parts = (parts - models.center[:, :, None]) * models.inverse_scale[:, :, None]
    matches = xp.where(plain == models.part_categories[:, None], 1.0, 0.0)
    parts = xp.where(models.part_categories[None, :, None] < 0, parts, matches[None])
    parts = xp.concatenate([xp.ones_like(settings[:1]), parts.reshape(-1, settings.shape[1])])
    terms = parts[models.terms[0]]
    for more in models.terms[1:]:
        terms = terms * parts[more]
    middle = (models.coefficients[:, None] @ terms)[:, 0]
    leverage = ((models.root @ terms) ** 2).sum(axis=1)
    margin = models.spread[:, None] * xp.sqrt(1 + leverage)
    ends = xp.stack([middle, middle - margin, middle + margin])
    ends = xp.where(models.log_y[None, :, None], xp.exp(xp.clip(ends, -MAX_EXPONENT, MAX_EXPONENT)), ends)
    return [*ends, leverage]


def measure(xp: Any, data: Any, settings: Any) -> Measures:
    """At settings [factors, rows] as they stand."""
    formulas, goal = data.formulas, data.goal
    depth = xp.maximum(settings[formulas.pass_factor], LEAST_DIVISOR)
    passes = xp.maximum(xp.ceil(formulas.pass_amount[:, None] / depth - PASS_TOLERANCE), 1.0)
    table = xp.concatenate([xp.ones_like(passes), passes, settings, *_predictions(xp, data.models, settings)])
    products = table[formulas.above].prod(axis=0) / xp.maximum(table[formulas.below], LEAST_DIVISOR).prod(axis=0)
    table = xp.concatenate([table, (formulas.coefficients[:, :, None] * products).sum(axis=1)])
    excess = goal.limit_signs[:, None] * (table[goal.limit_rows] - goal.bounds[:, None])
    return Measures(table[goal.objective_rows] - goal.targets[:, None], excess)


def judged(xp: Any, data: Any, measures: Measures) -> tuple[Any, Any]:
    """Objectives [rows, columns], and the total violation, each limit's as a share of its size."""
    goal, (values, excess) = data.goal, measures
    distances = xp.where(xp.abs(values) > goal.target_tolerances[:, None], xp.abs(values), 0.0)
    objectives = xp.where(goal.target_tolerances[:, None] > 0, distances, values)
    return objectives.T, xp.where(excess > goal.tolerances[:, None], excess / goal.sizes[:, None], 0.0).sum(axis=0)


def fitness(data: Any, genomes: Any) -> tuple[Any, Any]:
    return judged(jnp, data, measure(jnp, data, allowed(jnp, data, genomes.T)))


def row_work(layout: Layout) -> int:
    """About how many products one row of settings takes."""
    return layout.models * layout.terms * (8 + layout.root_rows) // 8 + layout.factors * (layout.levels + layout.stock)


def encode(study: Study, leniency: float = 1) -> Encoding:
    """A limit may be passed by that share of its tolerance."""
    layout, names = layout_of(study).on_the_ladder(), tuple(aim.name for aim in study.goal.aims)
    segments = (Segment(len(study.factors), layout.factors),)
    data, genes = data_of(study, layout, leniency), row_work(layout) // _PRODUCTS_IN_A_GENE
    least, most = np.array(study.least), np.array(study.most)
    return Encoding(fitness, data, names, layout.objectives, segments, least, most, genes)
