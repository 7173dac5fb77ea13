"""Notices as the terminal and the page show them."""

from collections.abc import Sequence

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import Notice

_NAMES = {common.SEVERITY_NOTE: "note", common.SEVERITY_CRITICAL: "critical"}


def severity_name(notice: Notice) -> str:
    """A severity of a newer release counts as a warning."""
    return _NAMES.get(notice.severity, "warning")


def messages(notices: Sequence[Notice], severity: str) -> list[str]:
    return [notice.message for notice in notices if severity_name(notice) == severity]


def alarms(notices: Sequence[Notice]) -> list[str]:
    """The critical notices, which stand by the verdict."""
    return [f"CRITICAL: {message}" for message in messages(notices, "critical")]
