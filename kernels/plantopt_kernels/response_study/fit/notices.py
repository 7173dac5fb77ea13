"""What a planner should know before relying on a model, in plain sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.response_study.factors import Factor, quantity
from plantopt_kernels.response_study.fit.choice import Fitted
from plantopt_kernels.response_study.fit.terms import never_varied
from plantopt_kernels.response_study.instance.experiment import Experiment
from plantopt_kernels.response_study.instance.model_specs import ModelSpec
from plantopt_kernels.response_study.models import Model

_LEAST_Q2 = 0.5
_MOST_PERCENT_ERROR = 10
_MOST_NAMED_RUNS = 10
_TREND_LINES, _TREND_POINTS = 24, 101


def isolated_run_notices(run_ids: list[str]) -> Iterator[Notice]:
    if run_ids:
        text = (
            f"These runs lie far from all others, and do not count for the trust region: "
            f"{', '.join(run_ids[:_MOST_NAMED_RUNS])}. Check their settings, or add runs in between."
        )
        yield warning("isolated_run", text, run_ids)


def fit_notices(experiment: Experiment, spec: ModelSpec, fitted: Fitted, summary: api.FitSummary) -> Iterator[Notice]:
    name = spec.id
    if np.ptp(fitted.readings):
        yield from _prediction_notices(spec, summary)
    else:
        yield warning("constant_response", f"Every reading of {name} is the same, so its model is a constant.", [name])
    if summary.adequacy == api.ADEQUACY_INADEQUATE:
        text = (
            f"The model of {name} lacks fit: it misses the runs (s = {summary.s:.3g}) by more than replicates scatter "
            f"(s = {summary.pure_error_s:.3g}); F is {summary.lack_of_fit_f:,.2f}, above {summary.critical_f:.2f}."
        )
        yield warning("lack_of_fit", text, [name])
    if runs := summary.outlier_run_ids[:_MOST_NAMED_RUNS]:
        which = f"Run {runs[0]} is an outlier" if len(runs) == 1 else f"Runs {', '.join(runs)} are outliers"
        yield warning("outlier", f"{which} for {name}: check the reading, or exclude the run.", [name, *runs])
    if summary.cochran_c > summary.critical_c:
        text = f"{name} scatters more at some settings than at others (Cochran's test), so its intervals may mislead."
        yield warning("uneven_scatter", text, [name])
    if (percent := summary.held_out.mean_percent) > _MOST_PERCENT_ERROR:
        text = f"The model of {name} misses the runs that were held out by {percent:,.1f}% on average."
        yield warning("misses_runs", text, [name])
    if spec.screened and not fitted.screening:
        yield warning(
            "not_screened", f"The terms of {name} were not screened: that needs replicates that differ.", [name]
        )
    yield from _coverage_notices(experiment, fitted)


def formula_notices(summary: api.FitSummary) -> Iterator[Notice]:
    if (percent := summary.all_runs.mean_percent) > _MOST_PERCENT_ERROR:
        text = f"The formula of {summary.response_id} misses the runs by {percent:,.1f}% on average."
        yield warning("misses_runs", text, [summary.response_id])


def _prediction_notices(spec: ModelSpec, summary: api.FitSummary) -> Iterator[Notice]:
    name, error = spec.id, max(summary.leave_one_out_rmse, summary.nested_leave_one_out_rmse)
    if not summary.HasField("predicted_r_squared"):
        text = f"The model of {name} cannot be tested: it needs more runs, so that each can be left out in turn."
        yield warning("untested_model", text, [name])
    elif error >= summary.mean_leave_one_out_rmse:
        text = (
            f"These trials cannot predict {name}: the model misses a run left out by "
            f"{quantity(float(f'{error:.3g}'), spec.unit)}, "
            f"and the plain mean by {summary.mean_leave_one_out_rmse:.3g}."
        )
        yield warning("cannot_predict", text, [name])
    elif (q2 := summary.predicted_r_squared) < _LEAST_Q2:
        text = f"The model of {name} predicts poorly: its Q2 is {q2:.2f}, and {_LEAST_Q2} is a usual floor."
        yield warning("predicts_poorly", text, [name])


def _coverage_notices(experiment: Experiment, fitted: Fitted) -> Iterator[Notice]:
    factors, settings = experiment.factors, experiment.trials.settings[fitted.used]
    unknown = [factors[at].id for at in never_varied(settings) if factors[at].low < factors[at].high]
    if unknown:
        text = f"Never varied in the runs, so that nothing is known of the effect: {', '.join(unknown)}."
        yield warning("never_varied", text, unknown)
    coarse = [
        factors[at].id
        for at in fitted.basis.numeric_factors
        if len(np.unique(settings[:, at])) == 2 and len(factors[at].levels) != 2
    ]
    if coarse:
        text = f"Tried at two levels only, so that the shape between them is an assumption: {', '.join(coarse)}."
        yield warning("two_levels_only", text, coarse)


def trend_notices(factors: Sequence[Factor], spec: ModelSpec, model: Model) -> Iterator[Notice]:
    """The worst stretch on which the model goes against a declared trend, along lines through the bounds."""
    low, high = np.array([(factor.low, factor.high) for factor in factors]).T
    for number, sign in cancellable(spec.trends):
        random = np.random.default_rng(0)
        shares = np.clip(random.uniform(-0.5, 1.5, (_TREND_LINES, len(factors))), 0, 1)
        shares[:2] = [[0], [1]]
        lines = low + shares * (high - low)
        lines = np.where([bool(factor.categories) for factor in factors], np.rint(lines), lines)
        settings = np.repeat(lines, _TREND_POINTS, axis=0)
        along = np.linspace(low[number], high[number], _TREND_POINTS)
        settings[:, number] = np.tile(along, _TREND_LINES)
        values = sign * model.predict(settings).reshape(_TREND_LINES, -1)
        losses = np.maximum.accumulate(values, axis=1) - values
        line, end = divmod(int(losses.argmax()), _TREND_POINTS)
        if losses[line, end] > 1e-9 * np.abs(values).max():
            factor, start = factors[number], values[line, :end].argmax()
            text = (
                f"Against the declared trend, the model of {spec.id} {'falls' if sign > 0 else 'rises'} by "
                f"{quantity(float(f'{losses[line, end]:.3g}'), spec.unit)} as {factor.id} rises from "
                f"{quantity(along[start])} to {quantity(along[end], factor.unit)}."
            )
            yield warning("against_trend", text, [spec.id, factor.id])
