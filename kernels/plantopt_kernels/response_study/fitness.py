"""The kernel. It is written once for JAX and for NumPy, which serves the first plan and the local steps.

It builds one table with a row for each quantity that a goal can refer to, and a column for each point to score.
`xp` is NumPy or jax.numpy, and arrays are of its kind.
"""

from types import ModuleType
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.response_study.kernel_data import Data, Models, Sizes, data_of, sizes_of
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


def allowed(xp: ModuleType, data: Data, genes: Any) -> Any:
    """Genes [factors, rows], moved to the nearest step, level and row of the stock."""
    grid = data.grid
    origin, step = data.least[:, None], grid.step[:, None]
    steps = xp.minimum(xp.round((genes - origin) / xp.where(step > 0, step, 1.0)), grid.step_count[:, None])
    settings = xp.where(step > 0, origin + steps * step, genes)
    nearest = xp.abs(grid.levels[:, :, None] - genes[:, None]).argmin(axis=1)
    settings = xp.where(grid.has_levels[:, None], xp.take_along_axis(grid.levels, nearest, axis=1), settings)
    offsets = (grid.stock[:, :, None] - genes[:, None]) * grid.stock_scale[:, None, None]
    return xp.where(grid.stock_scale[:, None] > 0, grid.stock[:, (offsets**2).sum(axis=0).argmin(axis=0)], settings)


def _predictions(xp: ModuleType, models: Models, settings: Any) -> list[Any]:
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


def measure(xp: ModuleType, data: Data, settings: Any) -> Measures:
    """At settings [factors, rows] as they stand."""
    formulas, goal = data.formulas, data.goal
    depth = xp.maximum(settings[formulas.pass_factor], LEAST_DIVISOR)
    passes = xp.maximum(xp.ceil(formulas.pass_amount[:, None] / depth - PASS_TOLERANCE), 1.0)
    table = xp.concatenate([xp.ones_like(passes), passes, settings, *_predictions(xp, data.models, settings)])
    products = table[formulas.above].prod(axis=0) / xp.maximum(table[formulas.below], LEAST_DIVISOR).prod(axis=0)
    table = xp.concatenate([table, (formulas.coefficients[:, :, None] * products).sum(axis=1)])
    excess = goal.limit_signs[:, None] * (table[goal.limit_rows] - goal.bounds[:, None])
    return Measures(table[goal.objective_rows] - goal.targets[:, None], excess)


def scores_of(xp: ModuleType, data: Data, measures: Measures) -> tuple[Any, Any]:
    """Objectives [rows, columns], and the total violation, each limit's as a share of its size."""
    goal, (values, excess) = data.goal, measures
    distances = xp.where(xp.abs(values) > goal.target_tolerances[:, None], xp.abs(values), 0.0)
    objectives = xp.where(goal.target_tolerances[:, None] > 0, distances, values)
    return objectives.T, xp.where(excess > goal.tolerances[:, None], excess / goal.sizes[:, None], 0.0).sum(axis=0)


def fitness(data: Data, genomes: Any) -> tuple[Any, Any]:
    return scores_of(jnp, data, measure(jnp, data, allowed(jnp, data, genomes.T)))


def row_work(sizes: Sizes) -> int:
    """About how many multiplications one row of settings takes."""
    return sizes.models * sizes.terms * (8 + sizes.root_rows) // 8 + sizes.factors * (sizes.levels + sizes.stock)


def encode(study: Study, leniency: float = 1) -> Encoding:
    """A limit may be passed by that share of its tolerance."""
    sizes, names = sizes_of(study).bucketed(), tuple(objective.name for objective in study.goal.objectives)
    segments = (Segment(len(study.factors), sizes.factors),)
    data, genes = data_of(study, sizes, leniency), row_work(sizes) // _PRODUCTS_IN_A_GENE
    least, most = np.array(study.least), np.array(study.most)
    return Encoding(fitness, data, names, sizes.objectives, segments, least, most, genes)
