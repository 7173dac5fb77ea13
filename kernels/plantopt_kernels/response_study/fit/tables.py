"""The tables of Fit's answer."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt.notices import add_notices
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.regression.least_squares import ratio
from plantopt_kernels.regression.replicates import FTest
from plantopt_kernels.response_study.fit.choice import Fitted, replicates_of
from plantopt_kernels.response_study.fit.diagnosis import Diagnosis, percent_errors
from plantopt_kernels.response_study.instance.experiment import Experiment
from plantopt_kernels.response_study.instance.stored import finite, stored, term_fields, transform_of
from plantopt_kernels.response_study.models import term_name


def fit_response(experiment: Experiment, diagnoses: Sequence[Diagnosis]) -> api.FitResponse:
    factors = experiment.factors
    response = api.FitResponse(models=stored({each.spec.id: each.model for each in diagnoses}, factors))
    add_notices(response, (notice for each in diagnoses for notice in each.notices))
    for diagnosis in cancellable(diagnoses):
        name, fitted = diagnosis.spec.id, diagnosis.fitted
        response.fits.append(diagnosis.summary)
        response.term_tests.extend(_term_tests(experiment, diagnosis))
        for term, value in diagnosis.model.physical().items():
            response.physical_coefficients.add(response_id=name, value=value, **term_fields(factors, term))
        response.deviations.extend(_deviations(experiment, diagnosis))
        response.contrasts.extend(_contrasts(experiment, diagnosis))
        if fitted:
            response.candidates.extend(_candidates(name, fitted))
            if diagnosis.by_least_squares:
                response.variance.extend(_variance(experiment, name, fitted))
    return response


def _term_tests(experiment: Experiment, diagnosis: Diagnosis) -> Iterator[api.TermTest]:
    model, fitted = diagnosis.model, diagnosis.fitted
    screening = fitted.screening if fitted else None
    columns = {"coefficient": model.coefficients}
    if fitted and diagnosis.by_least_squares:
        fit = fitted.fit
        columns |= {"standard_error": fit.standard_errors, "vif": fit.variance_inflation_factors}
        if not fit.is_exact:
            columns |= {"t_value": fit.t_values, "p_value": fit.p_values}
    kept = {term: number for number, term in enumerate(model.basis.terms)}
    for number, term in enumerate(screening.terms if screening else kept):
        figures = {}
        if screening:
            figures = finite(coefficient=screening.coefficients[number], screening_t=screening.t_values[number])
        if term in kept:
            figures |= finite(**{name: column[kept[term]] for name, column in columns.items()})
        name = term_name(experiment.factors, term)
        yield api.TermTest(response_id=diagnosis.spec.id, term=name, dropped=term not in kept, **figures)


def _deviations(experiment: Experiment, diagnosis: Diagnosis) -> Iterator[api.Deviation]:
    trials, fitted, measured = experiment.trials, diagnosis.fitted, diagnosis.measured
    readings = trials.readings[measured, diagnosis.spec.number]
    columns = {"measured": readings, "predicted": diagnosis.predicted}
    columns["error_percent"] = percent_errors(readings, diagnosis.predicted)
    outliers = set[int]()
    if fitted and diagnosis.by_least_squares:
        fit = fitted.fit
        of_fitted_runs = {
            "predicted_without": fitted.readings - fitted.errors(fit.leave_one_out_residuals),
            "leverage": fit.leverages,
            "studentized_residual": fit.studentized_residuals,
        }
        for name, values in of_fitted_runs.items():
            columns[name] = np.full(len(readings), np.nan)
            columns[name][fitted.used[measured]] = values
        outliers = set(np.flatnonzero(fitted.used)[fitted.fit.outliers(experiment.significance)].tolist())
    for run, figures in zip(np.flatnonzero(measured), np.column_stack([*columns.values()]).tolist(), strict=True):
        yield api.Deviation(
            response_id=diagnosis.spec.id,
            run_id=trials.ids[run],
            outlier=run in outliers,
            held_out=bool(trials.held_out[run]),
            **finite(**dict(zip(columns, figures, strict=True))),
        )


def _candidates(name: str, fitted: Fitted) -> Iterator[api.Candidate]:
    for shape, error in fitted.candidates.items():
        yield api.Candidate(
            response_id=name,
            form=shape.form,
            x_transform=transform_of(shape.log_x),
            y_transform=transform_of(shape.log_y),
            chosen=shape == fitted.shape,
            **finite(leave_one_out_rmse=error),
        )


def _variance(experiment: Experiment, name: str, fitted: Fitted) -> Iterator[api.VarianceSource]:
    """Blocks are taken out first."""
    fit, blocks = fitted.fit, experiment.trials.blocks[fitted.used]
    total, residual, spare = fit.total_sum_of_squares, fit.residual_sum_of_squares, fit.degrees_of_freedom
    groups = [fit.values[blocks == block] for block in np.unique(blocks)]
    between = sum(len(group) * (group.mean() - fit.values.mean()) ** 2 for group in groups)
    replicates = replicates_of(experiment, fitted.used, fit.values)
    pure = replicates.sum_of_squares, replicates.degrees_of_freedom

    def line(source: str, squares: float, degrees: int, against: tuple[float, int] = (0, 0)) -> api.VarianceSource:
        row = api.VarianceSource(response_id=name, source=source, sum_of_squares=squares, degrees_of_freedom=degrees)
        if degrees and source != "total":
            row.mean_square = squares / degrees
            if all(against) and not fit.is_exact:
                test = FTest(row.mean_square * against[1] / against[0], degrees, against[1])
                row.f_value, row.p_value = test.f, test.p_value
        return row

    if len(groups) > 1:
        yield line("blocks", between, len(groups) - 1)
    yield line("model", max(total - between - residual, 0), len(fitted.basis.terms) - 1, (residual, spare))
    yield line("residual", residual, spare)
    if 0 < pure[1] < spare:
        yield line("lack of fit", max(residual - pure[0], 0), spare - pure[1], pure)
        yield line("pure error", *pure)
    yield line("total", total, len(fit.values) - 1)


def _contrasts(experiment: Experiment, diagnosis: Diagnosis) -> Iterator[api.Contrast]:
    factors, trials, model = experiment.factors, experiment.trials, diagnosis.model
    corners = np.array([(0, 0) if factor.categories else factor.corners for factor in factors], np.float64).T
    tried, readings = trials.settings[diagnosis.measured], trials.readings[diagnosis.measured, diagnosis.spec.number]
    used = model.basis.numeric_factors
    if model.basis.log_x and (corners[:, used] <= 0).any():
        return

    def measured_at(settings: Floats) -> float:
        found = readings[np.isclose(tried, settings, rtol=1e-9, atol=0).all(axis=1)]
        return float(found.mean()) if len(found) else math.nan

    for number in used:
        for others, corner in zip(("low", "high"), corners, strict=True):
            pair = np.tile(corner, (2, 1))
            pair[:, number] = corners[:, number]
            at_low, at_high = model.predict(pair)
            changes = finite(
                change_percent=_change(at_low, at_high), measured_change_percent=_change(*map(measured_at, pair))
            )
            yield api.Contrast(
                response_id=diagnosis.spec.id,
                factor_id=factors[number].id,
                others=others,
                at_low=at_low,
                at_high=at_high,
                **changes,
            )


def _change(before: float, after: float) -> float:
    return float(100 * ratio(after - before, max(abs(before), abs(after))))
