"""The JAX kernel for a constrained shop: `placing.place` for one gene at a time, mapped over the population."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.loops import longest, repeat, take
from plantopt_kernels.device.shapes import bucket, padded
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import CELLS, NEVER
from plantopt_kernels.problems.distributed_scheduling.constrained.context import Planner
from plantopt_kernels.problems.distributed_scheduling.fitness import LARGEST_SHARED_TABLE, over_limits, padded_table
from plantopt_kernels.problems.distributed_scheduling.instance.pools import MAX_NEEDS

COLUMN_COUNT = 5
_SMALLEST_BUCKET, _SMALLEST_TABLE, _TABLE_FACTOR = 64, 2**14, 8
# A gene here is about so many times the work of a plain one.
_WORK_FACTOR = 8
_BY_OPERATION = ("lag", "attached", "family", "not_before", "was_machine")
_TABLES = (
    *("feed_lag", "mode", "next_setup_row", "setup_calendar", "start_calendar", "run_calendar", "uninterrupted"),
    *("opens", "closes", "worked", "interval_index", "setup", "travel"),
)


class Data(NamedTuple):
    """The first four are as in the plain kernel, for the genetic operators. The last job and machine are spare."""

    counts: Any
    first_option: Any
    option: Any
    release: Any
    first_of_job: Any
    first_setup_row: Any
    origin: Any
    first_in_group: Any
    next_in_group: Any
    lateness: Any
    pin: Any
    first_feed: Any
    feeding_job: Any
    haul_cost: Any
    was_start: Any
    distance: Any
    # [mode, need, (first slot, slots of the pool, for the set-up, for the run)]
    needs: Any
    slots: Any
    # As many as the widest pool may have slots.
    slot_numbers: Any
    # The Arrays of the same names.
    plain: dict[str, Any]
    sizes: Any  # cell_shift, machine_count, outside
    settled: Any
    mix: Any
    scalars: Any  # the size of a tick, max_makespan, max_handling, move_cost, delay_cost


class _State(NamedTuple):
    jobs: Array  # [job, (next operation, end so far, machine)]
    machines: Array  # [machine, (free, row of the set-ups)]
    slots: Array
    totals: Array  # handling, changes, pin delay


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    trips = longest(data.counts[0])
    return jax.vmap(lambda genome: _score(data, genome, trips))(genomes)


def _score(data: Data, genome: Array, trips: Array) -> tuple[Array, Array]:
    sequence, choices = jnp.split(genome, 2)
    spare, is_gene = len(data.origin) - 1, jnp.arange(len(sequence), dtype=jnp.int32) < data.counts[0]
    sequence = jnp.where(is_gene, sequence, spare)
    mentions = jnp.zeros_like(data.origin).at[sequence].add(1, mode="promise_in_bounds")
    whole = (mentions == jnp.diff(data.first_of_job))[:-1].all()
    # A malformed genome would run off the end of its groups.
    sequence = jnp.where(whole, sequence, spare)

    def step(position: Array, state: _State) -> _State:
        job = _workable(data, state.jobs, take(sequence, position))
        operation = jnp.minimum(take(state.jobs, job)[0], data.counts[0] - 1)
        option = take(data.first_option, operation) + take(choices, operation)
        return _place(data, state, job, operation, option, job != spare)

    jobs = jnp.stack([data.first_of_job[:-1], jnp.zeros_like(data.origin), data.origin], axis=1)
    first = _State(jobs, jnp.stack([data.release, data.first_setup_row], axis=1), data.slots, jnp.zeros(3, jnp.float64))
    last = repeat(trips, step, first, len(sequence))

    completion, (due, weight) = last.jobs[:-1, 1].astype(jnp.float64), data.lateness[:, :-1]
    (handling, changes, pin_delay), (tick, max_makespan, max_handling) = last.totals, data.scalars[:3]
    tardiness = (weight * jnp.maximum(completion - due, 0)).sum() + data.settled[2]
    makespan, handling = jnp.maximum(completion.max(), data.settled[0]) * tick, handling + data.settled[1]
    measures = jnp.stack([makespan, handling, tardiness * tick, changes + data.settled[3]])
    violation = pin_delay * tick + over_limits(makespan, max_makespan, handling, max_handling)
    return (measures[None] * data.mix).sum(axis=1), jnp.where(whole, violation, jnp.nan)


def _feeds(data: Data, jobs: Array, operation: Array) -> tuple[Array, Array]:
    """Whether all the jobs that it waits for are complete, and when they are there."""

    def add(feed: Array, so_far: tuple[Array, Array]) -> tuple[Array, Array]:
        job = take(data.feeding_job, feed)
        following, end, _ = take(jobs, job)
        there = jnp.maximum(so_far[1], end + take(data.plain["feed_lag"], feed))
        return so_far[0] & (following >= take(data.first_of_job, job + 1)), there

    bounds = take(data.first_feed, operation), take(data.first_feed, operation + 1)
    found: tuple[Array, Array] = jax.lax.fori_loop(*bounds, add, (jnp.bool_(True), jnp.int32(0)))
    return found


def _workable(data: Data, jobs: Array, job: Array) -> Array:
    """A gene whose job must wait or is complete goes to the first job of its group that is not complete."""

    def is_complete(job: Array) -> Array:
        return (take(jobs, job)[0] >= take(data.first_of_job, job + 1)) & (job != len(jobs) - 1)

    is_fed, _ = _feeds(data, jobs, jnp.minimum(take(jobs, job)[0], data.counts[0] - 1))
    job = jnp.where(is_fed & ~is_complete(job), job, take(data.first_in_group, job))
    found: Array = jax.lax.while_loop(is_complete, lambda job: take(data.next_in_group, job), job)
    return found


def _place(data: Data, state: _State, job: Array, operation: Array, option: Array, live: Array) -> _State:
    plain, (_, machine_count, outside) = data.plain, data.sizes
    of_operation = {name: take(plain[name], operation) for name in _BY_OPERATION}
    word, mode = take(data.option, option), take(plain["mode"], option)
    work, machine = jnp.where(live, word >> 32, 0).astype(jnp.int32), word.astype(jnp.int32)
    (_, done, source), (free, setup_row) = take(state.jobs, job), take(state.machines, machine)
    trip = jnp.maximum(source, 0) * machine_count + machine
    ready = done + of_operation["lag"] + jnp.where(source >= 0, take(plain["travel"], trip), 0)
    ready = jnp.maximum(jnp.maximum(ready, of_operation["not_before"]), _feeds(data, state.jobs, operation)[1])
    setup = jnp.where(live, take(plain["setup"], setup_row + of_operation["family"]), 0)
    needs, pin = take(data.needs, mode), take(data.pin, operation)

    def pools_free(counts: Array) -> Array:
        return jnp.where(counts > 0, take(state.slots, needs[:, 0] + jnp.maximum(counts - 1, 0)), 0).max()

    setup_start = jnp.where(of_operation["attached"] > 0, jnp.maximum(free, ready), free)
    calendar = take(plain["setup_calendar"], mode)
    setup_window = _window(data, calendar, calendar, False, jnp.maximum(setup_start, pools_free(needs[:, 2])), setup)
    start = jnp.maximum(jnp.maximum(jnp.where(setup > 0, setup_window[1], free), ready), pin)
    calendars = take(plain["start_calendar"], mode), take(plain["run_calendar"], mode)
    unbroken = take(plain["uninterrupted"], mode) > 0
    run_window = _window(data, *calendars, unbroken, jnp.maximum(start, pools_free(needs[:, 3])), work)
    start, end = (jnp.where(work > 0, time, start) for time in run_window)

    slots = state.slots
    for first, count, for_setup, for_run in needs:
        pool = jax.lax.dynamic_slice(slots, (first,), data.slot_numbers.shape)
        pool = _hold(data, pool, count, jnp.where(setup > 0, for_setup, 0), *setup_window)
        pool = _hold(data, pool, count, jnp.where(work > 0, for_run, 0), start, end)
        slots = jax.lax.dynamic_update_slice(slots, pool, (first,))

    was_machine, (move_cost, delay_cost) = of_operation["was_machine"], data.scalars[3:]
    moved = jnp.where((was_machine != -1) & (was_machine != machine), move_cost, 0)
    added = [
        jnp.where(source >= 0, take(data.haul_cost, operation) * take(data.distance, trip), 0),
        moved + delay_cost * jnp.maximum(start.astype(jnp.float64) - take(data.was_start, operation), 0),
        jnp.where(pin >= 0, start - pin, 0).astype(jnp.float64),
    ]
    written = jnp.where(live & (machine != outside), machine, len(state.machines) - 1)
    return _State(
        state.jobs.at[job].set(jnp.stack([operation + 1, jnp.where(live, end, 0), machine]), mode="promise_in_bounds"),
        state.machines.at[written].set(
            jnp.stack([end, take(plain["next_setup_row"], option)]), mode="promise_in_bounds"
        ),
        slots,
        state.totals + jnp.where(live, jnp.stack(added), 0),
    )


def _hold(data: Data, pool: Array, count: Array, taken: Array, start: Array, end: Array) -> Array:
    """Slots beyond `count` are another pool's, and stay as they are."""
    slot = data.slot_numbers
    free_at_start, free_at_end = (((pool <= time) & (slot < count)).sum(dtype=jnp.int32) for time in (start, end))
    moved = jnp.where(slot < free_at_end - taken, take(pool, jnp.minimum(slot + taken, len(slot) - 1)), end)
    return jnp.where((taken > 0) & (slot >= free_at_start - taken) & (slot < free_at_end), moved, pool)


def _window(
    data: Data, starting: Array, running: Array, unbroken: Any, ready: Array, work: Array
) -> tuple[Array, Array]:
    opens, closes, worked = (data.plain[name] for name in ("opens", "closes", "worked"))

    def interval_at(calendar: Array, time: Array) -> Array:
        cell = take(data.plain["interval_index"], calendar * CELLS + jnp.minimum(time >> data.sizes[0], CELLS - 1))
        return advance(cell, lambda interval: take(closes, interval) <= time)

    def advance(interval: Array, is_behind: Any) -> Array:
        found: Array = jax.lax.while_loop(
            lambda at: (take(closes, at) < NEVER) & is_behind(at), lambda at: at + 1, interval
        )
        return found

    def attempt(ready: Array) -> tuple[Array, Array]:
        start = jnp.maximum(ready, take(opens, interval_at(starting, ready)))
        return start, interval_at(running, start)

    def is_broken(tried: tuple[Array, Array]) -> Array:
        closing = take(closes, tried[1])
        return jnp.logical_and(unbroken, (tried[0] + work > closing) & (closing < NEVER))

    start, interval = attempt(ready)
    if unbroken is not False:
        start, interval = jax.lax.while_loop(
            is_broken, lambda tried: attempt(take(closes, tried[1])), (start, interval)
        )
    reading = take(worked, interval) + start - take(opens, interval) + work
    interval = advance(interval, lambda at: take(worked, at + 1) < reading)
    return start, take(opens, interval) + reading - take(worked, interval)


def encode(planner: Planner) -> Encoding:
    model = planner.model
    arrays, shop, goal = model.arrays, model.remainder.shop, model.remainder.shop.goal
    count, job_count, machine_count = len(arrays.job), len(shop.jobs.ids), arrays.machine_count
    size = bucket(max(count, 2 * job_count + 1, 4 * machine_count + 1), _SMALLEST_BUCKET)
    longest_table = min(max(len(getattr(arrays, name)) + 1 for name in _TABLES), LARGEST_SHARED_TABLE)
    table = bucket(max(8 * size, longest_table, len(arrays.machine) + 1), _SMALLEST_TABLE, _TABLE_FACTOR)
    free, setup_row, _, slots = np.split(arrays.state, machine_count * np.arange(1, 4))
    width = bucket(int((arrays.end_slot - arrays.first_slot).max(initial=1)), 8, 2)
    need_counts = np.diff(arrays.first_need)
    needs = np.zeros((bucket(len(need_counts), 64, 8), 2 if need_counts.max() <= 2 else MAX_NEEDS, 4), np.int32)
    mode = np.repeat(np.arange(len(need_counts)), need_counts)
    columns = [
        arrays.first_slot - 3 * machine_count,
        arrays.end_slot - arrays.first_slot,
        arrays.setup_slots,
        arrays.run_slots,
    ]
    needs[mode, np.arange(len(mode)) - arrays.first_need[mode]] = np.transpose(columns)
    last, spare = shop.operations.first_of_job[1:] - 1, size // 2 - 1
    first_in_group, next_in_group = np.array(planner.groups)
    mix = [(*goal.weights(name), 0)[:4] for name in goal.objective_names]
    data = Data(
        counts=np.array([count, job_count], np.int32),
        first_option=padded(arrays.first_option, size + 1, np.int32, len(arrays.machine)),
        option=padded(arrays.duration << 32 | arrays.machine, table + 1, np.int64),
        release=padded(free, size // 4, np.int32),
        first_of_job=padded(shop.operations.first_of_job, size // 2 + 1, np.int32, count),
        first_setup_row=padded(setup_row, size // 4, np.int32),
        origin=padded(model.remainder.origins, size // 2, np.int32, -1),
        first_in_group=padded(first_in_group, size // 2, np.int32, spare),
        next_in_group=padded(np.where(next_in_group < 0, spare, next_in_group), size // 2, np.int32, spare),
        lateness=np.stack([padded(each[last], size // 2, np.float64) for each in (arrays.due, arrays.weight)]),
        pin=padded(arrays.pin, size, np.int32, -1),
        first_feed=padded(arrays.first_feed, size + 1, np.int32, len(arrays.feeder)),
        feeding_job=padded(arrays.job[arrays.feeder], table, np.int32),
        haul_cost=padded(arrays.haul_cost, size, np.float64),
        was_start=padded(arrays.was_start, size, np.float64),
        distance=padded_table(arrays.distance, table, np.float64),
        needs=needs,
        slots=padded(slots, bucket(len(slots) + width, 64, 4), np.int32),
        slot_numbers=np.arange(width, dtype=np.int32),
        plain={name: padded(getattr(arrays, name), size, np.int32) for name in _BY_OPERATION}
        | {name: padded_table(getattr(arrays, name), table, np.int32) for name in _TABLES},
        sizes=np.array([arrays.cell_shift, machine_count, arrays.outside], np.int32),
        settled=arrays.settled,
        mix=padded(mix, 4 * COLUMN_COUNT, np.float64).reshape(COLUMN_COUNT, 4),
        scalars=np.array([model.unit.size, goal.max_makespan, goal.max_handling, arrays.move_cost, arrays.delay_cost]),
    )
    most = np.concatenate([np.full(count, job_count), np.diff(arrays.first_option)]).astype(np.int32) - 1
    segments, names = (Segment(count, size),) * 2, goal.objective_names
    return Encoding(fitness, data, names, COLUMN_COUNT, segments, np.zeros_like(most), most, 2 * size * _WORK_FACTOR)
