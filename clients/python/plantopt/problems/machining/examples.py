"""Rao and others' three studies, with their terms. Each ideal and nadir is that of the whole front."""

import itertools
from functools import partial

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.machining.v1.machining_pb2 import DesignRequest, FitRequest, Instance, SolveRequest
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.problem import Example
from plantopt.response_study.building import aims, fill_from_trials

_TITLES = {"pam": "Plasma cutting", "edm": "EDM", "micro-edm": "Micro-EDM"}
# The term of the full quadratic that the paper's models lack.
_OMITTED = {"edm": ("current", "rotation"), "micro-edm": ("energy",)}
_SPANS = {
    "pam": {"MRR": (1.07686, 0.234143), "DFR": (0.000428019, 0.00255378)},
    "edm": {
        "MRR": (31.0448, 0.470851),
        "TWR": (0.0948753, 260.431),
        "taper": (0.08111, 3.73371),
        "DF": (1.07492, 1.28637),
    },
    "micro-edm": {"MRR": (32.1458, 2.62187), "TWR": (0.33072, 7.40398)},
}


def _instance(case: str) -> Instance:
    instance = Instance(name=_TITLES[case])
    form = pb.FORM_TERMS if case in _OMITTED else pb.FORM_QUADRATIC
    logs = {"x_transform": pb.TRANSFORM_LOG, "y_transform": pb.TRANSFORM_LOG}
    fill_from_trials(instance, __package__, case, form=form, uncoded=case == "micro-edm", **logs)
    if case in _OMITTED:
        names = [factor.id for factor in instance.factors]
        terms = [term for size in (1, 2) for term in itertools.combinations_with_replacement(names, size)]
        terms.remove(_OMITTED[case])
        for response, term in itertools.product(instance.responses, terms):
            instance.fit_terms.add(response_id=response.id, factor_ids=term)
    return instance


def _solve(case: str) -> SolveRequest:
    return SolveRequest(
        instance=_instance(case), goal=pb.Goal(objectives=aims(**_SPANS[case]), allow_extrapolation=True)
    )


def _within_trials() -> SolveRequest:
    senses = {"MRR": common.SENSE_MAXIMIZE, "DFR": common.SENSE_MINIMIZE}
    objectives = [pb.Aim(response_id=name, sense=sense) for name, sense in senses.items()]
    return SolveRequest(instance=_instance("pam"), goal=pb.Goal(objectives=objectives))


def _fit(case: str) -> FitRequest:
    return FitRequest(instance=_instance(case))


def _auto() -> FitRequest:
    request = FitRequest(instance=Instance(name=_TITLES["pam"]))
    fill_from_trials(request.instance, __package__, "pam")
    return request


def _design() -> DesignRequest:
    study = _instance("pam")
    for factor in study.factors:
        quarter = (factor.high - factor.low) / 4
        factor.corner_low, factor.corner_high = factor.low + quarter, factor.high - quarter
    instance = Instance(name=study.name, factors=study.factors, responses=study.responses)
    return DesignRequest(instance=instance, design=pb.Design(center_run_count=6))


_DESCRIPTIONS = {
    "pam": "Rao's 30 plasma cuts: removal rate against dross",
    "edm": "Rao's 30 EDM holes: removal rate, tool wear, taper and delamination",
    "micro-edm": "Rao's 96 micro-EDM runs: removal rate against tool wear",
}
EXAMPLES = {
    **{
        case: Example(f"{text}; a front of 50, extrapolated as in the paper", partial(_solve, case))
        for case, text in _DESCRIPTIONS.items()
    },
    "pam-within-trials": Example("The plasma cuts, with a front that the trials support", _within_trials),
}
FIT_EXAMPLES = {
    **{case: Example(f"{text}; the paper's terms", partial(_fit, case)) for case, text in _DESCRIPTIONS.items()},
    "pam-auto": Example("The plasma cuts, with the form of each model chosen by leave-one-out error", _auto),
}
DESIGN_EXAMPLES = {"pam": Example("A central composite design of 30 plasma cuts", _design)}
