"""A deletion filter: finds the few rules that make a line infeasible, by solving again without the others."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.text import first_few
from plantopt_kernels.arrays import Bools
from plantopt_kernels.assessment import MAX_VIOLATIONS, figure, violation
from plantopt_kernels.exact import scip
from plantopt_kernels.exact.conflicts import send_narrowed
from plantopt_kernels.problems.robotic_line.exact.profit import Impossible, ProfitModel, Question
from plantopt_kernels.problems.robotic_line.instance.line import NOWHERE, Line
from plantopt_kernels.runtime.worker_process import Link

_MOST_NAMED = 20


class Rule(NamedTuple):
    kind: str
    # A model, a station or an operation by its number, or a group by its name.
    item: Any = None


def rules_of(line: Line) -> list[Rule]:
    """All but the precedences, which always hold."""
    items: dict[str, list[Any]] = {
        "reach": np.flatnonzero(~line.operations.reach.all(axis=1)).tolist(),
        "pin": np.flatnonzero(line.pin != NOWHERE).tolist(),
        "together": list(line.together),
        "apart": list(line.apart),
        "tip_life": np.flatnonzero(line.stations.life < np.inf).tolist(),
        "max_cycle": list(range(len(line.models.ids))),
        "crew": [None] * (line.crew_room is not None),
        "max_move_count": [None] * (line.max_moves < int((line.current != NOWHERE).sum())),
        "max_station_count": [None] * (line.max_stations < len(line.stations.ids)),
    }
    return [Rule(kind, item) for kind, each in items.items() for item in each]


def diagnose(link: Link, line: Line, effort: scip.Effort) -> None:
    """Sends ever shorter lists of rules that conflict."""

    def conflict(rules: list[Rule]) -> bool:
        relaxed = _with_only(line, set(rules))
        slowest = relaxed.models.max_cycle
        # The slowest pace wears least, so it is feasible if any is.
        question = Question(None, slowest, slowest, with_calendar=relaxed.crew_room is not None)
        try:
            return scip.proves_infeasible(link, ProfitModel(relaxed, question).model, effort)
        except Impossible:
            return True

    send_narrowed(link, rules_of(line), conflict)


def _with_only(line: Line, rules: set[Rule]) -> Line:
    stations, models, operations = line.stations, line.models, line.operations

    def kept(kind: str, count: int) -> Bools:
        return np.array([Rule(kind, item) in rules for item in range(count)])

    # One station could do all the work in this time, and wear is then next to nothing.
    ample = 100 * np.maximum(
        models.max_cycle, stations.overhead.max() + stations.time_factor.max() * operations.time.sum()
    )
    return replace(
        line,
        stations=replace(stations, life=np.where(kept("tip_life", len(stations.ids)), stations.life, np.inf)),
        models=replace(models, max_cycle=np.where(kept("max_cycle", len(models.ids)), models.max_cycle, ample)),
        operations=replace(operations, reach=operations.reach | ~kept("reach", len(operations.ids))[:, None]),
        pin=np.where(kept("pin", len(operations.ids)), line.pin, NOWHERE),
        together={name: group for name, group in line.together.items() if Rule("together", name) in rules},
        apart={name: group for name, group in line.apart.items() if Rule("apart", name) in rules},
        crew_room=line.crew_room if Rule("crew") in rules else None,
        max_moves=line.max_moves if Rule("max_move_count") in rules else len(operations.ids),
        max_stations=line.max_stations if Rule("max_station_count") in rules else len(stations.ids),
    )


def described(line: Line, rules: list[Rule]) -> Iterator[common.Violation]:
    station_ids = line.stations.ids
    for kind, item in rules[:MAX_VIOLATIONS]:
        ids: list[str] = []
        match kind:
            case "reach":
                reached = [station_ids[at] for at in np.flatnonzero(line.operations.reach[item])]
                ids, text = [*line.names(item)], f"Only {first_few(reached, _MOST_NAMED)} can reach {line.words(item)}."
            case "pin":
                ids = [*line.names(item), station_ids[line.pin[item]]]
                text = f"There is a pin of {line.words(item)} to station {ids[-1]}."
            case "together":
                ids, text = [item], f"Group {item} must share a station."
            case "apart":
                ids, text = [item], f"Group {item} must be kept apart."
            case "tip_life":
                ids = [station_ids[item]]
                text = f"A tip of station {ids[0]} may weld {figure(line.stations.life[item])} spots."
            case "max_cycle":
                ids = [line.models.ids[item]]
                text = f"The cycle of model {ids[0]} may be at most {figure(line.models.max_cycle[item])} s."
            case "crew":
                text = "The crew must change the tips in its time."
            case "max_move_count":
                text = f"At most {line.max_moves:,} of the operations may move."
            case _:
                text = f"At most {line.max_stations:,} of the stations may be open."
        yield violation(kind, ids, 0, text)
