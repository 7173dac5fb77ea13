"""The JAX kernel: the thesis's decoder, one gene of every genome at a time.

A genome is n job numbers, where a job's k-th mention is its k-th operation, then each operation's choice among its
options.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import DTypeLike

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE, UNIT_FREE_TOLERANCE
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.loops import put, repeat, take
from plantopt_kernels.device.shapes import bucket, padded
from plantopt_kernels.exact.units import Unit
from plantopt_kernels.problems.distributed_scheduling.instance.shop import MEASURES, Shop
from plantopt_kernels.problems.distributed_scheduling.ticks import Ticks, plan_of, to_ticks
from plantopt_kernels.validation import refuse

# A bucket of size s holds s operations, and fewer than s / 2 jobs and s / 4 machines: the last of each is a spare
# that padding works on.
_SMALLEST_BUCKET = 64
_SMALLEST_TABLE, _TABLE_FACTOR = 2**13, 8
# Up to this length all tables share one size, which keeps the compiled shapes few.
LARGEST_SHARED_TABLE = 2**17
_LOW = 2**32 - 1


class Extras(NamedTuple):
    """What a plain flexible job shop lacks. Without it, the decoder does half the work."""

    lag: Any
    attached: Any
    family: Any
    pin: Any
    haul_cost: Any
    setup_row: Any  # by option: where the set-ups after it start in `setup`
    first_setup_row: Any  # by machine
    setup: Any
    travel: Any
    distance: Any
    machine_count: Any


class Data(NamedTuple):
    counts: Any  # of operations and of jobs
    first_of_job: Any  # one longer than the jobs
    first_option: Any  # one longer than the operations
    option: Any  # duration << 32 | machine
    release: Any
    lateness: Any  # [2, jobs]: due and weight
    mix: Any  # [3, 3]: the goal's objectives from the three measures
    scalars: Any  # the size of a tick, max_makespan, max_handling
    extras: Extras | None


def _word(high: Array, low: Array) -> Array:
    return high.astype(jnp.int64) << 32 | low.astype(jnp.int64)


def _halves(word: Array) -> tuple[Array, Array]:
    return (word >> 32).astype(jnp.int32), (word & _LOW).astype(jnp.int32)


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    """The state is flat, with the population on its fast axis, and two numbers to a word: scatters cost the most."""
    rows, size = len(genomes), genomes.shape[1] // 2
    job_slots, machine_slots, extras = size // 2, size // 4, data.extras
    row = jnp.arange(rows, dtype=jnp.int32)
    sequence = genomes[:, :size].T
    chosen = (genomes[:, size:].T + data.first_option[:-1, None]).reshape(-1)

    def place(position: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        jobs, machines, *totals = state
        live = position < data.counts[0]
        at_job = jnp.where(live, sequence[position], job_slots - 1) * rows + row
        # A job's word: when it is ready; its next operation, and above that the machine that it is on.
        ready, progress = _halves(take(jobs, at_job))
        operation = jnp.minimum(progress & 0xFFFF, size - 1)
        option = take(chosen, operation * rows + row)
        duration, machine = _halves(take(data.option, option))
        at_machine = jnp.where(live, machine, machine_slots - 1) * rows + row
        # A machine's word: when it is free, and its row of the set-up table.
        free, setup_row = _halves(take(machines, at_machine))
        if extras is None:
            start = jnp.maximum(ready, free)
        else:
            setup = take(extras.setup, setup_row + take(extras.family, operation))
            trip = (progress >> 16) * extras.machine_count + machine
            ready += take(extras.lag, operation) + take(extras.travel, trip) + take(extras.attached, operation) * setup
            pin = take(extras.pin, operation)
            start = jnp.maximum(jnp.maximum(ready, free + setup), pin)
            setup_row = take(extras.setup_row, option)
            totals = [
                totals[0] + jnp.where(live, take(extras.haul_cost, operation) * take(extras.distance, trip), 0),
                totals[1] + jnp.where(live & (pin >= 0), start - pin, 0).astype(jnp.float64),
            ]
        end = start + duration
        jobs = put(jobs, at_job, _word(end, (machine + 1) << 16 | (progress + 1) & 0xFFFF))
        return jobs, put(machines, at_machine, _word(end, setup_row)), *totals

    first_rows = jnp.zeros_like(data.release) if extras is None else extras.first_setup_row
    jobs = jnp.repeat(data.first_of_job[:-1].astype(jnp.int64), rows)
    machines = jnp.repeat(_word(data.release, first_rows), rows)
    zero = jnp.zeros(rows, jnp.float64)
    first: tuple[Array, ...] = (jobs, machines, zero, zero)
    jobs, _, handling, pin_delay = repeat(data.counts[0], place, first, size)

    completion, progress = _halves(jobs.reshape(job_slots, rows)[:-1])
    whole = ((progress & 0xFFFF) == data.first_of_job[1:-1, None]).all(axis=0)
    due, weight = data.lateness[:, :-1, None]
    tardiness = (weight * jnp.maximum(completion.astype(jnp.float64) - due, 0)).sum(axis=0)
    tick, max_makespan, max_handling = data.scalars
    makespan = completion.max(axis=0).astype(jnp.float64) * tick
    measures = jnp.stack([makespan, handling, tardiness * tick], axis=1)
    violation = pin_delay * tick + over_limits(makespan, max_makespan, handling, max_handling)
    return (measures[:, None] * data.mix[None]).sum(axis=2), jnp.where(whole, violation, jnp.nan)


def over_limits(makespan: Array, max_makespan: Array, handling: Array, max_handling: Array) -> Array:
    late, dear = makespan - max_makespan, handling - max_handling
    is_late = late > ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * makespan
    return jnp.where(is_late, late, 0) + jnp.where(dear > UNIT_FREE_TOLERANCE * max_handling, dear, 0)


def encode(shop: Shop) -> Encoding:
    return encode_ticks(shop, *to_ticks(shop))


def encode_ticks(shop: Shop, ticks: Ticks, unit: Unit) -> Encoding:
    goal, first_of_job = shop.goal, shop.operations.first_of_job
    count, job_count, machine_count = len(ticks.job), len(shop.jobs.ids), len(ticks.release)
    size = bucket(max(count, 2 * job_count + 1, 4 * machine_count + 1), _SMALLEST_BUCKET)
    plain = not any(each.any() for each in (ticks.lag, ticks.setup, ticks.distance, ticks.pin >= 0))
    largest = (
        len(ticks.machine) if plain else max(len(ticks.machine), ticks.setup.size, ticks.distance.size + machine_count)
    )
    table = bucket(
        max(min(largest, LARGEST_SHARED_TABLE), len(ticks.machine), 8 * size), _SMALLEST_TABLE, _TABLE_FACTOR
    )
    last = first_of_job[1:] - 1
    mix = [goal.weights(name) for name in goal.objective_names]
    data = Data(
        counts=np.array([count, job_count], np.int32),
        first_of_job=padded(first_of_job, size // 2 + 1, np.int32, count),
        first_option=padded(ticks.first_option, size + 1, np.int32, len(ticks.machine)),
        option=padded(ticks.duration << 32 | ticks.machine, table + 1, np.int64),
        release=padded(ticks.release, size // 4, np.int32),
        lateness=np.stack([padded(each[last], size // 2, np.float64) for each in (ticks.due, ticks.weight)]),
        mix=padded(mix, 9, np.float64).reshape(3, 3),
        scalars=np.array([unit.size, goal.max_makespan, goal.max_handling]),
        extras=None if plain else _extras(ticks, size, table),
    )
    most = np.concatenate([np.full(count, job_count), np.diff(ticks.first_option)]).astype(np.int32) - 1
    return Encoding(
        fitness, data, goal.objective_names, len(MEASURES), (Segment(count, size),) * 2, np.zeros_like(most), most
    )


def padded_table(values: Ints | Floats, length: int, dtype: DTypeLike) -> Ints | Floats:
    """A table that outgrows the shared length gets one of its own, so that it does not inflate all the others."""
    return padded(values, length if values.size <= length else bucket(values.size + 1, length), dtype)


def _extras(ticks: Ticks, size: int, table: int) -> Extras:
    _, befores, families = ticks.setup.shape
    option_family = np.repeat(ticks.family, np.diff(ticks.first_option))
    # Row 0 of the trips is for a job that is on no machine yet.
    from_nowhere = ((1, 0), (0, 0))
    return Extras(
        lag=padded(ticks.lag, size, np.int32),
        attached=padded(ticks.attached, size, np.int32),
        family=padded(ticks.family, size, np.int32),
        pin=padded(ticks.pin, size, np.int32, -1),
        haul_cost=padded(ticks.haul_cost, size, np.float64),
        setup_row=padded((ticks.profile[ticks.machine] * befores + option_family) * families, table + 1, np.int32),
        first_setup_row=padded((ticks.profile * befores + befores - 1) * families, size // 4, np.int32),
        setup=padded_table(ticks.setup, table, np.int32),
        travel=padded_table(np.pad(ticks.travel, from_nowhere), table, np.int32),
        distance=padded_table(np.pad(ticks.distance, from_nowhere), table, np.float64),
        machine_count=np.int32(len(ticks.release)),
    )


def genome_of(ticks: Ticks, order: Ints, option: Ints) -> Ints:
    return np.concatenate([ticks.job[order], option - ticks.first_option[:-1]])


def read_genome(ticks: Ticks, genome: Ints) -> tuple[Ints, Ints]:
    """The order and the options."""
    sequence, choices = np.split(genome.astype(np.int64), 2)
    mentions, needed = np.bincount(sequence, minlength=ticks.job[-1] + 1), np.bincount(ticks.job)
    if (wrong := np.flatnonzero(mentions != needed)).size:
        refuse("", f"names job {wrong[0]} {mentions[wrong[0]]} times, but that job has {needed[wrong[0]]} operations")
    order = np.empty(len(sequence), np.int64)
    order[np.argsort(sequence, kind="stable")] = np.arange(len(sequence))
    return order, choices + ticks.first_option[:-1]


def decoder(shop: Shop) -> Callable[[Ints], api.Plan]:
    ticks, _ = to_ticks(shop)
    return lambda genome: plan_of(shop, ticks, *read_genome(ticks, genome))
