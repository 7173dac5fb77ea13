"""The `.alb` and `.IN2` files of simple assembly line balancing. The profit is minus the number of stations."""

import re

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as pb
from plantopt.tables.formats.benchmark_text import refuse_line

# The service's own limits.
MAX_TASKS, MAX_STATIONS, MAX_TIME = 5_000, 1_000, 1_000_000

Lines = list[tuple[int, str]]

_WHOLE = re.compile(r"[0-9]{1,9}")
_NUMBER = re.compile(r"[0-9]{1,15}(\.[0-9]*)?")
_PAIR = re.compile(r"(-?[0-9]{1,9})\s*[,;\s]\s*(-?[0-9]{1,9})")
_CYCLE_COMMENT = re.compile(r"#\s*cycle(?:[ _-]time)?\s*[:=]?\s*(\S+)", re.IGNORECASE)
_NEEDED = ("number of tasks", "task times")
# A file for the shortest cycle has a number of stations in place of a cycle time; it is only a limit here.
_OPTIONAL = ("cycle time", "order strength", "precedence relations", "number of stations")


def read_alb(text: str) -> pb.Instance:
    """Tasks and stations get the ids "1", "2", ...; the one model is "1"."""
    sections: dict[str, Lines] = {}
    for line, content in _lines(text):
        if content.startswith("<"):
            name = " ".join(content.strip("<>").lower().split())
            if name == "end":
                break
            if name in sections or name not in (*_NEEDED, *_OPTIONAL):
                refuse_line(
                    line, f"the section {content[:40]!r} {'comes twice' if name in sections else 'is not supported'}"
                )
            sections[name] = body = []
        elif not sections:
            refuse_line(line, "an .alb file starts with a section such as <number of tasks>")
        else:
            body.append((line, content))
    else:
        refuse_line(len(text.splitlines()) or 1, "the file has no <end>, so it may be cut short")
    for name in _NEEDED:
        if not sections.get(name):
            refuse_line(1, f"the section <{name}> is missing or empty")
    count = _count(*_only(sections, "number of tasks"), "the number of tasks", MAX_TASKS)
    times: dict[int, float] = {}
    for line, content in sections["task times"]:
        if len(words := content.replace(":", " ").split()) != 2:
            refuse_line(line, f"a task's line must hold its number and its time, not {content[:30]!r}")
        if (task := _count(line, words[0], "a task's number", count)) in times:
            refuse_line(line, f"task {task} has a time already")
        times[task] = _time(line, words[1], f"the time of task {task}")
    if missing := next((task for task in range(1, count + 1) if task not in times), None):
        refuse_line(sections["task times"][-1][0], f"task {missing} of {count} has no time")
    cycle = _time(*_only(sections, "cycle time"), "the cycle time") if sections.get("cycle time") else None
    instance = _instance([times[task] for task in sorted(times)], sections.get("precedence relations", []), cycle)
    if sections.get("number of stations"):
        del instance.stations[_count(*_only(sections, "number of stations"), "the number of stations", MAX_STATIONS) :]
    return instance


def read_in2(text: str, cycle: float | None = None) -> pb.Instance:
    """The format has no cycle time. Give `cycle`, or a line `# cycle time: 41`, or set `cycle_seconds` afterwards."""
    for line, content in enumerate(text.splitlines(), 1):
        if cycle is None and (comment := _CYCLE_COMMENT.fullmatch(content.strip("\ufeff \t"))):
            cycle = _time(line, comment[1], "the cycle time")
    if not (lines := _lines(text)):
        refuse_line(1, "the file is empty")
    count = _count(*lines[0], "the number of tasks", MAX_TASKS)
    if len(lines) <= count:
        refuse_line(lines[-1][0], f"the file ends before the time of task {len(lines)} of {count}")
    times = []
    for task, (line, content) in enumerate(lines[1 : count + 1], 1):
        if "," in content:
            refuse_line(line, f"the precedences begin before the time of task {task} of {count}")
        times.append(_time(line, content, f"the time of task {task}"))
    return _instance(times, lines[count + 1 :], cycle)


def _instance(times: list[float], pairs: Lines, cycle: float | None) -> pb.Instance:
    instance = pb.Instance(spot_seconds=1, horizons_per_year=0, cycle_seconds=cycle)
    instance.models.add(id="1", demand=1)
    for task, time in enumerate(times, 1):
        if time.is_integer():
            instance.operations.add(model_id="1", id=str(task), spot_count=int(time))
        else:
            instance.operations.add(model_id="1", id=str(task), time_seconds=time)
        if task <= MAX_STATIONS:
            instance.stations.add(id=str(task), cost=1)
    for line, content in pairs:
        if not (pair := _PAIR.fullmatch(content)):
            refuse_line(line, f"a precedence must be two task numbers such as 1,2, not {content[:30]!r}")
        if pair.groups() == ("-1", "-1"):
            break
        before, after = (str(_count(line, each, "a precedence's task", len(times))) for each in pair.groups())
        instance.precedences.add(model_id="1", before_operation_id=before, after_operation_id=after)
    return instance


def _lines(text: str) -> Lines:
    """The number and content of each line that has any. `#` starts a comment; Ctrl-Z is DOS's end of file."""
    numbered = enumerate(text.lstrip("\ufeff").partition("\x1a")[0].splitlines(), 1)
    return [(number, content) for number, line in numbered if (content := line.partition("#")[0].strip())]


def _only(sections: dict[str, Lines], name: str) -> tuple[int, str]:
    if len(sections[name]) > 1:
        refuse_line(sections[name][1][0], f"the section <{name}> must hold one number")
    return sections[name][0]


def _count(line: int, word: str, what: str, most: int) -> int:
    if not _WHOLE.fullmatch(word) or not 1 <= int(word) <= most:
        refuse_line(line, f"{what} must be a whole number from 1 to {most:,}, not {word[:30]!r}")
    return int(word)


def _time(line: int, word: str, what: str) -> float:
    if not _NUMBER.fullmatch(word) or float(word) > MAX_TIME:
        refuse_line(line, f"{what} must be a number from 0 to {MAX_TIME:,}, not {word[:30]!r}")
    return float(word)
