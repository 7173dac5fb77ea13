"""The ways in which device work can fail through no fault of the caller."""

import jax


class DeviceError(Exception):
    """Its text holds nothing of a request, so it may be logged and sent."""


class OutOfMemory(DeviceError):
    """One piece of work, alone, did not fit on the device."""


class CompileFailed(DeviceError):
    """A kernel or a search step could not be compiled. The text gives the compiler's reason."""


class DeviceLost(DeviceError):
    """The device answers no call any more. Only a new process can use it again."""


def is_out_of_memory(error: BaseException) -> bool:
    exhausted = isinstance(error, jax.errors.JaxRuntimeError) and "RESOURCE_EXHAUSTED" in str(error)
    return exhausted or isinstance(error, MemoryError)


def first_line(error: BaseException) -> str:
    """The type of an error and the start of its text."""
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:300]}"
