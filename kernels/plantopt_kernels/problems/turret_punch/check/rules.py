"""The rules that a layout breaks."""

from collections.abc import Iterator

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.arrays import Ints
from plantopt_kernels.assessment import violation
from plantopt_kernels.grouping import grouped
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Press
from plantopt_kernels.validation import listed, quote

_MISFITS = {
    "size": "is not of a size that fits tool {}",
    "auto_index": "is not an auto-index station, which tool {} needs",
    "allowed_stations": "is not among those allowed for tool {}",
    "keep_empty": "must stay empty, but holds tool {}",
    "pin": "is not the one that tool {} is pinned to",
}


def move_count(press: Press, stations: Ints) -> int:
    home = press.tools.home[press.tools.holder]
    return len(set(press.tools.holder[(home != NOWHERE) & (stations != NOWHERE) & (stations != home)]))


def violations(press: Press, stations: Ints, repeated: list[int]) -> Iterator[common.Violation]:
    tools, station_ids = press.tools, press.turret.ids
    for tool in np.flatnonzero(stations == NOWHERE):
        yield violation("missing", [tools.ids[tool]], 1, f"Tool {quote(tools.ids[tool])} has no station.")
    for again in repeated:
        yield violation("repeated", [tools.ids[again]], 1, f"Tool {quote(tools.ids[again])} has several rows.")
    placed = np.flatnonzero(stations != NOWHERE)
    for rule, permits in tools.permits.items():
        for tool in placed[~permits[placed, stations[placed]]]:
            ids = [tools.ids[tool], station_ids[stations[tool]]]
            yield violation(rule, ids, 1, f"Station {quote(ids[1])} {_MISFITS[rule].format(quote(ids[0]))}.")
    for station, ids, extra in _mixed(press, placed, stations, tools.holder):
        message = f"Station {quote(station_ids[station])} holds the tools {listed(ids)}."
        yield violation("shared_station", [*ids, station_ids[station]], extra, message)
    for _, ids, extra in _mixed(press, placed, tools.holder, stations):
        yield violation(
            "multi_tool", ids, extra, f"The tools {listed(ids)} of one multi-tool are in different stations."
        )
    moves, most = move_count(press, stations), press.goal.max_moves
    if moves > most:
        yield violation("max_move_count", [], moves - most, f"The layout takes {moves} moves; the limit is {most}.")


def _mixed(press: Press, placed: Ints, group: Ints, kind: Ints) -> Iterator[tuple[int, list[str], int]]:
    """Each group whose tools are of several kinds: its number, its tools' ids, and the kinds too many."""
    for number, tools in grouped((int(group[tool]), tool) for tool in placed.tolist()).items():
        if len(tools) > 1 and (extra := len(set(kind[tools])) - 1):
            yield number, [press.tools.ids[tool] for tool in tools], extra
