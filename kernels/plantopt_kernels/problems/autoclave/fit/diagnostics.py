"""How well a fitted model explains its readings, and where it is weak."""

from collections.abc import Iterable, Iterator

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import known
from plantopt_kernels.problems.autoclave.fit.terms import Fitted
from plantopt_kernels.problems.autoclave.instance.cell import Bed
from plantopt_kernels.problems.autoclave.instance.history import Readings
from plantopt_kernels.problems.autoclave.instance.thermal import factor_fields
from plantopt_kernels.regression.least_squares import ratio, rms

# The thesis's own thresholds.
_ACCEPTABLE_RESIDUAL, _MOST_VIF, _RECORDS_PER_TERM = 5, 10, 10
_SUSPECT_DEVIATIONS = 4


def area_fits(fitted: Fitted, readings: Readings, errors: Floats, held_out_errors: Floats) -> Iterator[api.AreaFit]:
    for area in np.unique(readings.area).tolist():
        own = readings.area == area
        count, leverages = int(own.sum()), fitted.leverages[own]
        total, unexplained = count * readings.minutes[own].var(), (errors[own] ** 2).sum()
        slack = np.where(leverages < 1 - 1e-9, 1 - leverages, np.nan)
        yield api.AreaFit(
            area=area + 1,
            record_count=count,
            term_count=len(fitted.model[area].terms),
            residual_minutes=fitted.model[area].residual,
            r_squared=known(1 - ratio(unexplained, total)),
            adjusted_r_squared=known(1 - ratio(unexplained * (count - 1), total * slack.sum())),
            predicted_r_squared=known(1 - ratio(((errors[own] / slack) ** 2).sum(), total)),
            held_out_rmse_minutes=known(rms(held_out_errors[own])),
        )


def term_fits(fitted: Fitted) -> Iterator[api.TermFit]:
    for area, fit in fitted.regressions.items():
        for column, term in enumerate(fitted.model[area].terms, 1):
            row = api.TermFit(
                area=area + 1,
                coefficient=term.coefficient,
                standard_error=fit.standard_errors[column],
                t_value=None if fit.is_exact else fit.t_values[column],
                p_value=None if fit.is_exact else fit.p_values[column],
                vif=known(fit.variance_inflation_factors[column]),
                spearman=known(_spearman(fit.design[:, column], fit.values)),
            )
            for field, factor in factor_fields(term).items():
                setattr(row, field, factor)
            yield row


def _spearman(first: Floats, second: Floats) -> Floats:
    def centred_ranks(values: Floats) -> Floats:
        _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
        return np.asarray((np.cumsum(counts) - counts / 2)[group] - len(values) / 2)

    first, second = centred_ranks(first), centred_ranks(second)
    return ratio(first @ second, np.linalg.norm(first) * np.linalg.norm(second))


def weaknesses(response: api.FitResponse, bed: Bed) -> Iterator[Notice]:
    def in_areas(code: str, text: str, areas: Iterable[int]) -> Iterator[Notice]:
        if listed := [str(area) for area in sorted(set(areas))]:
            yield warning(code, f"{text}: area{'s' * (len(listed) > 1)} {', '.join(listed)}.", listed)

    fits, pooled = response.area_fits, response.method == api.FIT_METHOD_RIDGE
    unread = set(range(1, bed.area_count + 1)) - {row.area for row in fits}
    yield from in_areas(
        "no_readings", f"No readings, so {'predicted from the other areas' if pooled else 'not usable'}", unread
    )
    few = [row.area for row in fits if row.record_count < _RECORDS_PER_TERM * (1 if pooled else max(row.term_count, 1))]
    yield from in_areas(
        "few_readings", f"Fewer than {_RECORDS_PER_TERM} readings{'' if pooled else ' for each term'}", few
    )
    loose = [row.area for row in fits if row.residual_minutes > _ACCEPTABLE_RESIDUAL]
    yield from in_areas(
        "wide_scatter", f"Readings scatter by more than {_ACCEPTABLE_RESIDUAL} minutes about the equation", loose
    )
    alike = [row.area for row in response.term_fits if row.vif >= _MOST_VIF]
    yield from in_areas(
        "collinear_terms", f"Terms that nearly repeat each other, with a VIF of {_MOST_VIF} or more", alike
    )

    held_out = {row.method: row.held_out_rmse_minutes for row in response.methods}
    of_means = held_out[api.FIT_METHOD_AREA_MEAN]
    if response.method != api.FIT_METHOD_AREA_MEAN and 0 < of_means <= held_out[response.method]:
        yield warning("cannot_predict", "On held-out runs the model does no better than each area's mean time.")
    limit = {row.area: max(_SUSPECT_DEVIATIONS * row.residual_minutes, 1) for row in fits}
    suspects = [row for row in response.residuals if abs(row.measured_minutes - row.fitted_minutes) > limit[row.area]]
    if suspects:
        first = suspects[0]
        text = (
            f"Readings more than {_SUSPECT_DEVIATIONS} standard deviations from the equation: {len(suspects):,}. "
            f"The first is {first.measured_minutes:g} minutes, in area {first.area} of run {first.run_id}."
        )
        yield warning("outlier", text, dict.fromkeys(row.run_id for row in suspects))
