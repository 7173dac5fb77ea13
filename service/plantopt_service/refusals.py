"""The errors with which the server refuses a call, apart from bad input. Their texts never quote a request."""

from grpc import StatusCode


class CannotStart(Exception):
    """The text tells the operator what to change."""


class Refusal(Exception):
    code: StatusCode
    # For google.rpc.ErrorInfo; callers may rely on it.
    reason: str
    retry_seconds = 0


class Overloaded(Refusal):
    code, reason, retry_seconds = StatusCode.RESOURCE_EXHAUSTED, "OVERLOADED", 1


class TooLarge(Refusal):
    code, reason = StatusCode.RESOURCE_EXHAUSTED, "TOO_LARGE"


class NotReadInTime(Refusal):
    code, reason = StatusCode.DEADLINE_EXCEEDED, "NOT_READ_IN_TIME"

    def __init__(self) -> None:
        super().__init__("the time limit ended before the request had been read and validated; give it more time")


class ShuttingDown(Refusal):
    code, reason = StatusCode.UNAVAILABLE, "SHUTTING_DOWN"

    def __init__(self) -> None:
        super().__init__("the server is shutting down; send the call again")


class Unauthenticated(Refusal):
    code, reason = StatusCode.UNAUTHENTICATED, "UNAUTHENTICATED"


class NoSuchJob(Refusal):
    code, reason = StatusCode.NOT_FOUND, "NO_SUCH_JOB"

    def __init__(self) -> None:
        super().__init__("there is no such job; it may have been deleted or have expired")


class RequestIdInUse(Refusal):
    code, reason = StatusCode.ALREADY_EXISTS, "REQUEST_ID_IN_USE"


class JobsOff(Refusal):
    code, reason = StatusCode.FAILED_PRECONDITION, "JOBS_OFF"


class DatabaseDown(Refusal):
    code, reason = StatusCode.UNAVAILABLE, "DATABASE_DOWN"

    def __init__(self) -> None:
        super().__init__("the job database does not answer; no job is lost, and direct calls still work")


class StorageFull(Refusal):
    code, reason = StatusCode.RESOURCE_EXHAUSTED, "STORAGE_FULL"

    def __init__(self) -> None:
        super().__init__("the job database's disk is full, so nothing was stored; earlier jobs are safe")
