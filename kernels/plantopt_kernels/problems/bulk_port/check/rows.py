"""A plan's rows, as each berth's queue."""

from collections import Counter
from typing import NamedTuple

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.notices import Notice, note
from plantopt_kernels.plan_rows import PlanTable, dropped_rows
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.validation import Faults, quote

_MAX_START = 2**31


class Row(NamedTuple):
    vessel: int
    start: float | None
    position: int | None


class Queues(NamedTuple):
    # Of a vessel that is repeated, the first row.
    by_berth: list[list[Row]]
    mentions: Counter[int]


def on_origin(port: Port, plan: api.Plan) -> api.Plan:
    return port.origin.moved(plan, ["start_minutes"])


def _visits(port: Port, plan: api.Plan) -> PlanTable[api.Visit]:
    return PlanTable(plan, "visits", {"vessel_id": port.vessels.number, "berth_id": port.berths.number})


def read_queues(port: Port, plan: api.Plan) -> Queues:
    faults, queues = Faults(), Queues([[] for _ in port.berths.ids], Counter())
    for visit in _visits(port, plan).read(faults):
        (vessel, berth), (start, position) = visit.numbers, _place(visit.path, visit.message, faults)
        queues.mentions[vessel] += 1
        if not visit.is_repeat:
            queue = queues.by_berth[berth]
            if queue and (position is None) != (queue[0].position is None):
                advice = f"give it for all visits to berth {quote(port.berths.ids[berth])} or for none"
                faults.add(f"{visit.path}.position", advice)
            queue.append(Row(vessel, start, position))
    faults.raise_any()
    for queue in queues.by_berth:
        timed = all(row.start is not None for row in queue)
        queue.sort(key=lambda row: (row.start if timed else 0, row.position or 0))
        # What has started comes first, wherever its row stands.
        queue.sort(key=lambda row: port.started[row.vessel].start if row.vessel in port.started else _MAX_START)
    return queues


def adopt(port: Port, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    """An initial plan without the rows that name a vessel or a berth which has gone."""
    faults, known = Faults(), _visits(port, on_origin(port, plan)).keep(repeats=True)
    for at, visit in enumerate(plan.visits):
        _place(f"visits[{at}]", visit, faults)
    faults.raise_any()
    kept = port.origin.stamp(api.Plan(visits=known.rows))
    unplaced = {visit.berth_id for visit in kept.visits if not visit.HasField("position")}
    mixed = [visit for visit in kept.visits if visit.berth_id in unplaced and visit.HasField("position")]
    for visit in mixed:
        visit.ClearField("position")
    text = "The initial plan's positions were dropped at berths where some visits have none."
    notices = [note("start_positions_dropped", text, dict.fromkeys(row.berth_id for row in mixed))] if mixed else []
    return kept, notices + dropped_rows(known)


def _place(path: str, visit: api.Visit, faults: Faults) -> tuple[float | None, int | None]:
    timed, placed = visit.HasField("start_minutes"), visit.HasField("position")
    return (
        faults.number(path, visit, "start_minutes", least=-_MAX_START, most=_MAX_START) if timed else None,
        int(faults.number(path, visit, "position")) if placed else None,
    )
