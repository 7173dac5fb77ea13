"""The interface of a problem: all that the server knows about it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, Protocol

from google.protobuf.descriptor import ServiceDescriptor
from google.protobuf.message import Message
from numpy.typing import NDArray
from typing_extensions import TypeVar

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import Notice
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.runtime.solution_pool import Ranking
from plantopt_kernels.validator import validate, validate_parts


class SolutionMessage(Protocol):
    """What every problem's Solution message has."""

    @property
    def plan(self) -> Message: ...

    @property
    def assessment(self) -> common.Assessment: ...


class SolveRequestMessage(Protocol):
    """The parts of every problem's SolveRequest that `Problem.read` takes."""

    @property
    def instance(self) -> Message: ...

    @property
    def goal(self) -> Message: ...


# A problem's frozen arrays, which it reads from its instance and goal messages.
Instance = TypeVar("Instance")
# Its own messages. The service holds all problems at once, so it leaves these open.
Plan = TypeVar("Plan", bound=Message, default=Any)
Solution = TypeVar("Solution", bound=SolutionMessage, default=Any)
InstanceMessage = TypeVar("InstanceMessage", bound=Message, default=Any)
Goal = TypeVar("Goal", bound=Message, default=Any)


@dataclass(frozen=True)
class Problem(Generic[Instance, Plan, Solution, InstanceMessage, Goal]):
    """A problem's functions. The type variables make mypy check that they all agree on its messages."""

    name: str
    service: ServiceDescriptor
    # (instance, goal) messages to frozen arrays. They have passed the validator, so it checks only what spans
    # fields, and raises InvalidInput.
    read: Callable[[InstanceMessage, Goal], Instance]
    # The checker: a plan to a Solution. It raises InvalidInput, with paths inside the plan, if it cannot be read.
    check: Callable[[Instance, Plan], Solution]
    # A stale or partial initial plan to one that `check` can read, and a notice for each kind of row dropped.
    adopt: Callable[[Instance, Plan], tuple[Plan, list[Notice]]]
    # By the name of its Method enum value, as in "island-ga". Each takes the instance, the adopted initial plan or
    # None, and the Run. The first is the default.
    methods: Mapping[str, Callable[[Instance, Plan | None, Run], None]]
    # The instance as the JAX kernel sees it.
    encode: Callable[[Instance], Encoding]
    # A function from one genome to its plan, which raises InvalidInput if the genome is malformed.
    decoder: Callable[[Instance], Callable[[NDArray[Any]], Plan]]
    # Solve requests of common sizes. The server compiles their shapes as it starts, and `plantopt bench` scores them.
    warm_up: Callable[[], Sequence[SolveRequestMessage]]
    # One piece of each kind of work that the methods send to the device, to compile ahead and to test.
    search_work: Callable[[Hardware, Encoding], Sequence[Work]] = lambda _hardware, _encoding: ()
    native_steps: Sequence[NativeStep] = ()
    # Those of them that one instance needs, where that is not all.
    native_steps_for: Callable[[Instance], Sequence[NativeStep]] | None = None
    # Which plans the reply keeps.
    ranking: Callable[[Instance], Ranking] = lambda _: Ranking()
    # Remarks on the instance, such as a table that looks incomplete.
    warnings: Callable[[Instance], Sequence[Notice]] = lambda _: ()
    # Takes the place of `check` in Evaluate, where completing a partial plan needs a solver. The plans share the
    # time limit of the request's `options`.
    evaluate: Callable[[Instance, Plan, Run], Solution] | None = None
    # Fills in what depends on all the solutions of one reply.
    compare: Callable[[Instance, Sequence[Solution]], None] = lambda _instance, _solutions: None
    # The service's RPCs beyond the standard four, by name. Each has a request type of its own.
    extra_rpcs: Mapping[str, Callable[[Any, Run], Message]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Puts the validator in front of each function that takes a caller's request."""
        object.__setattr__(self, "read", partial(_validated_read, self.read))
        answers = {name: partial(_validated_rpc, answer) for name, answer in self.extra_rpcs.items()}
        object.__setattr__(self, "extra_rpcs", answers)


def _validated_read(
    read: Callable[[InstanceMessage, Goal], Instance], instance: InstanceMessage, goal: Goal
) -> Instance:
    validate_parts({"instance": instance, "goal": goal})
    return read(instance, goal)


def _validated_rpc(answer: Callable[[Message, Run], Message], request: Message, run: Run) -> Message:
    validate(request)
    return answer(request, run)
