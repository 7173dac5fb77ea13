"""Fits a response by least squares: the form asked for, or the one that best predicts runs left out."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt.text import first_few
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.cancellation import cancellable, checkpoint
from plantopt_kernels.regression import least_squares
from plantopt_kernels.regression.distributions import t_critical
from plantopt_kernels.regression.least_squares import InseparableError, LeastSquares, rms
from plantopt_kernels.regression.replicates import Replicates
from plantopt_kernels.response_study.fit.terms import is_orthogonal_array, terms_of, varies_one_at_a_time
from plantopt_kernels.response_study.instance.experiment import Experiment
from plantopt_kernels.response_study.instance.model_specs import ModelSpec
from plantopt_kernels.response_study.instance.stored import LEAST_SCALE
from plantopt_kernels.response_study.models import MAX_TERMS, Basis, Term, natural, term_name
from plantopt_kernels.validation import InvalidInput, quote, refuse

_AUTO_FORMS = (api.FORM_LINEAR, api.FORM_INTERACTION, api.FORM_MAIN_EFFECTS, api.FORM_QUADRATIC)
_CURVED_FORMS = (api.FORM_MAIN_EFFECTS, api.FORM_QUADRATIC)
# With fewer runs than this beyond its terms, a form's leave-one-out error is too rough to judge it by.
_FEW_SPARE_RUNS = 7
_MOST_NESTED_RUNS = 200
# Errors that differ by less than this share of the readings' size tie, and the plainer form wins.
_TIE = 1e-10


class ModelForm(NamedTuple):
    form: api.Form.ValueType
    log_x: bool
    log_y: bool


class Screening(NamedTuple):
    """The tests of every term, before any was dropped."""

    terms: tuple[Term, ...]
    coefficients: Floats
    t_values: Floats


@dataclass(frozen=True, eq=False)
class Fitted:
    shape: ModelForm
    basis: Basis
    # Which of the trials were fitted, and their readings.
    used: Bools
    readings: Floats
    # Its columns are the terms, then the blocks' offsets.
    fit: LeastSquares
    screening: Screening | None = None
    # Each form that auto compared, with its leave-one-out error.
    candidates: dict[ModelForm, float] = field(default_factory=dict)
    nested_leave_one_out_rmse: float = math.nan

    def errors(self, residuals: Floats) -> Floats:
        """Residuals after the transform, in the response's unit."""
        return self.readings - natural(self.fit.values - residuals, self.shape.log_y)

    @property
    def leave_one_out_rmse(self) -> float:
        return rms(self.errors(self.fit.leave_one_out_residuals))


def design_of(experiment: Experiment, basis: Basis, used: Bools, rows: Bools) -> Floats:
    """The design matrix of these rows of the trials, for a fit to those `used`. The offsets of the blocks sum to 0."""
    trials = experiment.trials
    codes = basis.coded(trials.settings[rows])
    if basis.takes_codes:
        codes = np.where(np.isnan(trials.codes[rows]), codes, trials.codes[rows])
    members = (trials.blocks[rows, None] == np.unique(trials.blocks[used])).astype(np.float64)
    return np.column_stack([basis.matrix(codes), members[:, 1:] - members[:, :1]])


def replicates_of(experiment: Experiment, used: Bools, values: Floats) -> Replicates:
    return Replicates.of(_nominal_settings(experiment)[used], values)


def _nominal_settings(experiment: Experiment) -> Floats:
    trials = experiment.trials
    return np.column_stack([np.where(np.isnan(trials.codes), trials.settings, trials.codes), trials.blocks])


def repeats_share_errors(experiment: Experiment, fitted: Fitted) -> bool:
    """Whether most readings repeat another: of the same run, or agreeing significantly better than with the model."""
    fit, (count, term_count) = fitted.fit, fitted.fit.design.shape
    replicates = replicates_of(experiment, fitted.used, fit.values)
    test = replicates.lack_of_fit(fit.residual_sum_of_squares, term_count)
    if not test or 2 * replicates.degrees_of_freedom < count:
        return False
    run_count = len(set(itertools.compress(experiment.trials.ids, fitted.used)))
    return 2 * run_count <= count or test.f > test.critical(experiment.significance)


class Fitter:
    """Responses that were measured in the same runs share each design's factorisation."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._used = np.zeros(0, bool)
        self._factored: dict[tuple[tuple[Term, ...], bool, bool], LeastSquares] = {}
        settings = experiment.trials.settings
        self._measures_levels = is_orthogonal_array(settings) or varies_one_at_a_time(settings)

    def fit(self, spec: ModelSpec) -> Fitted:
        trials = self._experiment.trials
        used = ~np.isnan(trials.readings[:, spec.number]) & ~trials.held_out
        if not used.any():
            advice = f"in a table of runs, head its column {spec.id}, or its replicates {spec.id} 1, {spec.id} 2"
            refuse(spec.path, f"{quote(spec.id)} has no formula, and no readings to fit one to; {advice}")
        if not np.array_equal(used, self._used):
            self._used, self._factored = used, {}
        if spec.form == api.FORM_AUTO:
            candidates = list(self._candidates(spec))
            fitted = _best(self._suitable(candidates))
            if repeats_share_errors(self._experiment, fitted):
                # Its replicates would predict a reading that is left out, so whole settings are left out instead.
                means = _best(self._suitable([self._of_means(each) for each in cancellable(candidates)]))
                chosen = next(each for each in candidates if each.shape == means.shape)
                fitted = replace(means, readings=chosen.readings, fit=chosen.fit)
        else:
            fitted = self._fit(spec, ModelForm(spec.form, spec.log_x[0], spec.log_y[0]))
        return self._screened(fitted) if spec.screened else fitted

    def _candidates(self, spec: ModelSpec) -> Iterator[Fitted]:
        """The fits of the forms that the runs can estimate. If there are none, it raises the simplest form's fault."""
        refusals, seen = [], set()
        # The main effect of a single factor is its quadratic, and goes by that name.
        forms = [form for form in _AUTO_FORMS if form != api.FORM_MAIN_EFFECTS or len(self._experiment.factors) > 1]
        for shape in itertools.starmap(ModelForm, itertools.product(forms, spec.log_x, spec.log_y)):
            try:
                fitted = self._fit(spec, shape)
            except InvalidInput as refusal:
                refusals.append(refusal)
                continue
            if (key := (fitted.basis.terms, *shape[1:])) not in seen:
                seen.add(key)
                yield fitted
        if not seen:
            raise refusals[0]

    def _of_means(self, fitted: Fitted) -> Fitted:
        keys = _nominal_settings(self._experiment)[fitted.used]
        _, firsts, groups, counts = np.unique(keys, axis=0, return_index=True, return_inverse=True, return_counts=True)
        values = np.bincount(groups, fitted.fit.values) / counts
        fit = least_squares.fit(fitted.fit.design[firsts], values)
        return replace(fitted, readings=natural(values, fitted.shape.log_y), fit=fit)

    def _suitable(self, candidates: list[Fitted]) -> list[Fitted]:
        """The candidates that suit the design. Main effects replace a quadratic that leaves too few spare runs.

        A small orthogonal array, or trials of one factor at a time, measure each level's effect, but are too few to
        show that three levels lie on a line. The factors keep their curves, as in Taguchi's analysis, unless a line
        passes through every run.
        """
        spare = {each.shape.form: each.fit.degrees_of_freedom for each in candidates}
        if spare.get(api.FORM_QUADRATIC, 0) >= max(_FEW_SPARE_RUNS, len(candidates[0].readings) / 2):
            return [each for each in candidates if each.shape.form != api.FORM_MAIN_EFFECTS]
        if self._measures_levels and spare.get(api.FORM_MAIN_EFFECTS, _FEW_SPARE_RUNS) < _FEW_SPARE_RUNS:
            return [
                each
                for each in candidates
                if each.shape.form in _CURVED_FORMS or (each.fit.is_exact and each.fit.degrees_of_freedom)
            ]
        return candidates

    def _fit(self, spec: ModelSpec, shape: ModelForm) -> Fitted:
        checkpoint()
        trials = self._experiment.trials
        readings = trials.readings[:, spec.number]
        if shape.log_y and (readings <= 0).any():
            run = int(np.argmax(readings <= 0))
            message = f"must be above 0 for a model of the logarithm of {quote(spec.id)}, not {readings[run]:g}"
            refuse(trials.paths[run, spec.number], message)
        basis, readings = self._basis(spec, shape), readings[self._used]
        values, key = np.log(readings) if shape.log_y else readings, (basis.terms, shape.log_x, spec.coded)
        if key in self._factored:
            return Fitted(shape, basis, self._used, readings, self._factored[key].of_other_values(values))
        try:
            fit = least_squares.fit(design_of(self._experiment, basis, self._used, self._used), values)
        except InseparableError as error:
            refuse(f"{spec.path}.form", self._inseparable(spec, basis, error))
        if spec.coded:
            self._factored[key] = fit
        return Fitted(shape, basis, self._used, readings, fit)

    def _basis(self, spec: ModelSpec, shape: ModelForm) -> Basis:
        factors, settings = self._experiment.factors, self._experiment.trials.settings
        terms = spec.terms
        if shape.form != api.FORM_TERMS:
            terms = terms_of(shape.form, factors, settings[self._used], is_asked_for=spec.form == shape.form)
        if len(terms) > MAX_TERMS:
            refuse(f"{spec.path}.form", f"gives {len(terms):,} terms; the limit is {MAX_TERMS}")
        basis = Basis(terms, shape.log_x, np.zeros(len(factors)), np.ones(len(factors)), spec.coded)
        for number in basis.numeric_factors:
            factor, tried = factors[number], settings[:, number]
            if shape.log_x and (least := min(factor.low, factor.corners[0], tried.min())) <= 0:
                refuse(f"{spec.path}.x_transform", f"is log, but {quote(factor.id)} goes as low as {least:g}")
            if spec.coded:
                corners = factor.corners if factor.corners[0] < factor.corners[1] else (tried.min(), tried.max())
                low, high = np.log(corners) if shape.log_x else corners
                basis.center[number], basis.scale[number] = (low + high) / 2, max((high - low) / 2, LEAST_SCALE)
        return basis

    def _inseparable(self, spec: ModelSpec, basis: Basis, error: InseparableError) -> str:
        names = [term_name(self._experiment.factors, term) for term in basis.terms]
        mixed = list(dict.fromkeys(names[column] if column < len(names) else "blocks" for column in error.columns))
        return (
            f"the {self._used.sum():,} runs of {quote(spec.id)} have rank {error.rank} for {error.term_count} terms, "
            f"and cannot separate {first_few(mixed, 6, quote)}; add runs or choose fewer terms"
        )

    def _screened(self, fitted: Fitted) -> Fitted:
        """Unchanged if no replicates differ."""
        experiment, fit, terms = self._experiment, fitted.fit, fitted.basis.terms
        replicates = replicates_of(experiment, fitted.used, fit.values)
        if not replicates.sum_of_squares:
            return fitted
        t_values = np.abs(fit.coefficients) / (replicates.s * np.sqrt(fit.variance_factors))
        kept = t_values >= t_critical(experiment.significance, replicates.degrees_of_freedom)
        kept[0] = kept[len(terms) :] = True
        return replace(
            fitted,
            basis=replace(fitted.basis, terms=tuple(itertools.compress(terms, kept))),
            fit=least_squares.fit(fit.design[:, kept], fit.values),
            screening=Screening(terms, fit.coefficients[: len(terms)], t_values[: len(terms)]),
        )


def _best(candidates: list[Fitted]) -> Fitted:
    errors = np.array([candidate.leave_one_out_rmse for candidate in cancellable(candidates)])
    readings = candidates[0].readings
    tie = _TIE * float(np.abs(readings).max())
    compared = {candidate.shape: error for candidate, error in zip(candidates, errors.tolist(), strict=True)}
    nested = _nested_loo_rmse(candidates, tie) if len(readings) <= _MOST_NESTED_RUNS else math.nan
    return replace(candidates[_first_least(errors, tie)], candidates=compared, nested_leave_one_out_rmse=nested)


def _first_least(errors: Floats, tie: float) -> int:
    """A form that cannot predict every run from the others is chosen only if none can."""
    errors = np.where(np.isnan(errors), np.inf, errors)
    return int(np.argmax(errors <= errors.min() + tie))


def _nested_loo_rmse(candidates: list[Fitted], tie: float) -> float:
    """Each run is predicted by the form that would have been chosen without it."""
    others = ~np.eye(len(candidates[0].readings), dtype=bool)
    inner = [(each.errors(each.fit.leave_two_out_residuals()) ** 2).sum(axis=1, where=others) for each in candidates]
    inner_rmse = np.sqrt(np.array(inner) / max(len(others) - 1, 1))
    outer = np.array([each.errors(each.fit.leave_one_out_residuals) for each in candidates])
    return rms(np.array([outer[_first_least(errors, tie), run] for run, errors in enumerate(inner_rmse.T)]))
