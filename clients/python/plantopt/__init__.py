"""The Python client of plantopt."""

import importlib
from typing import TYPE_CHECKING

from plantopt.errors import (
    AccessError,
    FieldError,
    InvalidInputError,
    NoSuchJobError,
    NotInstalledError,
    PlantoptError,
    ServerBusyError,
    ServerError,
    ServerUnavailableError,
)

if TYPE_CHECKING:
    from plantopt.answer import Answer
    from plantopt.client.asynchronous import AsyncClient
    from plantopt.client.blocking import Client
    from plantopt.client.credentials import Credentials
    from plantopt.client.judging import Scores
    from plantopt.files import read_plan, read_request, read_rpc_request, write_request
    from plantopt.result import Result
    from plantopt.saved_answers import use_answer
else:
    # Loaded on first use: `plantopt --help` and the server's workers import this package and need none of them.
    _HOMES = {
        "Answer": "answer",
        "AsyncClient": "client.asynchronous",
        "Client": "client.blocking",
        "Credentials": "client.credentials",
        "Result": "result",
        "Scores": "client.judging",
        "read_plan": "files",
        "read_request": "files",
        "read_rpc_request": "files",
        "use_answer": "saved_answers",
        "write_request": "files",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


__all__ = [
    "AccessError",
    "Answer",
    "AsyncClient",
    "Client",
    "Credentials",
    "FieldError",
    "InvalidInputError",
    "NoSuchJobError",
    "NotInstalledError",
    "PlantoptError",
    "Result",
    "Scores",
    "ServerBusyError",
    "ServerError",
    "ServerUnavailableError",
    "read_plan",
    "read_request",
    "read_rpc_request",
    "use_answer",
    "write_request",
]
