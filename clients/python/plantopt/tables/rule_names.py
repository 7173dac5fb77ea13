"""Columns, settings, keys and sheets that state a rule which nothing would read. They are refused, never dropped."""

from collections.abc import Mapping

from plantopt.tables.findings import quoted
from plantopt.tables.names import key, readings

Refused = Mapping[str, tuple[str, ...]]


def declared_advice(name: object, refused: Refused) -> str:
    """Where a problem says that the rule of this name goes; "" if it does not list the name."""
    names = {found for found, _ in readings(name)} if isinstance(name, str) else set()
    return next((advice for advice, others in refused.items() if not names.isdisjoint(map(key, others))), "")


def refusal(kind: str, name: object, advice: str) -> str:
    """The error for a column, setting, field or sheet."""
    return (
        f"the {kind} {quoted(name)} states a rule that is not read here: {advice.removesuffix('.')}"
        f"{'' if advice.endswith('?') else '.'} To go on without it, put # before its name"
    )
