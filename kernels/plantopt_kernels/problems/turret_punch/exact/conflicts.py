"""Proves that no layout keeps the rules, and names the tools and rules at fault."""

from collections.abc import Iterator

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.arrays import Ints
from plantopt_kernels.assessment import violation
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Press
from plantopt_kernels.validation import listed

_RULES = {
    "size": "These tools fit only some sizes of station: {}.",
    "auto_index": "These tools need an auto-index station: {}.",
    "allowed_stations": "These tools have a list of allowed stations: {}.",
    "pin": "These tools are pinned: {}.",
}


def crowding(press: Press, holders: list[int]) -> Iterator[common.Violation]:
    """For holders that have fewer stations between them than they need."""
    tools = press.tools
    members = np.flatnonzero(np.isin(tools.holder, holders))
    ids = [tools.ids[tool] for tool in members]
    stations = [press.turret.ids[at] for at in np.flatnonzero(tools.allowed[holders].any(axis=0))]
    room = f"they need {len(holders)} stations, but only {listed(stations)} can take any of them"
    message = f"No layout holds {listed(ids)}: {room if stations else 'the rules leave no station'}."
    yield violation("stations", [*ids, *stations], len(holders) - len(stations), message)
    for rule, sentence in _RULES.items():
        if bound := [tools.ids[tool] for tool in members if not tools.permits[rule][tool].all()]:
            yield violation(rule, bound, 0, sentence.format(listed(bound)))
    otherwise = np.logical_and.reduce([tools.permits[rule][members] for rule in _RULES]).any(axis=0)
    if empty := [row.id for row, wanted in zip(press.turret.rows, otherwise, strict=True) if row.keep_empty and wanted]:
        yield violation("keep_empty", empty, 0, f"These stations must stay empty: {listed(empty)}.")


def too_many_moves(press: Press, nearest: Ints) -> common.Violation:
    """`nearest` is the legal layout with the fewest moves."""
    tools, most = press.tools, press.goal.max_moves
    moved = (tools.home != NOWHERE) & (nearest != tools.home)
    ids = [tools.ids[tool] for tool in np.flatnonzero(moved[tools.holder])]
    message = (
        f"The fewest moves that keep the rules are {moved.sum()}, as by moving {listed(ids)}; the limit is {most}."
    )
    return violation("max_move_count", ids, int(moved.sum()) - most, message)
