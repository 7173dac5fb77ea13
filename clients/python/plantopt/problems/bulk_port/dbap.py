"""The DBAP benchmark format: whole numbers apart by white space, wherever the lines break."""

import re

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as pb
from plantopt.tables.formats.benchmark_text import refuse_line

NOT_ALLOWED = 99_999
_WHOLE = re.compile(r"[0-9]{1,9}(\.0*)?")


def read_dbap(text: str) -> pb.Instance:
    """One unit of time is a minute. Vessels and berths get the ids "1", "2", ...

    The file holds n and m, n arrivals, m opening times, n rows of m handling times, m closing times, n latest
    departures and n weights. The weights may be missing.
    """
    numbers, lines = _numbers(text)
    if len(numbers) < 2 or not all(numbers[:2]):
        refuse_line(
            lines[0] if lines else 1, "the file must begin with the numbers of vessels and of berths, both above 0"
        )
    n, m = numbers[:2]
    sizes = {"arrivals": n, "opening times": m, "handling times": n * m, "closing times": m, "latest departures": n}
    parts, at = [], 2
    for name, size in sizes.items():
        if len(numbers) < at + size:
            refuse_line(lines[-1], f"the file ends after {len(numbers) - at:,} of its {size:,} {name}")
        parts.append(numbers[at : at + size])
        at += size
    arrivals, openings, handling, closings, departures = parts
    if len(weights := numbers[at:]) not in (0, n):
        refuse_line(lines[at], f"{len(weights):,} numbers follow the latest departures; the weights would be {n:,}")

    instance = pb.Instance()
    for berth, (opening, closing) in enumerate(zip(openings, closings, strict=True), 1):
        instance.berths.add(id=str(berth), free_from_minutes=opening, closing_minutes=closing)
    for vessel, (arrival, latest) in enumerate(zip(arrivals, departures, strict=True)):
        name, weight = str(vessel + 1), weights[vessel] if weights else None
        instance.vessels.add(id=name, arrival_minutes=arrival, latest_departure_minutes=latest, weight=weight)
        times = handling[vessel * m : (vessel + 1) * m]
        if not 0 < min(times) < NOT_ALLOWED:
            fault = "is allowed at no berth" if min(times) else "has a handling time of 0"
            refuse_line(lines[2 + n + m + vessel * m], f"vessel {name} {fault}")
        for berth, minutes in enumerate(times, 1):
            if minutes < NOT_ALLOWED:
                instance.handling_times.add(vessel_id=name, berth_id=str(berth), handling_minutes=minutes)
    return instance


def _numbers(text: str) -> tuple[list[int], list[int]]:
    """The numbers, and the line of each. Ctrl-Z is DOS's end of file."""
    numbers, lines = [], []
    for line, content in enumerate(text.lstrip("\ufeff").rstrip().rstrip("\x1a").splitlines(), 1):
        for word in content.split():
            if not _WHOLE.fullmatch(word):
                refuse_line(line, f"a DBAP file holds only whole numbers, 0 or more, not {word[:30]!r}")
            numbers.append(int(float(word)))
            lines.append(line)
    return numbers, lines
