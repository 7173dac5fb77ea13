"""The one map from exceptions to gRPC statuses."""

import logging
from typing import NamedTuple

import grpc
from google.protobuf.message import DecodeError, Message
from google.rpc import error_details_pb2, status_pb2

from plantopt_kernels.device.errors import CompileFailed, DeviceLost, OutOfMemory
from plantopt_kernels.validation import InvalidInput
from plantopt_service.refusals import Refusal
from plantopt_service.telemetry import logs

# Errors travel as metadata, in base64, and a client drops more than 8 KB of it.
_MAX_DETAIL_BYTES = 4500
_MAX_MESSAGE_BYTES = 300

log = logging.getLogger(__name__)


class Failure(NamedTuple):
    code: grpc.StatusCode
    message: str
    metadata: tuple[tuple[str, bytes | str], ...]


def failure_of(error: Exception) -> Failure:
    if isinstance(error, InvalidInput):
        return _invalid(error)
    if isinstance(error, DecodeError):
        return _failure(grpc.StatusCode.INVALID_ARGUMENT, "MALFORMED", "the request is not a message of this RPC")
    if isinstance(error, Refusal):
        return _refused(error)
    if isinstance(error, OutOfMemory):
        return _failure(grpc.StatusCode.RESOURCE_EXHAUSTED, "OUT_OF_MEMORY", "the instance does not fit on the device")
    if isinstance(error, DeviceLost):
        log.error("the device is lost", extra={"fields": {"cause": str(error)}})
        return _failure(grpc.StatusCode.UNAVAILABLE, "DEVICE_LOST", _cut(f"the server's device has failed: {error}"))
    if isinstance(error, CompileFailed):
        return _failure(grpc.StatusCode.INTERNAL, "COMPILE_FAILED", _cut(f"a kernel did not compile: {error}"))
    log.error("a call failed", exc_info=error)
    where = "".join(f" under the {name} {value}" for name, value in list(logs.identity.get().items())[:1])
    return _failure(grpc.StatusCode.INTERNAL, "INTERNAL", f"the server failed; its log has the cause{where}")


def _refused(refusal: Refusal) -> Failure:
    if not refusal.retry_seconds:
        return _failure(refusal.code, refusal.reason, str(refusal))
    retry = error_details_pb2.RetryInfo(retry_delay={"seconds": refusal.retry_seconds})
    failure = _failure(refusal.code, refusal.reason, str(refusal), retry)
    # The same delay, where gRPC's own retry policies look for it.
    pushback = ("grpc-retry-pushback-ms", str(1000 * refusal.retry_seconds))
    return failure._replace(metadata=(*failure.metadata, pushback))


def _invalid(error: InvalidInput) -> Failure:
    details = error_details_pb2.BadRequest()
    for path, message in error.faults:
        if details.ByteSize() > _MAX_DETAIL_BYTES:
            break
        details.field_violations.add(field=path, description=_cut(message))
    count, listed = len(error.faults), len(details.field_violations)
    text = _cut(f"{error.faults[0].path or 'the request'}: {error.faults[0].message}")
    if count > 1:
        text += f" ({'at least ' * error.capped}{count} errors in all; the details list {listed})"
    return _failure(grpc.StatusCode.INVALID_ARGUMENT, "INVALID_INPUT", text, details)


def _cut(text: str) -> str:
    encoded = text.encode()
    return text if len(encoded) <= _MAX_MESSAGE_BYTES else encoded[:_MAX_MESSAGE_BYTES].decode(errors="ignore") + "…"


def _failure(code: grpc.StatusCode, reason: str, message: str, *details: Message) -> Failure:
    status = status_pb2.Status(code=code.value[0], message=message)
    for detail in (*details, error_details_pb2.ErrorInfo(reason=reason, domain="plantopt")):
        status.details.add().Pack(detail)
    metadata: tuple[tuple[str, bytes | str], ...] = (("grpc-status-details-bin", status.SerializeToString()),)
    if code == grpc.StatusCode.RESOURCE_EXHAUSTED and not details:
        # Without a RetryInfo, waiting will not help. A negative delay tells gRPC's retry policies so.
        metadata += (("grpc-retry-pushback-ms", "-1"),)
    return Failure(code, message, metadata)
