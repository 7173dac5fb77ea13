"""Notices as the terminal and the page show them."""

from collections.abc import Sequence

from plantopt.notices import Notice, severity_name


def messages(notices: Sequence[Notice], severity: str) -> list[str]:
    return [notice.message for notice in notices if severity_name(notice) == severity]


def alarms(notices: Sequence[Notice]) -> list[str]:
    """The critical notices, which stand by the verdict."""
    return [f"CRITICAL: {message}" for message in messages(notices, "critical")]
