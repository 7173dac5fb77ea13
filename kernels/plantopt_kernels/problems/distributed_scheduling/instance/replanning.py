"""Reads the current plan, and fixes the times of the operations that it freezes."""

import math

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.notices import warning
from plantopt_kernels.assessment import excess
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import CurrentOperation, Row
from plantopt_kernels.problems.distributed_scheduling.instance.resource_profile import ResourceProfile
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop


def read_current_plan(instance: api.Instance, shop: Shop) -> None:
    """The plan is from an earlier day, so a row for work that has left the shop is no fault."""
    for at, row in enumerate(cancellable(instance.current_operations)):
        if (operation := shop.operations.number.get((row.job_id, row.operation_id))) is not None:
            machine = shop.machines.number.get(row.machine_id, -1)
            shop.constraints.current_operations[operation] = CurrentOperation(
                machine, row.machine_id, row.start, row.setup_start, at
            )
    if instance.current_operations and not shop.constraints.current_operations:
        text = "No row of current_operations names an operation of this shop."
        shop.warnings.append(warning("current_plan_unknown", text))
    if instance.frozen_horizon and not instance.current_operations:
        text = "frozen_horizon has no effect, because there are no current_operations."
        shop.warnings.append(warning("no_effect", text))


def release_pins(shop: Shop) -> None:
    """Drops the pins of work that is no longer planned, and pinned starts that have passed."""
    overtaken = []
    for operation, pin in list(shop.pins.items()):
        if operation not in shop.constraints.planned:
            del shop.pins[operation]
        elif pin.start is not None and (pin.start < 0 or excess(shop.constraints.now, pin.start)):
            shop.pins[operation] = pin._replace(start=None)
            overtaken.append(operation)
    shop.warn_of_operations("pin_passed", "The pinned start has passed, so only the machine is kept", overtaken)


def freeze(shop: Shop, horizon: float) -> None:
    """Frozen work keeps its machine, order and start. If bookings make that start impossible, it takes the earliest.

    Work that a long repair would hold up is free to leave its machine.
    """
    constraints, resources, until = shop.constraints, ResourceProfile(shop.constraints), shop.constraints.now + horizon
    due = sorted(
        (current.start, current.place, operation)
        for operation, current in constraints.current_operations.items()
        if current.start < until and operation in constraints.planned and operation not in shop.pins
    )
    latest: dict[int, Row] = {}
    pushed, lost, freed = [], [], []
    for _, _, operation in cancellable(due):
        current = constraints.current_operations[operation]
        usable = constraints.usable.get(operation, shop.operations.durations[operation])
        if current.machine not in usable:
            lost.append(operation)
            continue
        row = Row(operation, current.machine, position=len(constraints.frozen) - len(due))
        before = None if row.machine == shop.machines.outside else latest.get(row.machine)
        if (arrival := _arrival(shop, row)) < until:
            setup = shop.setup_time(row.machine, before.operation if before else -1, operation)
            free = before.end if before else shop.machine_free(row.machine)
            setup_from = max(free, arrival if shop.operations.attached[operation] else 0)
            setup_from = max(setup_from, current.setup_start if setup else 0)
            resources.time(row, setup, shop.duration(operation, row.machine), setup_from, max(arrival, current.start))
        # An operation that waits for unfrozen work has no times yet, so any downtime ahead may be in its way.
        end = math.inf if math.isnan(row.end) else row.end
        if len(usable) > 1 and shop.is_long_down(row.machine, max(current.start, constraints.now), end):
            freed.append(operation)
        elif row.start < until and row.end <= constraints.limit:
            constraints.frozen[operation] = latest[row.machine] = row
            resources.enter(row)
            pushed += [operation] * bool(excess(row.start, current.start))
        else:
            constraints.kept_machines[operation] = row.machine
    warn = shop.warn_of_operations
    warn("frozen_released", "These are no longer frozen, because downtime of their machine is in their way", freed)
    warn("frozen_released", "These are no longer frozen, because their machine cannot run them", lost)
    warn("frozen_delayed", "The facts delay these frozen operations", pushed)
    words = "The facts push these out of the frozen horizon; they keep only their machine"
    warn("frozen_pushed_out", words, list(constraints.kept_machines))


def _arrival(shop: Shop, row: Row) -> float:
    """When the batch and its parts reach the machine; inf if it waits for an operation that is not frozen."""
    constraints, operations = shop.constraints, shop.operations

    def end(operation: int) -> float:
        if operation in constraints.planned:
            return constraints.frozen[operation].end if operation in constraints.frozen else math.inf
        return constraints.batches[operations.job.item(operation)].time

    job, previous = operations.job.item(row.operation), operations.previous(row.operation)
    if previous < 0:
        arrival = shop.jobs.release.item(job)
    elif (arrival := end(previous) + operations.lag.item(row.operation)) < math.inf:
        source = (
            constraints.frozen[previous].machine if previous in constraints.frozen else constraints.batches[job].machine
        )
        arrival += shop.machines.travel.item(source, row.machine)
    predecessors = constraints.predecessors.get(row.operation, ())
    return max([arrival, *(end(operations.last_of(predecessor.job)) + predecessor.lag for predecessor in predecessors)])
