"""What keeps a vessel from a berth that is empty: tides, closures and cleaning."""

import math
from collections.abc import Iterable
from itertools import product

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.bulk_port.instance.minutes import Minutes, Rounding
from plantopt_kernels.problems.bulk_port.instance.port import Berths, Calendar, Cleanings, Fit, Tide
from plantopt_kernels.validation import Faults, quote, refuse

MAX_CARGOES = 100
MAX_SLOTS = 1_000_000


def read_calendar(instance: api.Instance, berths: Berths, minutes: Minutes, faults: Faults) -> Calendar:
    def period(path: str, row: api.Tide | api.Closure, first: Rounding, last: Rounding) -> tuple[int, int]:
        if row.end_minutes <= row.start_minutes:
            faults.add(f"{path}.end_minutes", "must be after start_minutes")
        return int(minutes.of(path, row, "start_minutes", first)), int(minutes.of(path, row, "end_minutes", last))

    tides = [
        Tide(*period(f"instance.tides[{at}]", row, math.ceil, math.floor), row.height_m)
        for at, row in enumerate(instance.tides)
    ]
    closures: list[list[tuple[int, int]]] = [[] for _ in berths.ids]
    for at, row in enumerate(instance.closures):
        start, end = closed = period(f"instance.closures[{at}]", row, math.floor, math.ceil)
        for periods in closures[_berths_of(row.berth_id, berths)] if start < end else ():
            periods.append(closed)
    tides = sorted(each for each in tides if each.start <= each.end)
    return Calendar(instance.under_keel_clearance_m, tides, list(map(sorted, closures)))


def limit_slots(fit: Fit, calendar: Calendar) -> None:
    """The search lists, for every vessel at every berth, the stretches in which it can start."""
    by_tide = len(calendar.tides) * int((fit.eligible & ((fit.rise_in > 0) | (fit.rise_out > 0))).sum())
    by_closure = int(fit.eligible.sum(axis=0) @ [len(periods) for periods in calendar.closures])
    if by_tide + by_closure > MAX_SLOTS:
        refuse(
            "instance.tides" if by_tide > by_closure else "instance.closures",
            f"each vessel at each berth that it fits, times the tides and closures that bind it there, makes "
            f"{by_tide + by_closure:,} combinations; the limit is {MAX_SLOTS:,}",
        )


def read_cleanings(instance: api.Instance, berths: Berths, minutes: Minutes, faults: Faults) -> Cleanings:
    aboard, last = [row.cargo for row in instance.vessels], [row.last_cargo for row in instance.berths]
    number = {name: at for at, name in enumerate(dict.fromkeys(["", *aboard, *last] if instance.cleanings else [""]))}
    if len(number) - 1 > MAX_CARGOES:
        faults.add("instance.cleanings", f"can be used with at most {MAX_CARGOES} cargoes, not {len(number) - 1:,}")
        faults.raise_any()
    durations = minutes.column("cleanings", instance.cleanings, "cleaning_minutes", math.ceil)
    rules = zip(instance.cleanings, durations, strict=True)
    table = np.zeros((len(berths.ids), len(number), len(number)), np.int64)
    cargoes = np.arange(len(number))
    for row, duration in cancellable(sorted(rules, key=lambda rule: _precedence(rule[0]))):
        if row.from_cargo in number and row.to_cargo in number:
            before, after, where = number[row.from_cargo], number[row.to_cargo], _berths_of(row.berth_id, berths)
            if before and after:
                table[where, before, after] = duration
            else:
                pairs = np.outer(*(cargoes == named if named else cargoes > 0 for named in (before, after)))
                table[where, pairs & (cargoes[:, None] != cargoes)] = duration
    for field in ("from_cargo", "to_cargo"):
        named = [
            (f"instance.cleanings[{at}].{field}", getattr(row, field)) for at, row in enumerate(instance.cleanings)
        ]
        refuse_near_misses(named, {*aboard, *last}, faults)
    _ask_for_the_way_back(instance, set(aboard), faults)
    return Cleanings(table, *(np.array([number.get(name, 0) for name in each], np.int64) for each in (aboard, last)))


def refuse_near_misses(named: Iterable[tuple[str, str]], cargoes: set[str], faults: Faults) -> None:
    """A table may list cargoes that no vessel carries this week. But with 'Coal' for 'coal', its row would be lost."""
    paths = {name: path for path, name in reversed(list(named))}
    unnamed = {name.strip().casefold(): name for name in sorted(cargoes) if name and name not in paths}
    for name, path in paths.items():
        if meant := unnamed.pop(name.strip().casefold(), None):
            faults.add(path, f"{quote(name)} is also spelt {quote(meant)}, which is another cargo; spell them alike")


def _ask_for_the_way_back(instance: api.Instance, aboard: set[str], faults: Faults) -> None:
    """Half a table of cleanings may mean that the other half is the same, or that it is free."""
    given: dict[tuple[str, str], set[str]] = {}
    for row in instance.cleanings:
        given.setdefault((row.from_cargo, row.to_cargo), set()).add(row.berth_id)

    def has_way_back(row: api.Cleaning) -> bool:
        berths = set().union(*(given.get(pair, ()) for pair in product((row.to_cargo, ""), (row.from_cargo, ""))))
        return bool(berths & {row.berth_id, ""} if row.berth_id else berths)

    pairs = [
        (at, row)
        for at, row in enumerate(instance.cleanings)
        if row.cleaning_minutes and row.from_cargo and row.to_cargo not in ("", row.from_cargo)
    ]
    due = [(at, row) for at, row in pairs if {row.from_cargo, row.to_cargo} <= aboard]
    if due and not any(has_way_back(row) for _, row in pairs):
        at, row = due[0]
        faults.add(
            f"instance.cleanings[{at}]",
            f"no row gives the way back: does {quote(row.to_cargo)} to {quote(row.from_cargo)} take as long? Add that "
            "row, or a row with both cargoes blank and 0 minutes if all other changes need no cleaning",
        )


def _precedence(row: api.Cleaning) -> tuple[bool, bool, bool]:
    return bool(row.berth_id), bool(row.to_cargo), bool(row.from_cargo)


def _berths_of(berth_id: str, berths: Berths) -> slice:
    """The berth that a row names, or all of them."""
    return slice(berths.number[berth_id], berths.number[berth_id] + 1) if berth_id else slice(None)
