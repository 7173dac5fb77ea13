"""What Curve and Stability both ask of a request."""

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt_kernels.problems.pfmea.instance.read import read
from plantopt_kernels.problems.pfmea.instance.worksheet import Worksheet
from plantopt_kernels.validation import Faults


def read_with_actions(request: api.CurveRequest | api.StabilityRequest) -> Worksheet:
    faults, sheet = Faults(), read(request.instance, request.goal)
    if not len(sheet.actions):
        faults.add("instance.actions", "needs at least one row, or there is nothing to choose")
    if request.goal.method not in (api.METHOD_UNSPECIFIED, api.METHOD_EXACT):
        faults.add("goal.method", "must be exact here")
    faults.raise_any()
    return sheet
