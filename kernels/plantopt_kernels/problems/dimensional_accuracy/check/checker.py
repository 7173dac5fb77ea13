"""A plan to its Solution."""

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.notices import add_notices
from plantopt_kernels.assessment import assess, maximized, minimized, term_of
from plantopt_kernels.problems.dimensional_accuracy.check import notices, report
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import Outcome, outcomes_of, ranked
from plantopt_kernels.problems.dimensional_accuracy.check.outliers import outliers_of
from plantopt_kernels.problems.dimensional_accuracy.instance.compensations import read_compensations
from plantopt_kernels.problems.dimensional_accuracy.instance.study import LEAVE_ONE_OUT_RMS, MIN_PPK, Study

_MOST_TERMS = 20
_UNITS = {LEAVE_ONE_OUT_RMS: "mm"}


def check(study: Study, plan: api.Plan) -> api.Solution:
    settings = read_compensations(plan, "", study.features, study.treatments, study.current)
    as_measured, predicted = outcomes_of(study, study.current), outcomes_of(study, settings)
    chosen = ranked(study, predicted)[0] if settings.chosen is None else predicted[settings.chosen]
    objectives = [
        (maximized if name == MIN_PPK else minimized)(name, chosen.values[name], _UNITS.get(name, ""))
        for name in study.objectives
    ]
    solution = api.Solution(plan=plan, assessment=assess(objectives, _terms(study, chosen), chosen.violations))
    solution.report.treatment_id = study.treatments.ids[chosen.treatment]
    solution.report.best_as_measured_id = study.treatments.ids[ranked(study, as_measured)[0].treatment]
    remarks = list(notices.on_the_choice(study, chosen))
    for before, after in zip(as_measured, predicted, strict=True):
        outliers = outliers_of(study, after)
        report.add_treatment(solution.report, study, before, after, outliers)
        remarks += notices.on_the_fit(study, after, outliers)
    solution.report.scans.extend(scan.report for scan in study.scans)
    add_notices(solution.assessment, [*remarks, *notices.on_the_data(study)])
    return solution


def _terms(study: Study, outcome: Outcome) -> list[common.Term]:
    """The leave-one-out RMS, shared among the features as their squares are."""
    squares, fitted = outcome.held_out_squares, np.flatnonzero(study.features.in_fit)
    shares = squares * outcome.values[LEAVE_ONE_OUT_RMS] / (squares.sum() or 1)
    order = np.argsort(-shares, kind="stable")
    terms = [
        term_of(LEAVE_ONE_OUT_RMS, "feature", shares[feature], study.features.ids[fitted[feature]])
        for feature in order[:_MOST_TERMS]
    ]
    if len(rest := order[_MOST_TERMS:]):
        terms.append(term_of(LEAVE_ONE_OUT_RMS, "other_features", shares[rest].sum()))
    return terms
