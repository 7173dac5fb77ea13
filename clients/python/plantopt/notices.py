"""Notices: remarks with a code and a severity, which are always shown the gravest first."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.common.v1.common_pb2 import Notice

MAX_IDS = 100
_SEVERITY_NAMES = {common.SEVERITY_NOTE: "note", common.SEVERITY_CRITICAL: "critical"}

__all__ = ["Notice", "add_notices", "critical", "gravest_first", "note", "notices_of", "severity_name", "warning"]


def note(code: str, message: str, ids: Iterable[str] = ()) -> Notice:
    """Says how the input was read or what was assumed."""
    return _notice(common.SEVERITY_NOTE, code, message, ids)


def warning(code: str, message: str, ids: Iterable[str] = ()) -> Notice:
    """The input or the answer may not be what was meant."""
    return _notice(common.SEVERITY_WARNING, code, message, ids)


def critical(code: str, message: str, ids: Iterable[str] = ()) -> Notice:
    """The answer must not be acted on as it stands."""
    return _notice(common.SEVERITY_CRITICAL, code, message, ids)


def _notice(severity: common.Severity.ValueType, code: str, message: str, ids: Iterable[str]) -> Notice:
    return Notice(code=code, severity=severity, ids=islice(ids, MAX_IDS), message=message)


def severity_name(notice: Notice) -> str:
    """A severity of a newer release counts as a warning."""
    return _SEVERITY_NAMES.get(notice.severity, "warning")


def gravest_first(notices: Iterable[Notice]) -> list[Notice]:
    """Without repeats. Notices of one severity keep their order."""
    unique = {notice.message: notice for notice in notices}
    return sorted(unique.values(), key=lambda notice: -notice.severity)


def notices_of(message: Any) -> list[Notice]:
    """Those of a summary, an assessment or a response. An answer stored by release 0.1 has only the sentences."""
    coded = list(getattr(message, "notices", ()))
    known = {notice.message for notice in coded}
    return coded + [warning("uncoded", text) for text in getattr(message, "warnings", ()) if text not in known]


def add_notices(message: Any, notices: Iterable[Notice]) -> None:
    """Adds to a message's `notices`, and keeps its `warnings` the same list as sentences."""
    if added := list(notices):
        ordered = gravest_first([*notices_of(message), *added])
        ordered_copy = type(message)(notices=ordered, warnings=[notice.message for notice in ordered])
        message.ClearField("notices")
        message.ClearField("warnings")
        message.MergeFrom(ordered_copy)
