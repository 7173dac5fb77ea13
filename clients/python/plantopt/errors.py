"""The few exceptions that the client raises."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


class PlantoptError(Exception):
    """The base of every error that plantopt raises on purpose."""


@dataclass(frozen=True)
class FieldError:
    """One fault in the input: the field's path in the request, the cause, and its place in a file if it has one."""

    path: str
    message: str
    place: str = ""

    def __str__(self) -> str:
        where = f"{self.place} ({self.path})" if self.place and self.path else self.place or self.path
        return f"{where}: {self.message}" if where else self.message


class InvalidInputError(PlantoptError):
    """The input is wrong, and the same call would fail again. `errors` lists the faults, up to a cap."""

    def __init__(self, errors: Sequence[FieldError]) -> None:
        self.errors = tuple(errors)
        super().__init__(self.errors)

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


class NotInstalledError(PlantoptError):
    """The call needs a package that this installation lacks. The message says how to get it."""


class ServerError(PlantoptError):
    """The server failed. `code` is the name of the gRPC status, such as "INTERNAL"."""

    best: Any = None
    """If the failure broke off a streamed Solve: a Result with the best plan that had come."""

    def __init__(self, message: str, code: str = "UNKNOWN") -> None:
        super().__init__(message)
        self.code = code


class ServerUnavailableError(ServerError):
    """The server cannot be reached, did not start, went away or did not answer in time."""


class AccessError(ServerError):
    """The server wants a key, or does not know this one."""


class NoSuchJobError(PlantoptError):
    """The job was deleted, has expired, or is another tenant's."""


class ServerBusyError(ServerError):
    """The server's queue stayed full. `retry_delay` is how many seconds it asks callers to wait."""

    def __init__(self, message: str, retry_delay: float = 0.0) -> None:
        super().__init__(message, "RESOURCE_EXHAUSTED")
        self.retry_delay = retry_delay
