"""What a problem declares on the client side. Everything else in the client works from this alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message import Message

from plantopt.errors import FieldError, InvalidInputError
from plantopt.tables.forms import Forms

Request = TypeVar("Request", bound=Message)
Response = TypeVar("Response", bound=Message)
Verdicts = TypeVar("Verdicts", bound=Message)
Instance = TypeVar("Instance", bound=Message)
Solution = TypeVar("Solution", bound=Message)


@dataclass(frozen=True)
class Example(Generic[Request]):
    """A request that ships with the client. `request()` builds a fresh one."""

    description: str
    request: Callable[[], Request]


@dataclass(frozen=True)
class Scene(Generic[Instance, Solution]):
    """What a picture or a description is of: `shown`, which is one of the reply's `solutions` or the `baseline`."""

    instance: Instance
    shown: Solution
    solutions: Sequence[Solution]
    baseline: Solution | None = None
    """The checker's verdict on the caller's start plan."""


@dataclass(frozen=True)
class Listing:
    """A table of a solution, as the report lists it."""

    title: str
    table: str
    """Its name in `Result.tables()`."""
    order: tuple[str, ...] = ()
    """The columns to sort by; "-" before one puts the largest first."""
    lookup: tuple[str, ...] = ()
    """A table of the instance, then columns of it to show beside the first column, which holds that table's ids."""


@dataclass(frozen=True, kw_only=True)
class Problem(Generic[Request, Response, Verdicts]):
    """One service of the contract, with what people need around it."""

    name: str
    purpose: str
    service: ServiceDescriptor
    solve_request: type[Request]
    solve_response: type[Response]
    evaluate_response: type[Verdicts]
    examples: Mapping[str, Example[Request]]
    picture: str
    """The module with `draw(figure, scene)`. It is named, not imported, because matplotlib is slow and optional."""
    describe: Callable[[Scene[Any, Any]], Sequence[str]] = lambda scene: ()
    """What a planner wants to know of a solution beyond its objectives, in a few sentences."""
    listings: Sequence[Listing] = ()
    """The report's tables; the terminal shows the last. Without any, every table of the solution is listed."""
    forms: Forms = field(default_factory=Forms)
    instance_readers: Mapping[str, Callable[[str], Message]] = field(default_factory=dict)
    """Readers of benchmark files, by suffix."""

    def __repr__(self) -> str:
        return f"<Problem {self.name}>"

    def rpc(self, name: str) -> MethodDescriptor:
        """An RPC by its name, written as "StreamSolve" or as "stream-solve"."""
        for method in self.service.methods:
            if method.name.lower() == name.replace("-", "").replace("_", "").lower():
                return method
        known = ", ".join(method.name for method in self.service.methods)
        raise InvalidInputError([FieldError("", f"{self.name} has no RPC {name!r}; it has {known}")])
