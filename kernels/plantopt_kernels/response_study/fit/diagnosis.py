"""Each response's model, with the figures that say how far it can be trusted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.regression.distributions import t_critical
from plantopt_kernels.regression.least_squares import leverages, ratio, rms
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.fit.choice import Fitted, Fitter, design_of, replicates_of
from plantopt_kernels.response_study.fit.notices import (
    fit_notices,
    formula_notices,
    isolated_run_notices,
    trend_notices,
)
from plantopt_kernels.response_study.fit.support import interval_error, isolated_runs
from plantopt_kernels.response_study.fit.terms import is_orthogonal_array
from plantopt_kernels.response_study.instance.experiment import Experiment
from plantopt_kernels.response_study.instance.model_specs import ModelSpec
from plantopt_kernels.response_study.instance.stored import finite
from plantopt_kernels.response_study.models import NUMERIC, Basis, Model, Term, term_name
from plantopt_kernels.validation import Faults, quote, refuse

_FORM_NAMES = {
    api.FORM_LINEAR: "linear",
    api.FORM_MAIN_EFFECTS: "main effects with curves",
    api.FORM_INTERACTION: "linear with interactions",
    api.FORM_QUADRATIC: "quadratic",
    api.FORM_TERMS: "chosen terms",
}


@dataclass(frozen=True, eq=False)
class Diagnosis:
    spec: ModelSpec
    model: Model
    summary: api.FitSummary
    notices: list[Notice]
    # The trials that have a reading, and the prediction for each.
    measured: Bools
    predicted: Floats
    # None for a given model. Its statistics hold only if `by_least_squares`.
    fitted: Fitted | None = None
    by_least_squares: bool = False


def diagnose_all(experiment: Experiment) -> dict[str, Diagnosis]:
    fitter, faults, diagnoses = Fitter(experiment), Faults(), {}
    for spec in cancellable(experiment.specs):
        with faults.including():
            if model := experiment.given.get(spec.id):
                diagnoses[spec.id] = _diagnose_given(experiment, spec, model)
            else:
                diagnoses[spec.id] = diagnose(experiment, spec, fitter.fit(spec))
    faults.raise_any()
    return diagnoses


def _diagnose_given(experiment: Experiment, spec: ModelSpec, model: Model) -> Diagnosis:
    trials = experiment.trials
    measured = ~np.isnan(trials.readings[:, spec.number])
    settings, readings = trials.settings[measured], trials.readings[measured, spec.number]
    if model.basis.log_x and (settings[:, model.basis.numeric_factors] <= 0).any():
        refuse("instance.levels", f"must be above 0, because the model of {quote(spec.id)} takes their logarithms")
    predicted = model.predict(settings)
    summary = _summary(experiment, spec, model, "given formula", measured, predicted)
    if len(readings) and not (model.log_y and readings.min() <= 0):
        values = np.log(readings) if model.log_y else readings
        summary.MergeFrom(_explained(values, model.transformed(settings)))
    notices = [*model.notices, *formula_notices(summary), *trend_notices(experiment.factors, spec, model)]
    return Diagnosis(spec, model, summary, notices, measured, predicted)


def diagnose(experiment: Experiment, spec: ModelSpec, fitted: Fitted, coefficients: Floats | None = None) -> Diagnosis:
    """Of the least-squares fit, or of other coefficients for its design."""
    fit, count = fitted.fit, len(fitted.basis.terms)
    by_least_squares = coefficients is None
    coefficients = fit.coefficients if coefficients is None else coefficients
    # Triangular, without the blocks' rows: half the numbers to store.
    root = np.linalg.qr(fit.root[:count].T).R.T
    isolated = isolated_runs(experiment, fitted)
    settings = experiment.trials.settings[fitted.used][~isolated]
    of_runs = float(leverages(fit.design[~isolated, :count], root).max())
    model = Model(
        fitted.basis,
        fitted.shape.log_y,
        coefficients[:count],
        root,
        max_leverage=max(of_runs, _leverage_of_level_combinations(fitted.basis, root, settings)),
        never_negative=bool(fitted.readings.min() >= 0),
        tried=_tried(experiment.factors, settings),
    )
    if by_least_squares and fit.degrees_of_freedom:
        s, degrees = interval_error(experiment, fitted)
        model = replace(model, s=s, degrees_of_freedom=degrees, t=t_critical(1 - experiment.confidence, degrees))

    measured = ~np.isnan(experiment.trials.readings[:, spec.number])
    predicted = model.natural(design_of(experiment, fitted.basis, fitted.used, measured) @ coefficients)
    summary = _summary(experiment, spec, model, _in_words(fitted), measured, predicted)
    summary.run_count, summary.term_count = fit.design.shape
    summary.max_leverage, summary.adequacy = of_runs, api.ADEQUACY_NOT_TESTABLE
    summary.MergeFrom(_explained(fit.values, fit.design @ coefficients))
    statistics = _statistics(experiment, fitted)
    if by_least_squares:
        summary.MergeFrom(statistics)
    # What least squares shows of the runs and the form holds whichever way the coefficients came.
    statistics.held_out.CopyFrom(summary.held_out)
    far = [experiment.trials.ids[run] for run in np.flatnonzero(fitted.used)[isolated]]
    model = replace(model, notices=(*isolated_run_notices(far), *fit_notices(experiment, spec, fitted, statistics)))
    notices = [*model.notices, *trend_notices(experiment.factors, spec, model)]
    return Diagnosis(spec, model, summary, notices, measured, predicted, fitted, by_least_squares)


def _leverage_of_level_combinations(basis: Basis, root: Floats, settings: Floats) -> float:
    """An orthogonal array supports a model without products at every combination of its levels; other runs give 0.

    Each factor then adds its own share to the leverage, so the greatest is found one factor at a time.
    """
    if any(len({part.factor for part in term}) > 1 for term in basis.terms) or not is_orthogonal_array(settings):
        return 0
    worst, greatest = settings[0], 0.0
    for number, column in enumerate(settings.T):
        rows = np.tile(worst, (len(levels := np.unique(column)), 1))
        rows[:, number] = levels
        found = leverages(basis.matrix(basis.coded(rows)), root)
        worst, greatest = rows[found.argmax()], float(found.max())
    return greatest


def _tried(factors: Sequence[Factor], settings: Floats) -> dict[int, tuple[float, float]]:
    """Categories have no order, so they have a range only if every run had the same."""
    ranges = zip(settings.min(axis=0).tolist(), settings.max(axis=0).tolist(), strict=True)
    return {at: (low, high) for at, (low, high) in enumerate(ranges) if low == high or not factors[at].categories}


def percent_errors(readings: Floats, predicted: Floats) -> Floats:
    """Not finite for a reading of 0."""
    return 100 * np.abs(ratio(predicted - readings, readings))


def _summary(
    experiment: Experiment, spec: ModelSpec, model: Model, words: str, measured: Bools, predicted: Floats
) -> api.FitSummary:
    summary = api.FitSummary(response_id=spec.id, model=words, term_count=len(model.coefficients))
    summary.formula = _formula(experiment.factors, spec.id, model)
    errors = percent_errors(experiment.trials.readings[measured, spec.number], predicted)
    for into, own in ((summary.all_runs, errors), (summary.held_out, errors[experiment.trials.held_out[measured]])):
        if len(own := own[np.isfinite(own)]):
            into.least_percent, into.mean_percent, into.most_percent = own.min(), own.mean(), own.max()
    return summary


def _explained(values: Floats, predicted: Floats) -> api.FitSummary:
    if not np.ptp(values):
        return api.FitSummary()
    r_squared = float(1 - ratio(np.mean((values - predicted) ** 2), values.var()))
    return api.FitSummary(**finite(r_squared=r_squared, r=math.sqrt(r_squared) if r_squared >= 0 else math.nan))


def _statistics(experiment: Experiment, fitted: Fitted) -> api.FitSummary:
    fit, readings, alpha = fitted.fit, fitted.readings, experiment.significance
    replicates = replicates_of(experiment, fitted.used, fit.values)
    figures = finite(
        adjusted_r_squared=fit.adjusted_r_squared,
        predicted_r_squared=fit.predicted_r_squared,
        s=fit.s,
        pure_error_s=replicates.s,
        leave_one_out_rmse=fitted.leave_one_out_rmse,
        nested_leave_one_out_rmse=fitted.nested_leave_one_out_rmse,
        mean_leave_one_out_rmse=rms(readings - readings.mean()) * len(readings) / max(len(readings) - 1, 1),
    )
    summary = api.FitSummary(**figures)
    if test := replicates.lack_of_fit(fit.residual_sum_of_squares, fit.design.shape[1]):
        summary.lack_of_fit_f, summary.critical_f = test.f, test.critical(alpha)
        summary.adequacy = api.ADEQUACY_ADEQUATE if test.f <= summary.critical_f else api.ADEQUACY_INADEQUATE
    if cochran := replicates.cochran(alpha):
        summary.cochran_c, summary.critical_c = cochran
    summary.outlier_run_ids.extend(
        dict.fromkeys(experiment.trials.ids[run] for run in np.flatnonzero(fitted.used)[fit.outliers(alpha)])
    )
    return summary


def _in_words(fitted: Fitted) -> str:
    form, log_x, log_y = fitted.shape
    if form == api.FORM_LINEAR and log_x and log_y:
        words = "power law"
    else:
        logs = " and ".join(["factors"] * log_x + ["response"] * log_y)
        words = _FORM_NAMES[form] + (f", log {logs}" if logs else "")
    return words + (", screened" if fitted.screening else "")


def _formula(factors: Sequence[Factor], name: str, model: Model) -> str:
    physical, log_x = model.physical(), model.basis.log_x
    constant = physical.pop((), 0.0)
    plain = all(len(term) == 1 and term[0].category == NUMERIC for term in physical)
    if log_x and model.log_y and plain and abs(constant) < 700:
        powers = (f"{term_name(factors, term)}^({value!r})" for term, value in physical.items())
        return f"{name} = {' * '.join([repr(math.exp(constant)), *powers])}"

    def summand(term: Term, value: float) -> str:
        return f" {'-' if value < 0 else '+'} {abs(value)!r} * {term_name(factors, term, 'ln({})' if log_x else '{}')}"

    total = repr(constant) + "".join(summand(*pair) for pair in physical.items())
    return f"{name} = exp({total})" if model.log_y else f"{name} = {total}"
