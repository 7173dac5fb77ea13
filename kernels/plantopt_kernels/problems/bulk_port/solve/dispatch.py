"""Line-ups made in one pass: first come, first served, and the completion of a partial one."""

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.bulk_port.check.judge import check
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.quay import Quay
from plantopt_kernels.problems.bulk_port.slots import NEVER


def first_come(quay: Quay) -> Ints:
    return in_order_of(quay, quay.arrival)


def in_order_of(quay: Quay, times: Ints | Floats) -> Ints:
    return _dispatch(quay, np.argsort(times, kind="stable"), np.full(len(quay.number), -1))


def completed(quay: Quay, options: Ints, starts: Ints, joining: Ints) -> Ints:
    """The given vessels keep their berths and order, and the others join at their times in `joining`."""
    wanted, time = np.full(len(quay.number), -1), joining.copy()
    wanted[quay.vessel[options]], time[quay.vessel[options]] = options, starts
    return _dispatch(quay, np.argsort(time, kind="stable"), wanted)


def from_plan(port: Port, quay: Quay, plan: api.Plan) -> Ints:
    vessel, berth, rows = port.vessels.number, port.berths.number, check(port, plan).report.visits
    return _from_visits(port, quay, [(vessel[row.vessel_id], berth[row.berth_id], row.start_minutes) for row in rows])


def from_current(port: Port, quay: Quay) -> Ints:
    arrival, told = port.vessels.arrival, port.current.items()
    visits = [(vessel, berth, arrival[vessel] if start is None else start) for vessel, (berth, start) in told]
    return _from_visits(port, quay, visits)


def _from_visits(port: Port, quay: Quay, visits: list[tuple[int, int, float]]) -> Ints:
    """From rows of vessel, berth and start; those that are no option are left out."""
    waiting = {number: vessel for vessel, number in enumerate(quay.number.tolist())}
    rows = [(quay.option_at[berth, waiting[number]], start) for number, berth, start in visits if number in waiting]
    options, starts = np.array([row for row in rows if row[0] >= 0], np.int64).reshape(-1, 2).T
    return completed(quay, options, starts, quay.arrival)


def _dispatch(quay: Quay, order: Ints, wanted: Ints) -> Ints:
    """Each vessel takes its wanted option, or else the one that keeps its limits and leaves first.

    Pinned starts stand in their berths' queues from the outset. A vessel that would delay one goes after it.
    """
    timed = np.flatnonzero(quay.pin < NEVER)
    pins = quay.first_option[timed[np.lexsort((quay.pin[timed], quay.berth[quay.first_option[timed]]))]]
    berths = np.arange(len(quay.free))
    next_pin, end_of_pins = (np.searchsorted(quay.berth[pins], berths, side) for side in ("left", "right"))
    pin_start, pin_departure = quay.stays(pins, quay.free[quay.berth[pins]])
    pin_cargo = quay.cargo[quay.vessel[pins]]
    free, last_cargo, served = quay.free.copy(), quay.last_cargo.copy(), []
    # Moves that cannot be avoided, and those that are wanted, are set aside first.
    is_moved = np.where(wanted >= 0, quay.is_move[wanted], quay.least_by_vessel(quay.is_move))
    spare_moves = quay.max_moves - int(is_moved.sum())
    for vessel in order[quay.pin[order] == NEVER].tolist():
        options = np.arange(*quay.first_option[vessel : vessel + 2]) if wanted[vessel] < 0 else wanted[[vessel]]
        if spare_moves <= 0 and not is_moved[vessel]:
            options = options[quay.is_move[options] == 0]
        berth, cargo = quay.berth[options], quay.cargo[vessel]
        start, departure = quay.stays(options, free[berth] + quay.cleaning[berth, last_cargo[berth], cargo])
        pin = next_pin[berth]
        ahead = np.flatnonzero(pin < end_of_pins[berth])
        while len(ahead):
            clean = departure[ahead] + quay.cleaning[berth[ahead], cargo, pin_cargo[pin[ahead]]]
            ahead = ahead[clean > pin_start[pin[ahead]]]
            ready = pin_departure[pin[ahead]] + quay.cleaning[berth[ahead], pin_cargo[pin[ahead]], cargo]
            start[ahead], departure[ahead] = quay.stays(options[ahead], ready)
            pin[ahead] += 1
            ahead = ahead[pin[ahead] < end_of_pins[berth[ahead]]]
        best = np.lexsort((departure, quay.overruns(options, start, departure)))[0]
        chosen = berth[best]
        served += [*pins[next_pin[chosen] : pin[best]], options[best]]
        next_pin[chosen], free[chosen], last_cargo[chosen] = pin[best], departure[best], cargo
        spare_moves -= quay.is_move[options[best]] - is_moved[vessel]
    return np.array([*served, *(pin for rest in map(slice, next_pin, end_of_pins) for pin in pins[rest])], np.int64)
