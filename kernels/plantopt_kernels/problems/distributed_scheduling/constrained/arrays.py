"""The open work and its constraints, as flat arrays in ticks. Python, Numba and JAX all place operations by them."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.exact.units import Unit, common_unit
from plantopt_kernels.problems.distributed_scheduling.constrained.remainder import Remainder, batch_of
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Mode
from plantopt_kernels.problems.distributed_scheduling.instance.hours import ALWAYS, SLACK, Calendar, union
from plantopt_kernels.problems.distributed_scheduling.instance.resource_profile import ResourceProfile
from plantopt_kernels.problems.distributed_scheduling.ticks import Ticks, to_ticks

# The end of a calendar's last interval. Sums of it and a time still fit in 32 bits.
NEVER = 2**30
# A calendar's index has so many cells, which each name the first interval that ends after the cell begins.
CELLS = 1024
# A pool is split into equal slots, each free from some time on.
_MOST_SLOTS_OF_A_POOL, _MOST_SLOTS = 240, 16_000
_LONGEST_LIST = 2**19


class Arrays(NamedTuple):
    """Each is one-dimensional, and in Python a list. A `first_x` has one more entry than its owners."""

    # By operation. The first ten are as in Ticks.
    job: Any
    previous: Any
    following: Any
    lag: Any
    attached: Any
    family: Any
    pin: Any
    due: Any
    weight: Any
    first_option: Any
    haul_cost: Any
    origin: Any  # for a job's first: the machine that its batch is at, or -1
    not_before: Any
    # In the current plan. Without a row there, -1 and inf; a machine that is gone is -2.
    was_machine: Any
    was_start: Any
    first_feed: Any
    first_fed: Any
    # By feed: the last operation of the job that is waited for. `fed` lists the same pairs from the other side.
    feeder: Any
    feed_lag: Any
    fed: Any
    # By option.
    operation: Any
    machine: Any
    duration: Any
    mode: Any
    next_setup_row: Any  # where the set-ups after it start in `setup`
    # By mode. Calendar 0 is always open.
    setup_calendar: Any
    start_calendar: Any
    run_calendar: Any
    uninterrupted: Any
    first_need: Any
    # By need: its pool's slots in `state`, and how many of them it takes.
    first_slot: Any
    end_slot: Any
    setup_slots: Any
    run_slots: Any
    # By interval, of all calendars in a row; `worked` is its calendar's open time before it.
    opens: Any
    closes: Any
    worked: Any
    interval_index: Any
    cell_shift: int
    machine_calendar: Any
    setup: Any
    travel: Any
    distance: Any
    machine_count: int
    outside: int
    # At the start: when each machine is free, its row of `setup`, its last operation; then each pool's slots, rising.
    state: Any
    settled: Any
    move_cost: float
    delay_cost: float  # for each tick


class Model(NamedTuple):
    remainder: Remainder
    ticks: Ticks
    unit: Unit
    arrays: Arrays
    # Whether the arrays lose nothing of the real rules, so that their optimum is the real one.
    exact: bool

    def as_lists(self) -> Arrays:
        """For Python, which reads lists fastest. A huge table is a memoryview, which needs no copy."""
        return Arrays._make(
            (each.tolist() if each.size <= _LONGEST_LIST else each.data) if isinstance(each, np.ndarray) else each
            for each in self.arrays
        )


def model_of(remainder: Remainder) -> Model:
    whole, shop, constraints = remainder.whole, remainder.shop, remainder.whole.constraints
    kept, number = remainder.operations, {operation: at for at, operation in enumerate(remainder.operations)}
    resources = ResourceProfile(constraints)
    for row in constraints.frozen.values():
        resources.enter(row)
    not_before, feeds = np.full(len(kept), float(constraints.now)), []
    for operation in sorted(constraints.predecessors.keys() & number.keys()):
        for job, lag in constraints.predecessors[operation]:
            if (last := whole.operations.last_of(job)) in number:
                feeds.append((number[operation], number[last], lag))
            elif batch := batch_of(whole, last):
                not_before[number[operation]] = max(not_before[number[operation]], batch.time + lag)
    fed, feeder, feed_lag = np.reshape(feeds, (-1, 3)).T

    machines_of = (
        [pin.machine] if (pin := shop.pins.get(at)) else able for at, able in enumerate(shop.operations.durations)
    )
    option_modes = [
        constraints.mode(kept[at], machine) for at, able in enumerate(cancellable(machines_of)) for machine in able
    ]
    modes = _numbered(option_modes)
    of_machines = [constraints.calendar(machine) for machine in range(len(shop.machines.ids))]
    calendars = _numbered([ALWAYS, *of_machines, *(calendar for mode in modes for calendar in mode[:3])])
    edges = np.concatenate([calendar.edges_from_zero[:-1] for calendar in calendars])
    changes = [time for load in resources.loads for time in load.times[1:-1] if time > constraints.now]
    times = np.concatenate([not_before, edges, changes, remainder.settled[:1]])
    ticks, unit = to_ticks(shop, also=np.append(times, feed_lag), reach=times.max() + feed_lag.sum())

    def up(values: Any) -> Ints:
        return (np.rint(np.asarray(values) / unit.size) if unit.exact else unit.ceil(values)).astype(np.int64)

    _, befores, families = ticks.setup.shape
    count, machine_count = len(kept), len(ticks.release)
    owner = np.repeat(np.arange(count), np.diff(ticks.first_option))
    present = np.array([constraints.present_family.get(machine, befores - 1) for machine in range(machine_count)])
    for row in constraints.frozen.values():
        present[row.machine] = whole.setups.family[row.operation]
    pools, free_slots, pools_exact = _pools(resources, modes, 3 * machine_count, constraints.now)
    promises = [constraints.current_operations.get(each) for each in kept]
    arrays = Arrays(
        **{name: getattr(ticks, name) for name in Arrays._fields[:10]},
        haul_cost=shop.jobs.haul_cost[ticks.job],
        origin=_ints(remainder.origins)[ticks.job],
        not_before=up(not_before),
        was_machine=_ints(-1 if each is None else each.machine if each.machine >= 0 else -2 for each in promises),
        was_start=np.array([math.inf if each is None else each.start for each in promises]) / unit.size,
        first_feed=np.searchsorted(fed, np.arange(count + 1)),
        first_fed=np.searchsorted(np.sort(feeder), np.arange(count + 1)),
        feeder=_ints(feeder),
        feed_lag=up(feed_lag),
        fed=_ints(fed[np.argsort(feeder, kind="stable")]),
        operation=owner,
        machine=ticks.machine,
        duration=ticks.duration,
        mode=_ints(modes[mode] for mode in option_modes),
        next_setup_row=(ticks.profile[ticks.machine] * befores + ticks.family[owner]) * families,
        setup_calendar=_ints(calendars[mode.setup_calendar] for mode in modes),
        start_calendar=_ints(calendars[mode.start_calendar] for mode in modes),
        run_calendar=_ints(calendars[mode.run_calendar] for mode in modes),
        uninterrupted=_ints(mode.uninterrupted for mode in modes),
        **pools,
        **_intervals(calendars, unit),
        machine_calendar=_ints(calendars[calendar] for calendar in of_machines),
        setup=ticks.setup.ravel(),
        travel=ticks.travel.ravel(),
        distance=ticks.distance.ravel(),
        machine_count=machine_count,
        outside=shop.machines.outside,
        state=np.concatenate(
            [ticks.release, (ticks.profile * befores + present) * families, np.full(machine_count, -1), up(free_slots)]
        ),
        settled=np.array([up(remainder.settled[0]), *remainder.settled[1:] / (1, unit.size, 1)]),
        move_cost=float(whole.goal.move_cost),
        delay_cost=whole.goal.delay_cost * unit.size,
    )
    # A slot knows only when it is free for good, and not of a gap before frozen work takes it.
    gapless = not any(any(resources.holds(row)) for row in constraints.frozen.values())
    return Model(remainder, ticks, unit, arrays, unit.exact and pools_exact and gapless)


def _numbered(items: Iterable[Any]) -> dict[Any, int]:
    return {item: number for number, item in enumerate(dict.fromkeys(items))}


def _ints(values: Iterable[Any]) -> Ints:
    return np.fromiter(values, np.int64)


def _intervals(calendars: Iterable[Calendar], unit: Unit) -> dict[str, Any]:
    """Where ticks are not exact, intervals are rounded inwards."""
    rounded = []
    for calendar in cancellable(calendars):
        edges = calendar.edges_from_zero
        opens, closes = edges[0::2], np.minimum(edges[1::2], NEVER * unit.size)
        opens, closes = (
            (np.rint(opens / unit.size), np.rint(closes / unit.size))
            if unit.exact
            else (unit.ceil(opens), unit.floor(closes))
        )
        closes[-1] = NEVER
        rounded.append(union(opens, closes).astype(np.int64).reshape(-1, 2).T)
    shift = max(int(max(opens[-1] for opens, _ in rounded)) // (CELLS - 1), 1).bit_length()
    firsts = np.cumsum([0, *(len(opens) for opens, _ in rounded)])
    cells = np.minimum(np.arange(CELLS) << shift, NEVER - 1)
    index = [
        first + np.searchsorted(closes, cells, "right") for first, (_, closes) in zip(firsts, rounded, strict=False)
    ]
    return {
        "opens": np.concatenate([opens for opens, _ in rounded]),
        "closes": np.concatenate([closes for _, closes in rounded]),
        "worked": np.concatenate([np.cumsum(closes - opens) - (closes - opens) for opens, closes in rounded]),
        "interval_index": np.concatenate(index),
        "cell_shift": shift,
    }


def _pools(
    resources: ResourceProfile, modes: Iterable[Mode], offset: int, now: float
) -> tuple[dict[str, Any], list[float], bool]:
    """The needs, when each slot is free, and whether all units are whole numbers of slots."""
    needs = [need for mode in modes for need in mode.needs]
    amounts: dict[int, set[float]] = {}
    for need in needs:
        amounts.setdefault(need.pool, set()).update(need[1:])
    most = min(_MOST_SLOTS_OF_A_POOL, _MOST_SLOTS // max(len(amounts), 1))
    slots: dict[int, tuple[int, int, float]] = {}
    free: list[float] = []
    exact = True
    for pool, units in cancellable(amounts.items()):
        load = resources.loads[pool]
        unit = common_unit([load.capacity, *(each for each in units if each <= load.capacity)], load.capacity, most)
        count = max(round(load.capacity / unit.size), 1)
        slots[pool], exact = (offset + len(free), count, unit.size), exact and unit.exact
        taken, ends = np.array(load.units), np.maximum(load.times[1:], now)
        for slot in range(1, count + 1):
            free.append(ends[taken > max(load.capacity - slot * unit.size, 0) + SLACK].max(initial=now))

    def taken_slots(pool: int, units: float) -> int:
        _, count, size = slots[pool]
        return min(math.ceil(units / size - SLACK), count)

    arrays = {
        "first_need": np.cumsum([0, *(len(mode.needs) for mode in modes)]),
        "first_slot": _ints(slots[need.pool][0] for need in needs),
        "end_slot": _ints(slots[need.pool][0] + slots[need.pool][1] for need in needs),
        "setup_slots": _ints(taken_slots(need.pool, need.setup_units) for need in needs),
        "run_slots": _ints(taken_slots(need.pool, need.run_units) for need in needs),
    }
    return arrays, free, exact
