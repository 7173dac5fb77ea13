"""The Generate RPC: a concept and a site, checked, to a model that Solve accepts."""

from itertools import pairwise

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.problems.carport.generator import carport_model
from plantopt_kernels.problems.carport.instance.frame import Frame
from plantopt_kernels.problems.carport.instance.read import read
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.validation import Fault, Faults, InvalidInput
from plantopt_kernels.validator import validate

_NEAREST_COLUMNS = 0.1
# The generator copies these from the request.
_GIVEN = ("instance.materials", "instance.sections", "instance.limits")


def generate(request: api.GenerateRequest, _run: Run) -> api.GenerateResponse:
    faults, goal = Faults(), api.Goal(report_modes=True)
    check_concept("concept", request.concept, faults)
    faults.raise_any()
    instance, _ = modelled("concept", request, goal)
    return api.GenerateResponse(instance=instance, goal=goal)


def modelled(path: str, request: api.GenerateRequest, goal: api.Goal) -> tuple[api.Instance, Frame]:
    """For a request that has been checked. A fault in a generated table is put down to the concept at `path`."""

    def moved(fault: Fault) -> Fault:
        if fault.path.startswith((*_GIVEN, "goal")):
            return Fault(fault.path.removeprefix("instance."), fault.message)
        if fault.path.startswith("instance.groups"):
            return Fault("sections", fault.message)
        return Fault(path, f"in its model, {fault.path.removeprefix('instance.')}: {fault.message}")

    instance = carport_model(request)
    try:
        validate(instance, "instance")
        return instance, read(instance, goal)
    except InvalidInput as error:
        raise InvalidInput(map(moved, error.faults), error.capped) from None


def check_concept(path: str, concept: api.Concept, faults: Faults) -> None:
    path, positions = f"{path}.column_positions_m", concept.column_positions_m
    if outside := [position for position in positions if position > concept.span_m]:
        faults.add(path, f"must be from 0 to the span, not {outside[0]:g}")
    elif any(high - low < _NEAREST_COLUMNS for low, high in pairwise(sorted(positions))):
        faults.add(path, f"columns must be at least {_NEAREST_COLUMNS} m apart")
