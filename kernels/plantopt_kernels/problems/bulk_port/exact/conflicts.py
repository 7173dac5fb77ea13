"""Why no plan exists, in the caller's own words."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.assessment import figure, violation
from plantopt_kernels.problems.bulk_port.arrays import PortArrays, usable
from plantopt_kernels.problems.bulk_port.exact.bounds import overload
from plantopt_kernels.problems.bulk_port.instance.fit import reasons
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.validation import quote

_MOST_LISTED = 50


def without_berth(port: Port) -> list[common.Violation]:
    """The vessels that fit no berth, with the reason for each berth."""
    conflicts = []
    unfit = (vessel for vessel in np.flatnonzero(~usable(port).any(axis=1)).tolist() if vessel not in port.started)
    for vessel in islice(unfit, _MOST_LISTED):
        name, pin = port.vessels.ids[vessel], port.pins.get(vessel)
        clauses = [
            f"At {quote(port.berths.ids[berth])} it {'; it '.join(why for *_, why in reasons(port, vessel, berth))}."
            for berth in ([pin.berth] if pin else range(len(port.berths.ids)))
        ]
        lead = "does not fit the berth that it is pinned to" if pin else "fits no berth"
        ids = [name, port.berths.ids[pin.berth]] if pin else [name]
        conflicts.append(
            violation("pin" if pin else "no_berth", ids, 1, f"Vessel {quote(name)} {lead}. {' '.join(clauses)}")
        )
    return conflicts


def evident(port: Port, arrays: PortArrays, least_makespan: int) -> list[common.Violation]:
    """Those that need no search."""
    start, departure = arrays.alone()
    overrun = arrays.overruns(np.arange(len(arrays.vessel)), start, departure)
    conflicts = []
    for vessel in np.flatnonzero(arrays.least_by_vessel(overrun))[:_MOST_LISTED].tolist():
        options = np.arange(*arrays.first_option[vessel : vessel + 2])
        best, name = options[overrun[options].argmin()], port.vessels.ids[arrays.number[vessel]]
        berth = port.berths.ids[arrays.berth[best]]
        rule, limit = _tightest_limit(port, arrays, best)
        amount = 1 if rule == "tide" else float(overrun[best])
        nearest = f"it comes nearest at berth {quote(berth)}, from minute {start[best]:,} to {departure[best]:,}"
        text = f"Vessel {quote(name)} {limit}, and cannot even with no other in its way"
        conflicts.append(
            violation(rule, [name, berth], amount, f"{text}." if rule == "tide" else f"{text}: {nearest}.")
        )
    if conflicts:
        return conflicts
    forced = arrays.number[arrays.least_by_vessel(np.where(overrun, 1, arrays.is_move)) > 0]
    if len(forced) > (most := arrays.max_moves):
        text = f"Of the vessels, {len(forced):,} cannot stay at their current berth; at most {most:,} may move."
        return [violation("max_move_count", [port.vessels.ids[at] for at in forced], len(forced) - most, text)]
    if least_makespan > max(port.goal.max_makespan, arrays.last_sailing):
        text = f"The last vessel cannot leave before minute {least_makespan:,}, but the limit is"
        over = least_makespan - port.goal.max_makespan
        return [violation("max_makespan", [], over, f"{text} {figure(port.goal.max_makespan)}.")]
    if crowd := overload(arrays):
        ids = [port.vessels.ids[at] for at in arrays.number[crowd.vessels]]
        text = (
            f"To keep their limits, {len(ids):,} vessels need {crowd.needed:,} min at a berth between minutes "
            f"{crowd.first:,} and {crowd.last:,}, and their berths have {crowd.available:,} min."
        )
        limits = islice(_limits(port, arrays._replace(max_moves=len(ids)), crowd.vessels.tolist()), _MOST_LISTED)
        return [violation("capacity", ids, crowd.needed - crowd.available, text), *limits]
    return []


def limited(arrays: PortArrays) -> Ints:
    """The vessels that cannot simply be served after all the others."""
    return np.unique(arrays.vessel[_is_limited(arrays)])


def described(port: Port, arrays: PortArrays, vessels: Sequence[int]) -> list[common.Violation]:
    """The limits of vessels that cannot all be served."""
    return list(islice(_limits(port, arrays, vessels), 4 * _MOST_LISTED))


def _is_limited(arrays: PortArrays) -> Bools:
    return np.asarray(np.minimum(arrays.last_start, arrays.last_departure) < NEVER // 2)


def _limits(port: Port, arrays: PortArrays, vessels: Sequence[int]) -> Iterator[common.Violation]:
    movable = np.intersect1d(arrays.vessel[arrays.is_move > 0], vessels)
    if len(movable) > arrays.max_moves:
        ids = [port.vessels.ids[number] for number in arrays.number[movable]]
        yield violation("max_move_count", ids, 0, f"At most {arrays.max_moves:,} of the vessels may change berth.")
    is_limited = _is_limited(arrays)
    for vessel in vessels:
        options, name = range(*arrays.first_option[vessel : vessel + 2]), port.vessels.ids[arrays.number[vessel]]
        berths = [port.berths.ids[berth] for berth in arrays.berth[options]]
        where = f"{'berth' if len(berths) == 1 else 'berths'} {', '.join(map(quote, berths))}"
        only = f", and can use only {where}" if len(berths) < len(port.berths.ids) else ""
        for rule, limit in dict.fromkeys(_tightest_limit(port, arrays, each) for each in options if is_limited[each]):
            yield violation(rule, [name, *berths], 0, f"Vessel {quote(name)} {limit}{only}.")


def _tightest_limit(port: Port, arrays: PortArrays, option: int) -> tuple[str, str]:
    """The rule that allows the earliest last start, and what it asks of the vessel."""
    vessel, berth, duration = arrays.vessel[option], arrays.berth[option], arrays.duration[option]
    wait, latest = port.vessels.max_wait[arrays.number[vessel]], port.vessels.latest_departure[arrays.number[vessel]]
    closing, makespan, pin = port.berths.closing[berth], port.goal.max_makespan, arrays.pin[vessel]
    closes = f"must leave berth {quote(port.berths.ids[berth])} before it closes at minute {figure(closing)}"
    limits = [
        (pin, "pin", f"must start at minute {pin:,}"),
        (arrays.arrival[vessel] + wait, "max_wait", f"must wait no more than {figure(wait)} min"),
        (latest - duration, "late_departure", f"must leave by minute {figure(latest)}"),
        (closing - duration, "after_closing", closes),
        (makespan - duration, "max_makespan", f"must leave by the makespan limit of {figure(makespan)}"),
        (arrays.last_start[option], "tide", "must come in and sail before the tide table ends"),
    ]
    return min(limits, key=lambda limit: limit[0])[1:]
