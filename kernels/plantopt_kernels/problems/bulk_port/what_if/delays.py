"""Replays a plan under random arrival delays, a batch of scenarios in each device call."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.notices import add_notices, warning
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.columns import value
from plantopt_kernels.device.shapes import padded, power_of_two_within
from plantopt_kernels.problems.bulk_port.arrays import PortArrays, arrays_of, plan_of
from plantopt_kernels.problems.bulk_port.check.checker import check
from plantopt_kernels.problems.bulk_port.check.rows import read_queues
from plantopt_kernels.problems.bulk_port.fitness import Data, encode, replay
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.instance.read import read
from plantopt_kernels.runtime.run import Run, Stopped
from plantopt_kernels.search.populations.islands import step_key, step_work
from plantopt_kernels.validation import Faults, quote

# Drawing a delay makes a gene here cost this many of a genetic step's.
_COST_OF_A_GENE = 8


class ReplayedPlan(NamedTuple):
    order: Any
    # By vessel.
    option: Any
    mean_delay: Any


@dataclass(frozen=True)
class Scenarios:
    rows: int

    def __call__(self, resident: tuple[Data, ReplayedPlan], sent: tuple[Array, Array]) -> tuple[Any, tuple[Array, ...]]:
        (data, replayed), (key, wanted) = resident, sent
        shape = (self.rows, len(replayed.order))
        delay = jax.random.exponential(jax.random.wrap_key_data(key), shape, jnp.float32) * replayed.mean_delay[None]
        order, option = (jnp.broadcast_to(each[None], shape) for each in (replayed.order, replayed.option))
        result = replay(data, order.T, option, data.arrival[None] + jnp.rint(delay).astype(jnp.int32))
        counts = jnp.arange(self.rows, dtype=jnp.int32)[:, None] < wanted
        waiting, breaks = jnp.where(counts, result.waiting, 0), counts & result.is_late
        return (), (result.objectives, result.violation > 0, waiting.sum(axis=0), breaks.sum(axis=0, dtype=jnp.int32))


def simulate(request: api.SimulateRequest, run: Run) -> api.SimulateResponse:
    port, faults = read(request.instance, request.goal), Faults()
    wanted = int(value(request, "scenario_count"))
    mean_delay, arrays = _read_delays(request, port, faults), arrays_of(port)
    with faults.including("plan"):
        options = _read_order(request.plan, port, arrays)
    faults.raise_any()
    response = api.SimulateResponse()
    add_notices(response, port.notices)
    if not mean_delay[arrays.number].any():
        text = "No vessel that is still to come has a mean delay, so all scenarios are alike."
        add_notices(response, [warning("no_delays", text)])
    if request.options.validate_only:
        return response
    objectives, broken, by_vessel = _run_scenarios(
        run, port, arrays, options, mean_delay, wanted, request.options.step_limit
    )
    response.scenario_count = count = sum(map(len, objectives))
    if count < wanted:
        text = f"The limit on time or steps allowed {count:,} of the {wanted:,} scenarios."
        add_notices(response, [warning("scenarios_cut", text)])
    if not count:
        return response

    response.broken_share = np.concatenate(broken).mean()
    on_time = check(port, plan_of(port, arrays, options)).assessment.objectives
    for objective, values in zip(on_time, np.concatenate(objectives).T, strict=False):
        response.outcomes.add(
            objective=objective.name,
            on_time=objective.value,
            mean=values.mean(),
            standard_error=values.std(ddof=1) / math.sqrt(count),
            p90=np.quantile(values, 0.9, method="inverted_cdf"),
        )
    for number, wait, share in zip(arrays.number, *by_vessel, strict=False):
        response.vessels.add(
            vessel_id=port.vessels.ids[number], mean_waiting_minutes=wait / count, broken_share=share / count
        )
    return response


def _run_scenarios(
    run: Run, port: Port, arrays: PortArrays, options: Ints, mean_delay: Floats, wanted: int, step_limit: int
) -> tuple[list[Floats], list[Bools], Floats]:
    """By batch, the objectives and which scenarios break a limit; and by vessel, the sums of waits and of breaks."""
    encoding, vessel = encode(port), arrays.vessel[options]
    size = encoding.segments[0].padded_length
    replayed = ReplayedPlan(
        padded(vessel, size, np.int32),
        padded(options[vessel.argsort()], size, np.int32, len(arrays.vessel)),
        padded(mean_delay[arrays.number], size, np.float32),
    )
    rows = power_of_two_within(run.hardware.sizes.step_genes // (_COST_OF_A_GENE * encoding.padded_length))
    resident, random = run.upload((encoding.data, replayed)), run.random(0)
    all_objectives, all_broken, by_vessel = [], [], np.zeros((2, size))
    with contextlib.suppress(Stopped):
        for done in range(0, wanted, rows)[: step_limit or None]:
            count = min(rows, wanted - done)
            work = step_work(encoding, Scenarios(rows), resident, (step_key(random), np.int32(count)), rows)
            objectives, broken, waiting, breaks = run.on_device(work)[1]
            all_objectives.append(objectives[:count])
            all_broken.append(broken[:count])
            by_vessel += waiting, breaks
            if run.stopped:
                break
    return all_objectives, all_broken, by_vessel


def _read_delays(request: api.SimulateRequest, port: Port, faults: Faults) -> Floats:
    """By vessel."""
    mean_delay = np.where(port.vessels.arrival > port.now, request.mean_delay_minutes, 0.0)
    for at, row in enumerate(request.delays):
        vessel = port.vessels.number[row.vessel_id]
        mean_delay[vessel] = row.mean_delay_minutes
        if vessel in port.started and row.mean_delay_minutes:
            faults.add(f"delays[{at}].vessel_id", "has started, so it cannot arrive late")
    return mean_delay


def _read_order(plan: api.Plan, port: Port, arrays: PortArrays) -> Ints:
    """The options of the vessels that have not started, berth by berth."""
    queues, faults, options = read_queues(port, plan), Faults(), []
    waiting = {number: vessel for vessel, number in enumerate(arrays.number.tolist())}
    for number in waiting:
        if (mentions := queues.mentions[number]) != 1:
            faults.add("visits", f"must name vessel {quote(port.vessels.ids[number])} once, not {mentions:,} times")
    for berth, queue in enumerate(queues.by_berth):
        for row in (row for row in queue if row.vessel in waiting):
            options.append(arrays.option_at[berth, waiting[row.vessel]])
            if options[-1] < 0:
                name = port.vessels.ids[row.vessel]
                at = next(at for at, visit in enumerate(plan.visits) if visit.vessel_id == name)
                faults.add(f"visits[{at}].berth_id", f"vessel {quote(name)} may not use it; Evaluate says why")
    faults.raise_any()
    return np.array(options, np.int64)
