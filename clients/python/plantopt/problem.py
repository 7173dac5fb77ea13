"""What a problem declares on the client side. Everything else in the client works from this alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message import Message

from plantopt.errors import FieldError, InvalidInputError
from plantopt.tables.forms import Forms

Request = TypeVar("Request", bound=Message)
Response = TypeVar("Response", bound=Message)
Verdicts = TypeVar("Verdicts", bound=Message)


@dataclass(frozen=True)
class Example(Generic[Request]):
    """A request that ships with the client. `request()` builds a fresh one."""

    description: str
    request: Callable[[], Request]


@dataclass(frozen=True)
class Problem(Generic[Request, Response, Verdicts]):
    """One service of the contract, with what people need around it."""

    name: str
    purpose: str
    service: ServiceDescriptor = field(repr=False)
    solve_request: type[Request] = field(repr=False)
    solve_response: type[Response] = field(repr=False)
    evaluate_response: type[Verdicts] = field(repr=False)
    examples: Mapping[str, Example[Request]] = field(repr=False)
    forms: Forms = field(default_factory=Forms, repr=False)
    instance_readers: Mapping[str, Callable[[str], Message]] = field(default_factory=dict, repr=False)

    def rpc(self, name: str) -> MethodDescriptor:
        """An RPC by its name, written as "StreamSolve" or as "stream-solve"."""
        for method in self.service.methods:
            if method.name.lower() == name.replace("-", "").replace("_", "").lower():
                return method
        known = ", ".join(method.name for method in self.service.methods)
        raise InvalidInputError([FieldError("", f"{self.name} has no RPC {name!r}; it has {known}")])
