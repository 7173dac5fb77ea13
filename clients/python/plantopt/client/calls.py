"""One RPC, ready to send: its request, its deadline, and where its fields came from."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from plantopt.channel import DEFAULT_TIME_LIMIT, MAX_TIME_LIMIT
from plantopt.errors import FieldError, InvalidInputError
from plantopt.notices import Notice, gravest_first
from plantopt.tables import Loaded
from plantopt.tables.own_columns import OwnColumns

# The server keeps the time limit itself. The deadline is only for a server that hangs.
_GRACE_SECONDS = 60.0


@dataclass(frozen=True)
class Call:
    method: MethodDescriptor
    request: Message
    sources: Mapping[str, object] = field(default_factory=dict)
    """What the caller gave, by the path that it has in the request; "" is the request itself."""

    def __post_init__(self) -> None:
        require_type(self.request, self.method.input_type.full_name)

    @property
    def path(self) -> str:
        return f"/{self.method.containing_service.full_name}/{self.method.name}"

    @property
    def response_type(self) -> type[Message]:
        return GetMessageClass(self.method.output_type)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What the readers of the caller's files remarked."""
        files = [source for source in self.sources.values() if isinstance(source, Loaded)]
        return tuple(gravest_first(notice for file in files for notice in file.notices))

    @property
    def own_columns(self) -> OwnColumns:
        return own_columns_of(*self.sources.values())

    @property
    def time_limit(self) -> float:
        """In seconds; 0 for an RPC that has none."""
        options = getattr(self.request, "options", None)
        if options is None or not hasattr(options, "time_limit"):
            return 0
        limit: float = options.time_limit.seconds + options.time_limit.nanos / 1e9
        return min(limit, 1e6) if limit > 0 else DEFAULT_TIME_LIMIT

    def shortened_to(self, seconds: float) -> "Call":
        """With a shorter time limit. One that is out of range stays, for the server to refuse."""
        if not self.time_limit:
            return self
        request: Any = copy.deepcopy(self.request)
        given = request.options.time_limit
        if not request.options.HasField("time_limit") or 0 < given.ToNanoseconds() <= MAX_TIME_LIMIT * 1e9:
            given.FromNanoseconds(max(1, round(seconds * 1e9)))
        return replace(self, request=request)

    def timeout(self, default: float) -> float | None:
        """Seconds to wait for the reply: past the request's time limit if it has one. A watch has no end of its own."""
        if self.time_limit:
            return self.time_limit + _GRACE_SECONDS
        return None if self.method.server_streaming else default

    def locate(self, path: str) -> str:
        """The file and cell behind a field path of the request; "" if the field came from no file."""
        for prefix in sorted(self.sources, key=len, reverse=True):
            if not prefix or path == prefix or path.startswith(f"{prefix}."):
                source = self.sources[prefix]
                return source.locate(path.removeprefix(prefix).lstrip(".")) if isinstance(source, Loaded) else ""
        return ""


def message_of(given: Message | Loaded) -> Any:
    return given.message if isinstance(given, Loaded) else given


def own_columns_of(*sources: object) -> OwnColumns:
    files = [source for source in sources if isinstance(source, Loaded)]
    return {name: table for file in files for name, table in file.own_columns.items()}


def require_type(message: object, full_name: str) -> None:
    """Protobuf would parse another message's bytes without complaint, as nonsense."""
    found = message.DESCRIPTOR.full_name if isinstance(message, Message) else type(message).__name__
    if found != full_name:
        raise TypeError(f"expected a {full_name}, not a {found}")


def call_of(method: MethodDescriptor, request: Message | Loaded, plan: Message | Loaded | None) -> Call:
    """Any RPC with its own request; `plan` replaces the plan in it."""
    message = message_of(request)
    if plan is None:
        return Call(method, message, {"": request})
    if "plan" not in method.input_type.fields_by_name:
        raise InvalidInputError([FieldError("", f"{method.name} takes no plan")])
    message = copy.deepcopy(message)
    message.plan.CopyFrom(message_of(plan))
    return Call(method, message, {"": request, "plan": plan})
