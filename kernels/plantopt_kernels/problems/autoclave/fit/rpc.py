"""The Fit RPC: each method is fitted and tested on held-out runs, and the best is returned."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.notices import add_notices, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import known
from plantopt_kernels.columns import value
from plantopt_kernels.problems.autoclave.fit import diagnostics
from plantopt_kernels.problems.autoclave.fit.by_area import by_area
from plantopt_kernels.problems.autoclave.fit.pooled import pooled_ridge, scatter_of
from plantopt_kernels.problems.autoclave.fit.terms import ALL_TERMS, LINEAR_IN_FRONT_WEIGHT, Fitted
from plantopt_kernels.problems.autoclave.instance.bed import read_bed
from plantopt_kernels.problems.autoclave.instance.cell import Model
from plantopt_kernels.problems.autoclave.instance.history import Readings, read_history
from plantopt_kernels.problems.autoclave.instance.thermal import write_equations
from plantopt_kernels.regression.least_squares import rms
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.validation import Faults

# Of the time limit; the rest is for the diagnostics.
_FITTING_SHARE = 0.9
_STEPWISE, _RIDGE, _AREA_MEAN = api.FIT_METHOD_STEPWISE, api.FIT_METHOD_RIDGE, api.FIT_METHOD_AREA_MEAN
_NAMES = {_STEPWISE: "Stepwise regression", _RIDGE: "Pooled ridge regression", _AREA_MEAN: "Area means"}

Fitter = Callable[[Readings], Fitted]


def fit(request: api.FitRequest, run: Run) -> api.FitResponse:
    faults, bed = Faults(), read_bed("", request)
    if request.HasField("significance") and request.method in (_RIDGE, _AREA_MEAN):
        faults.add("significance", "applies only to stepwise fits")
    significance, fold_count = value(request, "significance"), int(value(request, "fold_count"))
    readings = read_history(faults, "history", request.history, bed)
    if request.options.validate_only:
        return api.FitResponse()

    candidates = LINEAR_IN_FRONT_WEIGHT if request.linear_in_front_weight else ALL_TERMS
    fitters: dict[api.FitMethod.ValueType, Fitter] = {
        _RIDGE: partial(pooled_ridge, bed=bed),
        _STEPWISE: partial(by_area, candidates=candidates, significance=significance),
        _AREA_MEAN: partial(by_area, candidates=[], significance=significance),
    }
    contenders = [request.method] if request.method else [_RIDGE, _STEPWISE]
    fits, shares = {}, {}
    for method in dict.fromkeys([*contenders, _AREA_MEAN]):
        began = run.progress
        fits[method] = fitters[method](readings)
        shares[method] = run.progress - began
    fitted = {method: _predicted(each.model, readings, 0) for method, each in fits.items()}
    held_out = {method: _held_out(fitters[method], readings, fold_count, run, shares[method]) for method in fits}
    errors = {method: known(rms(times - readings.minutes)) for method, times in held_out.items()}
    best = min(contenders, key=lambda method: (errors[method] is None, errors[method] or 0))

    response = api.FitResponse(method=best, held_out_rmse_minutes=errors[best])
    for method, times in fitted.items():
        in_sample = rms(times - readings.minutes)
        response.methods.add(method=method, rmse_minutes=in_sample, held_out_rmse_minutes=errors[method])
    model = fits[best].model if best == _RIDGE else _with_unseen_scatter(fits[best].model, readings, held_out[best])
    _write_model(request, model, readings, response)
    _write_residuals(request, readings, fitted[best], held_out[best], response)
    misses = (times[best] - readings.minutes for times in (fitted, held_out))
    response.area_fits.extend(diagnostics.area_fits(fits[best], readings, *misses))
    response.term_fits.extend(diagnostics.term_fits(fits[best]))
    if None in errors.values():
        cause = "the time limit came" if np.ptp(readings.run) else "all readings are of one run"
        add_notices(response, [warning("untested_model", f"Not every method was tested on held-out runs: {cause}.")])
    add_notices(response, diagnostics.weaknesses(response, bed))
    return response


def _predicted(model: Model, readings: Readings, otherwise: float) -> Floats:
    minutes = np.full(len(readings.area), otherwise, float)
    for area, equation in model.items():
        own = readings.area == area
        minutes[own] = equation.minutes(readings.factors[own])
    return minutes


def _held_out(fitter: Fitter, readings: Readings, fold_count: int, run: Run, share: float) -> Floats:
    """Whole runs are held out, as the pieces of one run share their load's weight and its luck.

    NaN if untested. A fit cannot be cut short, so none starts unless its `share` of the time is left.
    """
    folds = np.unique(readings.run, return_inverse=True)[1] % fold_count
    minutes = np.full(len(folds), np.nan)
    for fold in np.unique(folds).tolist():
        hidden = folds == fold
        if hidden.all() or run.stopped or run.progress + share > _FITTING_SHARE:
            return np.full(len(folds), np.nan)
        seen = readings.where(~hidden)
        minutes[hidden] = _predicted(fitter(seen).model, readings.where(hidden), float(seen.minutes.mean()))
    return minutes


def _with_unseen_scatter(model: Model, readings: Readings, held_out: Floats) -> Model:
    """Stepwise regression picks the terms that suit its readings, so its S is far below its errors on a new load."""
    squares = (held_out - readings.minutes) ** 2
    if np.isnan(squares).any():
        return model
    return {area: replace(each, residual=scatter_of(squares, readings.area == area)) for area, each in model.items()}


def _write_model(request: api.FitRequest, model: Model, readings: Readings, response: api.FitResponse) -> None:
    message = response.model
    for field in ("weight_unit", "length_unit", "row_count", "column_count"):
        setattr(message, field, getattr(request, field))
    size = f"{len(readings.run):,} readings of {len(np.unique(readings.run)):,} runs"
    message.source = f"{_NAMES[response.method]} on {size}{f': {request.name}' if request.name else ''}"
    write_equations(model, Counter(readings.area.tolist()), message)


def _write_residuals(
    request: api.FitRequest, readings: Readings, fitted: Floats, held_out: Floats, response: api.FitResponse
) -> None:
    for record, own, unseen in zip(readings.record.tolist(), fitted.tolist(), held_out.tolist(), strict=True):
        row = request.history[record]
        response.residuals.add(
            run_id=row.run_id,
            part_id=row.part_id,
            area=row.area,
            measured_minutes=row.measured_minutes,
            fitted_minutes=own,
            held_out_minutes=known(unseen),
        )
