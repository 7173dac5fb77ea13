"""Klancnik and others' 20 cuts in C45E steel, with a full quadratic for each response."""

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.api.turning.v1.turning_pb2 import DesignRequest, FitRequest, Instance, Lathe, Part, SolveRequest
from plantopt.problem import Example
from plantopt.response_study.building import aims, fill_from_trials, settings

_CORNERS = ((400, 500), (0.1, 0.2), (0.4, 1.2))
_FRONT = common.SolveOptions(max_solution_count=53)


def _instance(form: pb.Form.ValueType = pb.FORM_QUADRATIC) -> Instance:
    instance = Instance(name="Finish turning of C45E")
    fill_from_trials(instance, __package__, "c45e", form=form)
    for factor, corners in zip(instance.factors, _CORNERS, strict=True):
        factor.corner_low, factor.corner_high = corners
    return instance


def _limits() -> list[pb.Limit]:
    return [
        pb.Limit(response_id="Fc", high=450),
        pb.Limit(response_id="Ra", high=1.6),
        pb.Limit(response_id="T", low=15),
    ]


def _paper() -> SolveRequest:
    goal = pb.Goal(objectives=aims(Fc=(88.2212, 450), Ra=(1, 1.6), T=(20, 15)), limits=_limits())
    goal.allow_extrapolation = True
    goal.limits[1].low, goal.limits[2].high = 1, 20
    for aim, priority in zip(goal.objectives, (3, 1, 2), strict=True):
        aim.priority = priority
    return SolveRequest(instance=_instance(), goal=goal, options=_FRONT)


def _productivity() -> SolveRequest:
    goal = pb.Goal(objectives=aims(MRR=(86.4425, 7.32), Ra=(0.661005, 1.6), T=(43.1458, 15)), limits=_limits())
    goal.allow_extrapolation = True
    return SolveRequest(instance=_instance(), goal=goal, options=_FRONT)


def _cost() -> SolveRequest:
    instance = _instance(pb.FORM_AUTO)
    instance.name = "A synthetic shaft in C45E"
    instance.part.CopyFrom(Part(diameter_mm=60, length_mm=240, stock_mm=2, handling_minutes=0.5))
    lathe = Lathe(max_power_kw=3, max_spindle_speed_rpm=2500, tool_change_minutes=2, edge_cost=4, cost_per_hour=75)
    instance.lathe.CopyFrom(lathe)
    instance.current_levels.extend(settings(speed=440, feed=0.11, depth=0.62))
    instance.factors[0].step, instance.factors[1].step = 2, 0.005
    goal = pb.Goal(
        objectives=[pb.Aim(response_id="cost_per_part", sense=common.SENSE_MINIMIZE)],
        limits=[pb.Limit(response_id="Ra", high=1.9, on_interval=True)],
    )
    return SolveRequest(instance=instance, goal=goal)


def _design() -> DesignRequest:
    study = _instance()
    for factor, (low, high, step) in zip(
        study.factors, ((360, 540, 1), (0.06, 0.24, 0.001), (0.1, 1.5, 0.01)), strict=True
    ):
        factor.low, factor.high, factor.step = low, high, step
    instance = Instance(name=study.name, factors=study.factors, responses=study.responses)
    return DesignRequest(instance=instance, design=pb.Design(center_run_count=6))


EXAMPLES = {
    "paper": Example("Klancnik's 20 cuts and limits: force, roughness and tool life; a front of 53", _paper),
    "productivity": Example(
        "The same cuts with a synthetic goal: removal rate, roughness and tool life", _productivity
    ),
    "cost": Example("The same cuts with a synthetic shaft and lathe: least cost per part, on the dials' steps", _cost),
}
FIT_EXAMPLES = {
    "paper": Example("Klancnik's 20 cuts; full quadratics", lambda: FitRequest(instance=_instance())),
    "auto": Example(
        "The same, each form chosen by leave-one-out error", lambda: FitRequest(instance=_instance(pb.FORM_AUTO))
    ),
}
DESIGN_EXAMPLES = {"paper": Example("A central composite design of 20 cuts", _design)}
