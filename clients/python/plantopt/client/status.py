"""gRPC statuses as the client's exceptions."""

import contextlib
import re
from collections.abc import Callable
from typing import Any, TypeVar

import grpc
from google.protobuf.message import DecodeError, Message
from google.rpc import error_details_pb2, status_pb2

from plantopt.errors import (
    AccessError,
    FieldError,
    InvalidInputError,
    NoSuchJobError,
    PlantoptError,
    ServerBusyError,
    ServerError,
    ServerUnavailableError,
)

Detail = TypeVar("Detail", bound=Message)

# The list of field errors is capped; the end of the status message counts them all.
_TOTAL = re.compile(r"\((?P<capped>at least )?(?P<count>[0-9]+) errors in all[^()]*\)$")


def error_of(failure: grpc.RpcError, address: str, locate: Callable[[str], str]) -> PlantoptError:
    code, text = failure.code(), failure.details() or ""
    # Not from gRPC itself, or from a proxy.
    is_ours = _detail(failure, error_details_pb2.ErrorInfo()) is not None
    match code:
        case grpc.StatusCode.INVALID_ARGUMENT:
            return InvalidInputError(_field_errors(failure, text, locate))
        case grpc.StatusCode.RESOURCE_EXHAUSTED:
            if retry := _detail(failure, error_details_pb2.RetryInfo()):
                delay = retry.retry_delay.ToTimedelta().total_seconds()
                return ServerBusyError(f"the server at {address} is busy: {text}", delay)
            if not is_ours:
                return ServerError(f"the call is too large for the server at {address}: {text}", code.name)
        case grpc.StatusCode.UNAUTHENTICATED | grpc.StatusCode.PERMISSION_DENIED:
            return AccessError(f"the server at {address} refused the call: {text}", code.name)
        case grpc.StatusCode.NOT_FOUND if is_ours:
            return NoSuchJobError(text)
        case grpc.StatusCode.ALREADY_EXISTS:
            return InvalidInputError([FieldError("request_id", text)])
        case grpc.StatusCode.UNAVAILABLE if is_ours:
            return ServerUnavailableError(f"the server at {address} cannot do that now: {text}", code.name)
        case grpc.StatusCode.UNAVAILABLE:
            return ServerUnavailableError(f"the server at {address} cannot be reached: {text}", code.name)
        case grpc.StatusCode.DEADLINE_EXCEEDED if is_ours:
            return ServerError(text, code.name)
        case grpc.StatusCode.DEADLINE_EXCEEDED:
            return ServerUnavailableError(f"the server at {address} did not answer in time", code.name)
        case grpc.StatusCode.UNIMPLEMENTED:
            return ServerError(f"the server at {address} lacks this RPC; it may be an older release: {text}", code.name)
    return ServerError(f"the server at {address} failed ({code.name}): {text}", code.name)


def _field_errors(failure: grpc.RpcError, text: str, locate: Callable[[str], str]) -> list[FieldError]:
    bad = _detail(failure, error_details_pb2.BadRequest())
    if bad is None or not bad.field_violations:
        return [FieldError("", text)]
    errors = [FieldError(row.field, row.description, locate(row.field)) for row in bad.field_violations]
    total = _TOTAL.search(text)
    if total and (total["capped"] or int(total["count"]) > len(errors)):
        errors.append(FieldError("", f"there are more: {total['capped'] or ''}{total['count']} errors in all"))
    return errors


def _detail(failure: grpc.RpcError, detail: Detail) -> Detail | None:
    metadata: Any = failure.trailing_metadata() or ()
    for key, value in metadata:
        if key == "grpc-status-details-bin":
            with contextlib.suppress(DecodeError):
                if any(packed.Unpack(detail) for packed in status_pb2.Status.FromString(value).details):
                    return detail
    return None
