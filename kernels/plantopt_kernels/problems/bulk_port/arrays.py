"""The port as the search sees it: flat arrays over the vessels that have not started.

An option is one vessel at one berth that it may use. A line-up is an option for each vessel, in order of service.
"""

from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.bulk_port.instance.port import MINUTES_A_DAY, Port
from plantopt_kernels.problems.bulk_port.slots import ALWAYS, NEVER, Slot, SlotFinder

Number = TypeVar("Number", np.int64, np.float64)


class PortArrays(NamedTuple):
    # By vessel.
    number: Ints  # in the port
    first_option: Ints  # one longer than the vessels
    arrival: Ints
    cargo: Ints
    pin: Ints  # the pinned start, or NEVER
    promised: Ints  # the start in the current plan, or NEVER
    slope: Floats
    late_slope: Floats
    due: Floats
    # By option.
    vessel: Ints
    berth: Ints
    release: Ints
    duration: Ints
    last_start: Ints
    last_departure: Ints
    is_move: Ints
    fixed_cost: Floats
    calendar: Ints  # which list of slots; 0 is the one that allows any start
    # By berth.
    free: Ints
    last_cargo: Ints
    cleaning: Ints  # [berth, cargo before, cargo after]
    option_at: Ints  # [berth, vessel], or -1
    # The lists of slots, one after another.
    first_slot: Ints  # one longer than the lists
    slot_key: Ints  # its list << 32, plus its last start
    slot_first: Ints
    slot_sailing: Ints
    max_moves: int
    delay_cost: float
    # Whether a vessel's cost runs until its handling ends, rather than until it leaves.
    costs_until_end: bool
    # The cost and the last departure of the vessels that have started.
    sunk_cost: float
    last_sailing: int

    def stays(self, option: Ints, berth_ready: Ints) -> tuple[Ints, Ints]:
        """The earliest start, and the departure that follows from it."""
        start = np.maximum(berth_ready, self.release[option])
        if len(self.slot_key) == 1:
            return start, start + self.duration[option]
        slot = np.searchsorted(self.slot_key, (self.calendar[option] << 32) + start)
        start = np.maximum(start, self.slot_first[slot])
        return start, np.maximum(start + self.duration[option], self.slot_sailing[slot])

    def costs(self, option: Ints, start: Ints, departure: Ints) -> Floats:
        """No cost ever falls as the start gets later, so the earliest start is always best."""
        vessel = self.vessel[option]
        past = (start + self.duration[option] if self.costs_until_end else departure) - self.due[vessel]
        cost: Floats = self.fixed_cost[option] + self.slope[vessel] * past
        if self.costs_until_end:
            cost += self.late_slope[vessel] * np.maximum(past, 0)
        if self.delay_cost:
            cost += self.delay_cost * np.maximum(start - self.promised[vessel], 0)
        return cost

    def overruns(self, option: Ints, start: Ints, departure: Ints) -> Ints:
        over: Ints = np.maximum(start - self.last_start[option], 0)
        return np.asarray(over + np.maximum(departure - self.last_departure[option], 0))

    def feasible_costs(self, option: Ints, start: Ints, departure: Ints) -> Floats:
        return np.where(self.overruns(option, start, departure), np.inf, self.costs(option, start, departure))

    def alone(self) -> tuple[Ints, Ints]:
        """Each option's stay if no other vessel were in its way."""
        return self.stays(np.arange(len(self.vessel)), self.free[self.berth])

    def latest_starts(self) -> Ints:
        """By option: no later start keeps its limits."""
        return np.asarray(np.minimum(self.last_start, self.last_departure - self.duration))

    def ending_by(self, deadline: int) -> "PortArrays":
        return self._replace(last_departure=np.minimum(self.last_departure, deadline))

    def least_by_vessel(self, values: NDArray[Number]) -> NDArray[Number]:
        return np.minimum.reduceat(values, self.first_option[:-1])

    def most_by_vessel(self, values: NDArray[Number]) -> NDArray[Number]:
        return np.maximum.reduceat(values, self.first_option[:-1])

    def groups(self) -> Ints:
        """By berth: the first of the berths that it shares vessels with, directly or through others."""
        usable = (self.option_at >= 0).astype(np.float32)
        linked = usable @ usable.T + np.eye(len(usable)) > 0
        for _ in range(len(linked).bit_length()):
            linked = linked @ linked
        return np.asarray(linked.argmax(axis=1))

    def berth_order(self) -> Ints:
        """The berths group by group, so that the exact methods finish one group before they begin the next."""
        return np.argsort(self.groups(), kind="stable")

    @property
    def minute_cost(self) -> float:
        """What a minute's wait costs a typical vessel."""
        return float(np.mean(self.slope + np.maximum(self.late_slope, 0) / 2)) + self.delay_cost / 2 or 1.0

    @property
    def usual_duration(self) -> float:
        return float(self.least_by_vessel(self.duration).mean())


class LineUp(NamedTuple):
    """A timed plan. Its arrays go by berth, then in order of service."""

    option: Ints
    start: Ints
    departure: Ints
    # Without the vessels that have started.
    cost: float
    makespan: int
    # Minutes past limits, and moves past theirs; 0 if it is feasible.
    excess: int


def usable(port: Port) -> Bools:
    """By vessel and berth: where a vessel that has not started may go."""
    allowed = port.fit.eligible.copy()
    for vessel, pin in port.pins.items():
        allowed[vessel] &= (np.arange(allowed.shape[1]) == pin.berth) & (vessel not in port.started)
    return allowed


def arrays_of(port: Port) -> PortArrays:
    vessels, berths, goal = port.vessels, port.berths, port.goal
    number = np.array([each for each in range(len(vessels.ids)) if each not in port.started], np.int64)
    allowed = usable(port)[number]
    vessel, berth = (np.ascontiguousarray(each, np.int64) for each in np.nonzero(allowed))
    option_at = np.full(allowed.T.shape, -1)
    option_at[berth, vessel] = np.arange(len(vessel))
    own = number[vessel]
    duration = port.fit.handling[own, berth]

    pin, promised, current_berth = (np.full(len(vessels.ids), fill) for fill in (NEVER, NEVER, -1))
    for times, bookings in ((pin, port.pins), (promised, port.current)):
        for each, booking in bookings.items():
            times[each] = NEVER if booking.start is None else booking.start
    current_berth[list(port.current)] = [booking.berth for booking in port.current.values()]
    is_move = ((current_berth[own] >= 0) & (current_berth[own] != berth)).astype(np.int64)
    release = np.maximum(np.maximum(vessels.arrival, port.now), np.where(pin < NEVER, pin, -NEVER))

    free, last_cargo = _whole(berths.free_from), port.cleanings.last_cargo.copy()
    for stay in port.started.values():
        free[stay.berth] = max(free[stay.berth], stay.departure)
        last_cargo[stay.berth] = port.cleanings.vessel_cargo[stay.vessel]

    slope, late_slope, due, per_handling_minute = cost_rates(port, goal.sum_name)
    calendar, last_slot, first_slot, slots = _calendars(port, own, berth, duration)
    return PortArrays(
        number=number,
        first_option=np.concatenate([[0], np.cumsum(allowed.sum(axis=1))]),
        arrival=_whole(vessels.arrival[number]),
        cargo=port.cleanings.vessel_cargo[number],
        pin=pin[number],
        promised=promised[number],
        slope=slope[number],
        late_slope=late_slope[number],
        due=due[number],
        vessel=vessel,
        berth=berth,
        release=_whole(release[own]),
        duration=duration,
        last_start=_whole(np.minimum(np.minimum(vessels.arrival + vessels.max_wait, pin)[own], last_slot)),
        last_departure=_whole(
            np.minimum(vessels.latest_departure[own], berths.closing[berth]).clip(None, goal.max_makespan)
        ),
        is_move=is_move,
        fixed_cost=per_handling_minute[own] * duration + goal.move_cost * is_move,
        calendar=calendar,
        free=free,
        last_cargo=last_cargo,
        cleaning=port.cleanings.minutes,
        option_at=option_at,
        first_slot=first_slot,
        slot_key=(np.repeat(np.arange(len(first_slot) - 1), np.diff(first_slot)) << 32) + slots[:, 1],
        slot_first=slots[:, 0].copy(),
        slot_sailing=slots[:, 2].copy(),
        max_moves=int(min(goal.max_moves, len(number))),
        delay_cost=float(goal.delay_cost),
        costs_until_end=goal.sum_name == "net_demurrage",
        sunk_cost=sunk_cost(port, goal.sum_name),
        last_sailing=int(max((stay.departure for stay in port.started.values()), default=-NEVER)),
    )


def cost_rates(port: Port, sum_name: str) -> tuple[Floats, Floats, Floats, Floats]:
    """By vessel: the cost of each minute past `due`, its rise after `due`, `due`, and that of a minute of handling."""
    vessels, zeros = port.vessels, np.zeros(len(port.priority))
    if sum_name == "net_demurrage":
        despatch, demurrage = vessels.despatch / MINUTES_A_DAY, vessels.demurrage / MINUTES_A_DAY
        return despatch, demurrage - despatch, vessels.laytime_start + vessels.laytime, zeros
    slope = zeros + 1 if sum_name == "total_service" else port.priority
    return slope, zeros, vessels.arrival, 1 - slope if sum_name == "weighted_waiting" else zeros


def sunk_cost(port: Port, sum_name: str) -> float:
    slope, late_slope, due, per_handling_minute = cost_rates(port, sum_name)
    total = 0.0
    for vessel, _, start, end, departure in port.started.values():
        past = (end if sum_name == "net_demurrage" else departure) - due[vessel]
        total += slope[vessel] * past + late_slope[vessel] * max(past, 0) + per_handling_minute[vessel] * (end - start)
    return float(total)


def line_up(arrays: PortArrays, options: Ints) -> LineUp:
    """Starts each vessel as early as it can: the first of every berth, then the second, and so on."""
    option = np.asarray(options, np.int64)
    option = option[np.argsort(arrays.berth[option], kind="stable")]
    berth, cargo = arrays.berth[option], arrays.cargo[arrays.vessel[option]]
    at = np.flatnonzero(np.diff(berth, prepend=-1))
    before = np.roll(cargo, 1)
    before[at] = arrays.last_cargo[berth[at]]
    cleaning, has_next = arrays.cleaning[berth, before, cargo], np.diff(berth, append=-1) == 0
    start, departure, free = np.zeros_like(option), np.zeros_like(option), arrays.free[berth[at]]
    while len(at):
        start[at], departure[at] = arrays.stays(option[at], free + cleaning[at])
        at = at[has_next[at]] + 1
        free = departure[at - 1]
    cost = float(arrays.costs(option, start, departure).sum())
    excess = arrays.overruns(option, start, departure).sum() + max(arrays.is_move[option].sum() - arrays.max_moves, 0)
    return LineUp(option, start, departure, cost, int(departure.max(initial=arrays.last_sailing)), int(excess))


def plan_of(port: Port, arrays: PortArrays, options: Ints) -> api.Plan:
    """An order for each berth. The checker times it."""
    visits = [(stay.vessel, stay.berth) for stay in port.started.values()]
    visits += zip(arrays.number[arrays.vessel[options]].tolist(), arrays.berth[options].tolist(), strict=True)
    plan = api.Plan()
    for vessel, berth in visits:
        plan.visits.add(vessel_id=port.vessels.ids[vessel], berth_id=port.berths.ids[berth])
    return plan


def _whole(times: Floats) -> Ints:
    return np.asarray(np.clip(times, -NEVER // 2, NEVER), np.int64)


def _calendars(port: Port, vessel: Ints, berth: Ints, duration: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Each option's list of slots and its last start; where each list begins; and the slots. Like options share one."""
    closures, heights = port.calendar.closures, np.unique([0.0, *(tide.height for tide in port.calendar.tides)])
    # What matters of a vessel's draft is the lowest tide that will do; and of a berth, its closures.
    rise_in, rise_out = (
        heights[np.searchsorted(heights, each[vessel, berth])] for each in (port.fit.rise_in, port.fit.rise_out)
    )
    like_berth = np.array([closures.index(periods) for periods in closures])[berth]
    needs_an_end = np.array([bool(periods) for periods in closures])[berth] | (rise_out > 0)
    calendar, last_starts, first_slot, slots = np.zeros_like(berth), [NEVER], [0, 1], [ALWAYS]
    finder, known, duration = (
        SlotFinder(port.calendar),
        dict[tuple[int, int, float, float], int](),
        duration * needs_an_end,
    )
    for option in cancellable(np.flatnonzero(needs_an_end | (rise_in > 0)).tolist()):
        kind = (like_berth.item(option), duration.item(option), rise_in.item(option), rise_out.item(option))
        if kind not in known:
            known[kind] = len(last_starts)
            found, last = finder.slots(*kind)
            slots += found
            first_slot.append(len(slots))
            last_starts.append(last)
        calendar[option] = known[kind]
    return calendar, np.array(last_starts)[calendar], np.array(first_slot), _table(slots)


def _table(slots: list[Slot]) -> Ints:
    """Several times faster than np.array, which inspects each named tuple."""
    return np.fromiter(chain.from_iterable(slots), np.int64).reshape(-1, 3)
