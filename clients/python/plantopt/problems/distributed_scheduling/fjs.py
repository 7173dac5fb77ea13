"""The FJSPLIB `.fjs` format: a header line, then each job's operations as counted (machine, time) pairs."""

import re
from collections.abc import Iterator

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.errors import FieldError, InvalidInputError
from plantopt.tables.formats.benchmark_text import NUMBER, refuse_line

# Declared machines need not be used, so the file's length does not bound them. This is the service's own limit.
MAX_MACHINES = 2_000

_WHOLE = re.compile(r"[0-9]{1,15}(\.0*)?")
_BASE_COMMENT = re.compile(r"^[ \t]*#[ \t]*first[ _-]machine[ \t]*[:=]?[ \t]*([01])\s*$", re.IGNORECASE | re.MULTILINE)


def read_fjs(text: str, first_machine: int | None = None) -> pb.Instance:
    """The instance in a `.fjs` file. Jobs, machines and each job's operations get the ids "1", "2", ...

    Machines count from 0 if a machine 0 appears, else from 1. `first_machine`, or else a line
    `# first machine: 0` in the file, overrides that guess.
    """
    if first_machine not in (None, 0, 1):
        raise ValueError("first_machine must be 0 or 1")
    if first_machine is None and (comment := _BASE_COMMENT.search(text)):
        first_machine = int(comment[1])
    lines = list(word_lines(text))
    job_count, machine_count = _header(lines)
    instance = pb.Instance(machines=[pb.Machine(id=str(number + 1)) for number in range(machine_count)])
    tokens = _Tokens(lines)
    uses = [use for job in range(job_count) for use in _read_job(tokens, str(job + 1), instance)]
    tokens.expect_end(job_count)

    if first_machine is None:
        first_machine = 0 if any(machine == 0 for machine, _ in uses) else 1
    last_machine = first_machine + machine_count - 1
    allowed = f"the header's {machine_count} machines, numbered {first_machine} to {last_machine}"
    strays = sorted({(line, machine) for machine, line in uses if not first_machine <= machine <= last_machine})
    if strays:
        raise InvalidInputError(
            [FieldError("", f"machine {machine} is not one of {allowed}", f"line {n}") for n, machine in strays[:50]]
        )
    for alternative, (machine, _) in zip(instance.alternatives, uses, strict=True):
        alternative.machine_id = str(machine - first_machine + 1)
    return instance


def word_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and words of each line that has any. `#` starts a comment; Ctrl-Z is DOS's end of file."""
    for number, line in enumerate(text.lstrip("\ufeff").rstrip("\x1a").splitlines(), 1):
        if words := line.partition("#")[0].split():
            yield number, words


def _header(lines: list[tuple[int, list[str]]]) -> tuple[int, int]:
    if not lines:
        refuse_line(1, "the file is empty")
    line, words = lines[0]
    if not 2 <= len(words) <= 3 or not all(_WHOLE.fullmatch(word) for word in words[:2]):
        refuse_line(
            line, "the first line must hold the number of jobs, the number of machines and at most one more number"
        )
    job_count, machine_count = (int(float(word)) for word in words[:2])
    if not 1 <= machine_count <= MAX_MACHINES:
        refuse_line(line, f"the header declares {machine_count:,} machines; it must be 1 to {MAX_MACHINES:,}")
    number_count = sum(len(words) for _, words in lines[1:])
    if not 1 <= job_count <= number_count:
        refuse_line(line, f"the header declares {job_count:,} jobs, and {number_count:,} numbers follow it")
    return job_count, machine_count


class _Tokens:
    """The numbers after the header, wherever the lines break."""

    def __init__(self, lines: list[tuple[int, list[str]]]) -> None:
        self._words = ((line, word) for line, words in lines[1:] for word in words)
        self.line = lines[0][0]

    def _take(self, pattern: re.Pattern[str], what: str, kind: str) -> float:
        self.line, word = next(self._words, (self.line, ""))
        if not word:
            refuse_line(self.line, f"the file ends before {what}")
        if not pattern.fullmatch(word):
            refuse_line(self.line, f"{what} must be {kind}, not {word[:30]!r}")
        return float(word)

    def whole(self, what: str) -> int:
        return int(self._take(_WHOLE, what, "a whole number"))

    def count(self, what: str) -> int:
        if not (count := self.whole(what)):
            refuse_line(self.line, f"{what} is 0; it must be 1 or more")
        return count

    def time(self, what: str) -> float:
        return self._take(NUMBER, what, "a number, 0 or more")

    def expect_end(self, job_count: int) -> None:
        if rest := next(self._words, None):
            refuse_line(rest[0], f"{rest[1][:30]!r} follows the last of the header's {job_count} jobs")


def _read_job(tokens: _Tokens, job: str, instance: pb.Instance) -> Iterator[tuple[int, int]]:
    """Add one job's rows. Yields each alternative's machine number and line: its id waits for the whole file."""
    instance.jobs.add(id=job)
    for index in range(tokens.count(f"the operation count of job {job}")):
        operation = str(index + 1)
        where = f"job {job}, operation {operation}"
        instance.operations.add(job_id=job, id=operation)
        seen = set()
        for _ in range(tokens.count(f"the machine count of {where}")):
            machine = tokens.whole(f"a machine of {where}")
            if machine in seen:
                refuse_line(tokens.line, f"{where} lists machine {machine} twice")
            seen.add(machine)
            yield machine, tokens.line
            instance.alternatives.add(job_id=job, operation_id=operation, unit_time=tokens.time(f"a time of {where}"))
