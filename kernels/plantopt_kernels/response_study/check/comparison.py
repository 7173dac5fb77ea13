"""Compares the solutions of a reply, and gives the first of them the models and the process window."""

from collections.abc import Sequence

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt.tensors import to_tensor
from plantopt_kernels.arrays import Floats
from plantopt_kernels.response_study.check.outcomes import limit_ends, outcomes_at
from plantopt_kernels.response_study.check.rows import read_plan
from plantopt_kernels.response_study.messages import Solution
from plantopt_kernels.response_study.study import Study
from plantopt_kernels.search.hypervolume import hypervolume

# The hypervolume counts up to this in each objective, scaled from ideal to nadir.
REFERENCE = 1.1
_WINDOW_POINTS = 41
# A window is drawn for every reply, so very large models get a coarser one.
_MANY_TERMS, _FEWER_WINDOW_POINTS = 300, 17
_FLOAT32_MOST = 1e38


def compare(study: Study, solutions: Sequence[Solution]) -> None:
    if not solutions:
        return
    first, objectives = solutions[0].report, study.goal.objectives
    values = [[objective.value for objective in solution.assessment.objectives] for solution in solutions]
    costs = np.array(values) * [objective.sign for objective in objectives]
    feasible = costs[[solution.assessment.feasible for solution in solutions]]
    for solution, own in zip(solutions, costs, strict=True):
        solution.report.dominated = bool(((feasible <= own).all(axis=1) & (feasible < own).any(axis=1)).any())
    if (frame := study.goal.frame) is not None:
        scaled = (feasible - frame[0]) / (frame[1] - frame[0])
        first.hypervolume = hypervolume(scaled, np.full(len(objectives), REFERENCE)) / REFERENCE ** len(objectives)
    first.models.CopyFrom(study.stored)
    first.fits.extend(study.fits)
    if axes := _axes(study):
        first.window.CopyFrom(_window(study, read_plan(study, solutions[0].plan)[0], axes))


def _axes(study: Study) -> list[int]:
    """The first two numeric factors that have a range, free ones before pinned."""
    ranged = [at for at, factor in enumerate(study.factors) if not factor.categories and factor.low < factor.high]
    return sorted(sorted(ranged, key=lambda number: bool(study.pinned[number]))[:2])


def _window(study: Study, settings: Floats, axes: list[int]) -> api.Window:
    is_large = sum(len(model.coefficients) for model in study.models.values()) > _MANY_TERMS
    factors, count = [study.factors[number] for number in axes], _FEWER_WINDOW_POINTS if is_large else _WINDOW_POINTS
    lines = [np.linspace(factor.low, factor.high, count) for factor in factors]
    grid = np.tile(settings, (count ** len(axes), 1))
    grid[:, axes] = np.column_stack([each.ravel() for each in np.meshgrid(*lines)])
    outcomes = outcomes_at(study, grid)

    excess = np.full(len(grid), -1.0)
    for limit in study.limits:
        least, most = limit_ends(limit, outcomes)
        spread = np.ptp(least) or 1
        excess = np.maximum(excess, np.maximum(limit.low - least, most - limit.high) / spread)
    for name, model in study.models.items():
        if study.goal.trust_region and model.max_leverage:
            excess = np.maximum(excess, outcomes[name].leverage / model.max_leverage - 1)
    if study.goal.trust_region:
        widths = [(factor.high - factor.low) or abs(factor.high) or 1 for factor in study.factors]
        outside = np.maximum(study.tried[0] - grid, grid - study.tried[1]) / widths
        excess = np.maximum(excess, np.where(outside > 0, outside, -1).max(axis=1))

    named = [each.response_id for each in study.goal.objectives] + [limit.response_id for limit in study.limits]
    window = api.Window(across_id=factors[0].id, across=lines[0], response_ids=dict.fromkeys(named or study.models))
    if len(axes) > 1:
        window.up_id, window.up[:] = factors[1].id, lines[1]
    predictions = np.array([outcomes[name].value for name in window.response_ids])
    for into, array in ((window.predictions, predictions), (window.excess, excess)):
        narrow = np.clip(array, -_FLOAT32_MOST, _FLOAT32_MOST).astype(np.float32)
        to_tensor(narrow.reshape(*array.shape[:-1], -1, count), into)
    return window
