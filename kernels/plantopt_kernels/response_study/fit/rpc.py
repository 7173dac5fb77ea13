"""The Fit RPC."""

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt.notices import warning
from plantopt_kernels.columns import value
from plantopt_kernels.response_study.fit import percentage
from plantopt_kernels.response_study.fit.choice import Fitted
from plantopt_kernels.response_study.fit.diagnosis import Diagnosis, diagnose, diagnose_all
from plantopt_kernels.response_study.fit.tables import fit_response
from plantopt_kernels.response_study.instance.experiment import Experiment, read_experiment
from plantopt_kernels.response_study.messages import FitRequest
from plantopt_kernels.response_study.study import Process
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.populations.gravitation import Law


def fit(process: Process, request: FitRequest, run: Run) -> api.FitResponse:
    experiment = read_experiment(process, request.instance)
    diagnoses = list(diagnose_all(experiment).values())
    if request.options.validate_only:
        whole = fit_response(experiment, diagnoses)
        return api.FitResponse(warnings=whole.warnings, notices=whole.notices)
    for number, diagnosis in enumerate(diagnoses):
        if diagnosis.fitted and request.method == api.FIT_METHOD_LEAST_MAPE:
            diagnoses[number] = _least_mape(experiment, diagnosis, diagnosis.fitted, run)
        elif diagnosis.fitted and request.method == api.FIT_METHOD_GSA:
            diagnoses[number] = _gravitational(experiment, diagnosis, diagnosis.fitted, request.gravity, run)
    return fit_response(experiment, diagnoses)


def _unfinished(diagnosis: Diagnosis) -> Diagnosis:
    text = f"The method did not finish for {diagnosis.spec.id}; its model is by least squares."
    diagnosis.notices.append(warning("fit_unfinished", text, [diagnosis.spec.id]))
    return diagnosis


def _least_mape(experiment: Experiment, diagnosis: Diagnosis, fitted: Fitted, run: Run) -> Diagnosis:
    coefficients = None if run.stopped else percentage.exact(fitted, run)
    if coefficients is None:
        return _unfinished(diagnosis)
    return diagnose(experiment, diagnosis.spec, fitted, coefficients)


def _gravitational(
    experiment: Experiment, diagnosis: Diagnosis, fitted: Fitted, gravity: api.Gravity, run: Run
) -> Diagnosis:
    spec, bound = diagnosis.spec, value(gravity, "coefficient_bound")
    body_count, iteration_count = int(value(gravity, "body_count")), int(value(gravity, "iteration_count"))
    law = Law(body_count, iteration_count, value(gravity, "first_gravity"), value(gravity, "decay"))
    coefficients, finished = percentage.by_gravity(fitted, law, bound, run, spec.number)
    if coefficients is None:
        return _unfinished(diagnosis)
    searched = diagnose(experiment, spec, fitted, coefficients)
    if not finished:
        text = f"The search for the coefficients of {spec.id} was cut short by a limit."
        searched.notices.append(warning("fit_unfinished", text, [spec.id]))
    elif not run.stopped and (best := percentage.exact(fitted, run)) is not None:
        searched.summary.exact_mean_percent = diagnose(experiment, spec, fitted, best).summary.all_runs.mean_percent
    return searched
