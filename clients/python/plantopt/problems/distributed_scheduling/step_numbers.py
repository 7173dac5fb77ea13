"""Operations that are numbered 30, 10, 20, as a routing's are, run in the order of their numbers."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.notices import Notice, note
from plantopt.text import first_few

# Any other prefix may name a machine or a process, whose numbers say nothing of the order.
_NUMBERED = re.compile(r"(?:op|oper|operation|step|avo)?[ ._#-]*(\d{1,15}(?:[.,]\d{1,6})?)[ -]?([a-z]?)", re.IGNORECASE)


@lru_cache(maxsize=1024)
def _number(operation_id: str) -> tuple[float, str] | None:
    found = _NUMBERED.fullmatch(operation_id)
    return (float(found[1].replace(",", ".")), found[2].lower()) if found else None


def out_of_order(operations: Sequence[pb.Operation]) -> dict[str, list[pb.Operation]]:
    """The jobs with no sequence whose operations are all numbered, but not in rising order. Their rows, by number."""
    # Most routings are in order, and finding that out needs no list of their rows.
    last: dict[str, tuple[float, str]] = {}
    routes: dict[str, list[pb.Operation]] = {}
    for row in operations:
        if number := _number(row.id):
            if number < last.get(job_id := row.job_id, number):
                routes[job_id] = []
            last[job_id] = number
    for row in operations if routes else ():
        if row.job_id in routes:
            routes[row.job_id].append(row)
    found = {}
    for job_id, route in routes.items():
        numbers = [number for row in route if (number := _number(row.id))]
        if len(numbers) == len(route) and not any(row.HasField("sequence") for row in route):
            found[job_id] = [route[at] for at in sorted(range(len(route)), key=numbers.__getitem__)]
    return found


def number_steps(operations: Sequence[pb.Operation], given: Collection[str]) -> Iterator[Notice]:
    """For a sheet with no sequence column. Saved requests all have that column, and their rows are in order."""
    if "sequence" in given or not (routes := out_of_order(operations)):
        return
    for route in routes.values():
        for place, row in enumerate(route, 1):
            row.sequence = place
    text = (
        f"the operations of these jobs run in the order of their numbers, not of their rows: {first_few([*routes], 5)}"
    )
    yield note("operations_sorted", text, routes)
