"""Operations that are numbered 30, 10, 20, as a routing's are, run in the order of their numbers."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.notices import Notice, note
from plantopt.text import first_few, step_number


def number_steps(operations: Sequence[pb.Operation], given: Collection[str]) -> Iterator[Notice]:
    """For a sheet with no sequence column. Saved requests all have that column, and their rows are in order."""
    routes, sorted_jobs = defaultdict[str, list[pb.Operation]](list), []
    for row in () if "sequence" in given else operations:
        routes[row.job_id].append(row)
    for job_id, route in routes.items():
        numbers = [number for row in route if (number := step_number(row.id))]
        if len(numbers) == len(route) and numbers != sorted(numbers):
            sorted_jobs.append(job_id)
            for place, at in enumerate(sorted(range(len(route)), key=numbers.__getitem__), 1):
                route[at].sequence = place
    if sorted_jobs:
        text = "the operations of these jobs run in the order of their numbers, not of their rows"
        yield note("operations_sorted", f"{text}: {first_few(sorted_jobs, 5)}", sorted_jobs)
