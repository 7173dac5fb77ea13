"""The types of the messages that each response study declares for itself, with the same shared fields."""

from typing import TYPE_CHECKING, TypeAlias

from plantopt.problem import Scene

# Only for the type checker, so that one study does not load the others' messages.
if TYPE_CHECKING:
    from plantopt.api.hydroforming.v1 import hydroforming_pb2 as hydroforming
    from plantopt.api.machining.v1 import machining_pb2 as machining
    from plantopt.api.turning.v1 import turning_pb2 as turning

Instance: TypeAlias = "hydroforming.Instance | machining.Instance | turning.Instance"
Solution: TypeAlias = "hydroforming.Solution | machining.Solution | turning.Solution"
FitRequest: TypeAlias = "hydroforming.FitRequest | machining.FitRequest | turning.FitRequest"
DesignResponse: TypeAlias = "hydroforming.DesignResponse | machining.DesignResponse | turning.DesignResponse"
StudyScene: TypeAlias = Scene[Instance, Solution]
