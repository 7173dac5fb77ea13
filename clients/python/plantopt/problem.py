"""What a problem declares on the client side. Everything else in the client works from this alone."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from plantopt.errors import FieldError, InvalidInputError
from plantopt.extras import require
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
    columns: tuple[str, ...] = ()
    """The only fields to show; without any, all."""
    wide: bool = False
    """Whether to show it in its wide form, with a column for each item."""


@dataclass(frozen=True)
class Format:
    """A kind of file of the problem's own that one solution can be saved as, such as a drawing for CAD."""

    name: str
    render: Callable[[Scene[Any, Any]], bytes]
    needs: str = ""
    """A package of the `full` extra that `render` imports."""


@dataclass(frozen=True, kw_only=True)
class Rpc:
    """One of a problem's RPCs beyond the standard four, as `plantopt call` offers it."""

    purpose: str = ""
    examples: Mapping[str, Example[Any]] = field(default_factory=dict)
    """Without any, the problem's own examples serve, through the fields that the two requests share."""
    describe: Callable[[Any, Any], Sequence[str]] = lambda _request, _response: ()
    """The answer in a few sentences, the conclusion first."""
    feasible: Callable[[Any], bool] = lambda _response: True
    """False gives exit status 1."""
    listings: Sequence[Listing] = ()
    """Without any, every table of the response is listed."""
    picture: str = ""
    """The module with `draw(figure, request, response)`."""
    feeds: Mapping[str, str] = field(default_factory=dict)
    """Where `--use` puts a field of the saved response in a later request, as in {"model": "instance.model"}."""
    builds_request: bool = False
    """Whether the response holds the parts of a Solve request, and is saved as one."""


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
    plan_columns: Callable[[Any, Any], Mapping[str, Any]] = lambda _instance, _solution: {}
    """What the table of all plans shows of each beyond its objectives, by heading."""
    forms: Forms = field(default_factory=Forms)
    instance_readers: Mapping[str, Callable[[str], Message]] = field(default_factory=dict)
    """Readers of benchmark files, by suffix."""
    plan_readers: Mapping[str, Callable[[str, Any], Message]] = field(default_factory=dict)
    """Readers of their solution files, which get the instance too."""
    formats: Mapping[str, Format] = field(default_factory=dict)
    """Its own output formats, by suffix in lower case."""
    rpcs: Mapping[str, Rpc] = field(default_factory=dict)
    """The other RPCs, by their names in the service."""
    plan_feeds: Mapping[str, str] = field(default_factory=dict)
    """Where `--use` puts an earlier plan: for each of its tables, a field of the request."""

    def __repr__(self) -> str:
        return f"<Problem {self.name}>"

    def format_of(self, path: Path) -> Format | None:
        """Its own format that a file's name asks for. It fails if a package for that is missing."""
        own = self.formats.get(path.suffix.lower())
        if own and own.needs:
            require(own.needs, own.name)
        return own

    def rpc(self, name: str) -> MethodDescriptor:
        """An RPC by its name, written as "StreamSolve" or as "stream-solve"."""
        for method in self.service.methods:
            if method.name.lower() == name.replace("-", "").replace("_", "").lower():
                return method
        known = ", ".join(self.rpc_name(method.name) for method in self.service.methods)
        raise InvalidInputError([FieldError("", f"{self.name} has no RPC {name!r}; it has {known}")])

    def rpc_name(self, name: str) -> str:
        """As the command line writes it."""
        return re.sub("(?<=.)(?=[A-Z])", "-", self.rpc(name).name).lower()

    def declared(self, rpc: str) -> Rpc:
        return self.rpcs.get(self.rpc(rpc).name, Rpc())

    def examples_of(self, rpc: str) -> Mapping[str, Example[Any]]:
        """Requests of any RPC, by name."""
        method = self.rpc(rpc)
        if (own := self.declared(rpc).examples) or not self.shares_instance(rpc):
            return own
        return {
            name: Example(example.description, partial(_example_for, method, example))
            for name, example in self.examples.items()
        }

    def shares_instance(self, rpc: str) -> bool:
        """Whether a Solve request can stand in for this RPC's own."""
        own = self.rpc(rpc).input_type.fields_by_name.get("instance")
        return (
            own is not None
            and own.message_type is self.solve_request.DESCRIPTOR.fields_by_name["instance"].message_type
        )


AnyProblem = Problem[Any, Any, Any]


def request_for(method: MethodDescriptor, request: Message) -> Any:
    """A new request of this RPC, holding the parts of another that have the same name and type in both."""
    new = GetMessageClass(method.input_type)()
    for given, value in request.ListFields():
        own = method.input_type.fields_by_name.get(given.name)
        if (
            own
            and given.message_type
            and (own.message_type, own.is_repeated) == (given.message_type, given.is_repeated)
        ):
            getattr(new, given.name).MergeFrom(value)
            if not given.is_repeated:
                getattr(new, given.name).SetInParent()
    drop_solve_options(new)
    return new


def drop_solve_options(request: Any) -> None:
    """For a request of another RPC that was made from a Solve request."""
    if request.DESCRIPTOR.name != "SolveRequest" and hasattr(request, "options") and request.HasField("options"):
        request.options.ClearField("max_solution_count")


def _example_for(method: MethodDescriptor, example: Example[Any]) -> Any:
    return request_for(method, example.request())
