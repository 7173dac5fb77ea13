"""List scheduling: first come, first served, and the completion of a partial line-up."""

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.bulk_port.arrays import PortArrays
from plantopt_kernels.problems.bulk_port.check.checker import check
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.slots import NEVER


def first_come(arrays: PortArrays) -> Ints:
    return in_order_of(arrays, arrays.arrival)


def in_order_of(arrays: PortArrays, times: Ints | Floats) -> Ints:
    return _dispatch(arrays, np.argsort(times, kind="stable"), np.full(len(arrays.number), -1))


def completed(arrays: PortArrays, options: Ints, starts: Ints, joining: Ints | int = NEVER) -> Ints:
    """The given vessels keep their berths and order, and the others join at `joining`, by default last."""
    wanted, time = np.full(len(arrays.number), -1), np.full(len(arrays.number), joining)
    wanted[arrays.vessel[options]], time[arrays.vessel[options]] = options, starts
    return _dispatch(arrays, np.argsort(time, kind="stable"), wanted)


def from_plan(port: Port, arrays: PortArrays, plan: api.Plan) -> Ints:
    vessel, berth, rows = port.vessels.number, port.berths.number, check(port, plan).report.visits
    return _from_visits(port, arrays, [(vessel[row.vessel_id], berth[row.berth_id], row.start_minutes) for row in rows])


def from_current(port: Port, arrays: PortArrays) -> Ints:
    arrival, current = port.vessels.arrival, port.current.items()
    visits = [(vessel, berth, arrival[vessel] if start is None else start) for vessel, (berth, start) in current]
    return _from_visits(port, arrays, visits)


def _from_visits(port: Port, arrays: PortArrays, visits: list[tuple[int, int, float]]) -> Ints:
    """From rows of vessel, berth and start; those that are no option are left out."""
    waiting = {number: vessel for vessel, number in enumerate(arrays.number.tolist())}
    rows = [(arrays.option_at[berth, waiting[number]], start) for number, berth, start in visits if number in waiting]
    options, starts = np.array([row for row in rows if row[0] >= 0], np.int64).reshape(-1, 2).T
    return completed(arrays, options, starts, arrays.arrival)


def _dispatch(arrays: PortArrays, order: Ints, wanted: Ints) -> Ints:
    """Each vessel takes its wanted option, or else the one that keeps its limits and leaves first.

    Pinned starts stand in their berths' queues from the outset. A vessel that would delay one goes after it.
    """
    timed = np.flatnonzero(arrays.pin < NEVER)
    pins = arrays.first_option[timed[np.lexsort((arrays.pin[timed], arrays.berth[arrays.first_option[timed]]))]]
    berths = np.arange(len(arrays.free))
    next_pin, end_of_pins = (np.searchsorted(arrays.berth[pins], berths, side) for side in ("left", "right"))
    pin_start, pin_departure = arrays.stays(pins, arrays.free[arrays.berth[pins]])
    pin_cargo = arrays.cargo[arrays.vessel[pins]]
    free, last_cargo, served = arrays.free.copy(), arrays.last_cargo.copy(), []
    # Moves that cannot be avoided, and those that are wanted, are set aside first.
    is_moved = np.where(wanted >= 0, arrays.is_move[wanted], arrays.least_by_vessel(arrays.is_move))
    spare_moves = arrays.max_moves - int(is_moved.sum())
    for vessel in cancellable(order[arrays.pin[order] == NEVER].tolist()):
        options = np.arange(*arrays.first_option[vessel : vessel + 2]) if wanted[vessel] < 0 else wanted[[vessel]]
        if spare_moves <= 0 and not is_moved[vessel]:
            options = options[arrays.is_move[options] == 0]
        berth, cargo = arrays.berth[options], arrays.cargo[vessel]
        start, departure = arrays.stays(options, free[berth] + arrays.cleaning[berth, last_cargo[berth], cargo])
        pin = next_pin[berth]
        ahead = np.flatnonzero(pin < end_of_pins[berth])
        while len(ahead):
            clean = departure[ahead] + arrays.cleaning[berth[ahead], cargo, pin_cargo[pin[ahead]]]
            ahead = ahead[clean > pin_start[pin[ahead]]]
            ready = pin_departure[pin[ahead]] + arrays.cleaning[berth[ahead], pin_cargo[pin[ahead]], cargo]
            start[ahead], departure[ahead] = arrays.stays(options[ahead], ready)
            pin[ahead] += 1
            ahead = ahead[pin[ahead] < end_of_pins[berth[ahead]]]
            # A berth at which it already leaves later than at a settled one is not followed past more pins.
            is_settled = arrays.overruns(options, start, departure) == 0
            is_settled[ahead] = False
            ahead = ahead[departure[ahead] <= departure[is_settled].min(initial=2 * NEVER)]
        best = np.lexsort((departure, arrays.overruns(options, start, departure)))[0]
        chosen = berth[best]
        served += [*pins[next_pin[chosen] : pin[best]], options[best]]
        next_pin[chosen], free[chosen], last_cargo[chosen] = pin[best], departure[best], cargo
        spare_moves -= arrays.is_move[options[best]] - is_moved[vessel]
    return np.array([*served, *(pin for rest in map(slice, next_pin, end_of_pins) for pin in pins[rest])], np.int64)
