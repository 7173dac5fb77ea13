"""Two formats of the classic job shop: the standard one of OR-Library and JSPLIB, and Taillard's."""

import re
from collections.abc import Sequence

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.problems.distributed_scheduling.fjs import MAX_MACHINES, word_lines
from plantopt.tables.formats.benchmark_text import refuse_line

_NUMBER = re.compile(r"[0-9]{1,15}(\.[0-9]*)?|-1")

Line = tuple[int, list[float]]


def read_jsp(text: str) -> pb.Instance:
    """The numbers of jobs and machines, then a line of (machine, time) pairs for each job.

    A job has a pair for each machine, unless its line ends with `-1 -1`.
    """
    (_, machine_count), lines = _parts(text, header_sizes=(2,), lines_per_job=1)
    routes = []
    for line, numbers in lines:
        closed = numbers[-2:] == [-1, -1]
        if len(numbers) % 2 or not (closed or len(numbers) == 2 * machine_count):
            refuse_line(line, f"a job's line must hold {machine_count} pairs of machine and time")
        pairs = numbers[:-2] if closed else numbers
        routes.append((line, pairs[::2], pairs[1::2]))
    return _instance(machine_count, routes)


def read_taillard(text: str) -> pb.Instance:
    """The numbers of jobs and machines (then seeds and bounds, if any), a matrix of times and one of machines."""
    (job_count, machine_count), lines = _parts(text, header_sizes=(2, 6), lines_per_job=2)
    for line, numbers in lines:
        if len(numbers) != machine_count:
            refuse_line(line, f"each line of times or of machines must hold {machine_count} numbers")
    rows = zip(lines[:job_count], lines[job_count:], strict=True)
    routes = [(line, machines, times) for (_, times), (line, machines) in rows]
    for line, machines, _ in routes:
        if len(set(machines)) != machine_count:
            refuse_line(line, "a job must visit each machine once")
    return _instance(machine_count, routes)


def _parts(text: str, header_sizes: Sequence[int], lines_per_job: int) -> tuple[tuple[int, int], list[Line]]:
    """The two counts, and the lines after them. A line that starts with no number is a title, and is passed over."""
    lines = []
    for line, words in word_lines(text):
        if all(map(_NUMBER.fullmatch, words)):
            lines.append((line, [float(word) for word in words]))
        elif lines and _NUMBER.fullmatch(words[0]):
            stray = next(word for word in words if not _NUMBER.fullmatch(word))
            refuse_line(line, f"{stray[:30]!r} is not a number of 0 or more")
    line, header = lines[0] if lines else (1, [])
    if len(header) not in header_sizes or any(number % 1 or number < 1 for number in header[:2]):
        refuse_line(line, "the first numbers must be those of the jobs and of the machines, on a line of their own")
    job_count, machine_count = map(int, header[:2])
    if machine_count > MAX_MACHINES:
        refuse_line(line, f"the header declares {machine_count:,} machines; it must be 1 to {MAX_MACHINES:,}")
    if len(lines) - 1 != lines_per_job * job_count:
        needed = f"{job_count:,} jobs need {lines_per_job * job_count:,} lines of numbers"
        refuse_line(line, f"{needed}, and {len(lines) - 1:,} follow; a file holds one instance")
    return (job_count, machine_count), lines[1:]


def _instance(machine_count: int, routes: list[tuple[int, list[float], list[float]]]) -> pb.Instance:
    """Machines count from 0 if a machine 0 appears, else from 1. All ids count from 1, as in an `.fjs` file."""
    first = 0 if any(0 in machines for _, machines, _ in routes) else 1
    instance = pb.Instance(machines=[pb.Machine(id=str(number + 1)) for number in range(machine_count)])
    for job, (line, machines, times) in enumerate(routes, 1):
        if not machines or min(times) < 0:
            refuse_line(line, f"job {job} must have operations, with times of 0 or more")
        instance.jobs.add(id=str(job))
        for operation, (machine, time) in enumerate(zip(machines, times, strict=True), 1):
            if machine % 1 or not 0 <= machine - first < machine_count:
                allowed = f"the header's {machine_count} machines, numbered {first} to {first + machine_count - 1}"
                refuse_line(line, f"machine {machine:g} is not one of {allowed}")
            instance.operations.add(job_id=str(job), id=str(operation))
            instance.alternatives.add(
                job_id=str(job), operation_id=str(operation), machine_id=str(int(machine) - first + 1), unit_time=time
            )
    return instance
