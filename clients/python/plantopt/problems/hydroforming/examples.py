"""Karabegovic and Poljak's model of welded sheets. They printed no measurements, so the trials here are synthetic."""

import math

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.hydroforming.v1.hydroforming_pb2 import DesignRequest, FitRequest, Instance, Press, SolveRequest
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.problem import Example
from plantopt.response_study.building import fill_from_trials, settings

_STRENGTH, _GAUGE, _PRESSURE = "yield_strength", "thickness", "pressure"
_EQUATION_6 = {(): 68.04, (_STRENGTH,): 22.01, (_GAUGE,): 2.95, (_STRENGTH,) * 2: -5.21, (_GAUGE,) * 2: 7.12}
# The paper's levels, each with the code that it was meant to have.
_NOMINAL_CODES: dict[str, dict[float, float]] = {
    _STRENGTH: {72: -1.414, 100: -1, 168: 0, 235: 1, 263: 1.414},
    _GAUGE: {1.39: -1.414, 1.5: -1, 1.75: 0, 2.0: 1, 2.1: 1.414},
}


def _trials(**how_to_fit: object) -> Instance:
    instance = Instance(name="Welded sheets, synthetic trials")
    fill_from_trials(instance, __package__, "synthetic", rises_with_ids=[_STRENGTH, _GAUGE], **how_to_fit)
    return instance


def _untried() -> Instance:
    study = _trials()
    return Instance(name="Welded sheets", factors=study.factors, responses=study.responses)


def _target() -> SolveRequest:
    instance = _untried()
    instance.models.formulas.add(response_id=_PRESSURE, x_transform=pb.TRANSFORM_LOG)
    for term, value in _EQUATION_6.items():
        instance.models.coefficients.add(response_id=_PRESSURE, factor_ids=term, value=value)
    for factor in instance.factors:
        low, high = math.log(factor.low), math.log(factor.high)
        coding = pb.Coding(response_id=_PRESSURE, factor_id=factor.id, center=(low + high) / 2, scale=(high - low) / 2)
        instance.models.codings.append(coding)
    instance.pins.extend(settings(yield_strength=235))
    return SolveRequest(instance=instance, goal=pb.Goal(objectives=[pb.Aim(response_id=_PRESSURE, target=86)]))


def _stock() -> SolveRequest:
    instance = _trials(form=pb.FORM_QUADRATIC, x_transform=pb.TRANSFORM_LOG, screened=True)
    instance.press.CopyFrom(Press(margin=0.05, pump_limit=300, projected_area_mm2=50_000, max_clamping_force_kn=490))
    for name, strength in (("Al 99.5", 100), ("Al alloy", 130), ("Mild steel", 180), ("St 37", 235)):
        instance.stock.add(id=name, yield_strength=strength, thicknesses=[1.5, 1.75, 2])
    aim = pb.Aim(response_id=_PRESSURE, sense=common.SENSE_MAXIMIZE)
    return SolveRequest(instance=instance, goal=pb.Goal(objectives=[aim]))


def _classical() -> FitRequest:
    instance = _trials(form=pb.FORM_QUADRATIC, x_transform=pb.TRANSFORM_LOG, screened=True)
    for row in instance.levels:
        instance.codes.add(run_id=row.run_id, factor_id=row.factor_id, value=_NOMINAL_CODES[row.factor_id][row.value])
    return FitRequest(instance=instance)


def _design() -> DesignRequest:
    """The paper gives the corners, and no bounds to hold its axial runs."""
    instance = _untried()
    for factor in instance.factors:
        factor.corner_low, factor.corner_high = factor.low, factor.high
        factor.ClearField("low")
        factor.ClearField("high")
    return DesignRequest(instance=instance)


EXAMPLES = {
    "target-86-bar": Example("The paper's model: which gauges of St 37 need 86 bar? There are two", _target),
    "stock": Example("Synthetic trials, press and stock: the sheets that the press can form, hardest first", _stock),
}
FIT_EXAMPLES = {
    "nominal-codes": Example("Synthetic trials, screened and tested on nominal codes as in the paper", _classical),
    "auto": Example(
        "The same trials on their real settings; the form is chosen", lambda: FitRequest(instance=_trials())
    ),
}
DESIGN_EXAMPLES = {"paper": Example("The paper's rotatable design of 13 trials", _design)}
