"""Logs as one JSON object a line, on standard error. They hold no key and nothing of a request's content."""

import json
import logging
import sys
import threading
from collections.abc import Mapping
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

from plantopt_kernels.runtime.tracebacks import without_values

# What every line says of the call or job in whose course it is written.
identity: ContextVar[Mapping[str, str]] = ContextVar("identity", default=MappingProxyType({}))


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            # Libraries append statements and their values on further lines.
            "message": record.getMessage() if _is_ours(record) else record.getMessage().partition("\n")[0],
            **identity.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and record.exc_info[1]:
            entry["exception"] = without_values(record.exc_info[1])
        return json.dumps(entry)


def _is_ours(record: logging.LogRecord) -> bool:
    return record.name.startswith("plantopt")


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.captureWarnings(True)
    for package in ("plantopt_service", "plantopt_kernels"):
        logging.getLogger(package).setLevel(level.upper())
    # Without a handler of its own, DBOS would add one that writes plain text.
    logging.getLogger("dbos").addHandler(logging.NullHandler())
    log = logging.getLogger(__name__)
    threading.excepthook = lambda failure: log.error("a thread failed", exc_info=failure.exc_value)
    sys.unraisablehook = lambda failure: log.error("a clean-up failed", exc_info=failure.exc_value)
