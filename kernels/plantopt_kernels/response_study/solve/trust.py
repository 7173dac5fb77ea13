"""The study that a search works on: its bounds are narrowed to the range that the trials cover."""

import math
from dataclasses import replace

import numpy as np

from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.study import Study


def within_trials(study: Study) -> Study:
    """The same study if nothing changes. A factor with no setting in that range keeps its bounds, and breaks a rule."""
    if not study.goal.trust_region:
        return study
    stock = study.stock and study.stock.within(study.factors, *np.clip(study.tried, study.least, study.most))
    stays = study.pinned | (study.stocked & (stock is not None and not stock.ids))
    tried_least, tried_most = (ends.tolist() for ends in study.tried)
    factors = tuple(
        factor if stays[at] else _narrowed(factor, tried_least[at], tried_most[at], study.stocked[at])
        for at, factor in enumerate(study.factors)
    )
    if factors == study.factors:
        return study
    least, most = np.where(study.pinned, study.least, np.array([(each.low, each.high) for each in factors]).T)
    stock = stock if stock and stock.ids else study.stock
    return replace(study, factors=factors, least=least, most=most, stock=stock, ranges={})


def without_trust_region(study: Study) -> Study:
    return replace(study, goal=replace(study.goal, trust_region=False, is_trust_assumed=False))


def _narrowed(factor: Factor, least: float, most: float, is_stocked: bool) -> Factor:
    low, high = max(factor.low, least), min(factor.high, most)
    if factor.step and low > factor.low and not is_stocked:
        low = factor.nearest(factor.low + math.ceil((low - factor.low) / factor.step - 1e-9) * factor.step)
    levels = tuple(level for level in factor.levels if low <= level <= high)
    if low > high or (factor.levels and not levels):
        return factor
    return replace(factor, low=low, high=high, levels=levels)
