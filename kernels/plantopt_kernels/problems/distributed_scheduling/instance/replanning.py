"""Reads the current plan, and fixes the times of the operations that it freezes."""

import math

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.notices import warning
from plantopt_kernels.assessment import excess
from plantopt_kernels.problems.distributed_scheduling.instance.diary import Diary
from plantopt_kernels.problems.distributed_scheduling.instance.floor import Promise, Row
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.validation import MAX_NUMBER, Faults


def read_current_plan(instance: api.Instance, shop: Shop, faults: Faults) -> None:
    """It is of an earlier day, so rows for work that has left the shop are no fault."""
    seen: set[tuple[str, str]] = set()
    for at, row in enumerate(instance.current_operations):
        path = f"instance.current_operations[{at}]"
        for field in ("start", "setup_start"):
            faults.number(path, row, field, least=-MAX_NUMBER)
        if not row.HasField("start"):
            faults.add(f"{path}.start", "is required")
        faults.unique(f"{path}.operation_id", (row.job_id, row.operation_id), seen, "operation")
        if (operation := shop.operations.number.get((row.job_id, row.operation_id))) is not None:
            machine = shop.machines.number.get(row.machine_id, -1)
            shop.floor.current_operations[operation] = Promise(machine, row.machine_id, row.start, row.setup_start, at)
    if instance.current_operations and not shop.floor.current_operations:
        text = "No row of current_operations names an operation of this shop."
        shop.warnings.append(warning("current_plan_unknown", text))
    if instance.frozen_horizon and not instance.current_operations:
        text = "frozen_horizon has no effect, because there are no current_operations."
        shop.warnings.append(warning("no_effect", text))


def release_pins(shop: Shop) -> None:
    """Facts overtake a pin."""
    overtaken = []
    for operation, pin in list(shop.pins.items()):
        if operation not in shop.floor.planned:
            del shop.pins[operation]
        elif pin.start is not None and (pin.start < 0 or excess(shop.floor.now, pin.start)):
            shop.pins[operation] = pin._replace(start=None)
            overtaken.append(operation)
    shop.warn_of_operations("pin_passed", "The pinned start has passed, so only the machine is kept", overtaken)


def freeze(shop: Shop, horizon: float) -> None:
    """Each keeps its machine, its order and its start; if the facts allow no such start, the first that they do.

    Work that a long repair would hold up is free to leave its machine.
    """
    floor, diary, until = shop.floor, Diary(shop.floor), shop.floor.now + horizon
    due = sorted(
        (promise.start, promise.place, operation)
        for operation, promise in floor.current_operations.items()
        if promise.start < until and operation in floor.planned and operation not in shop.pins
    )
    latest: dict[int, Row] = {}
    pushed, lost, freed = [], [], []
    for _, _, operation in due:
        promise = floor.current_operations[operation]
        usable = floor.usable.get(operation, shop.operations.durations[operation])
        if promise.machine not in usable:
            lost.append(operation)
            continue
        row = Row(operation, promise.machine, position=len(floor.frozen) - len(due))
        before = None if row.machine == shop.machines.outside else latest.get(row.machine)
        if (arrival := _arrival(shop, row)) < until:
            setup = shop.setup_time(row.machine, before.operation if before else -1, operation)
            free = before.end if before else shop.machine_free(row.machine)
            setup_from = max(free, arrival if shop.operations.attached[operation] else 0)
            setup_from = max(setup_from, promise.setup_start if setup else 0)
            diary.time(row, setup, shop.duration(operation, row.machine), setup_from, max(arrival, promise.start))
        # An operation that waits for unfrozen work has no times yet, so any downtime ahead may be in its way.
        end = math.inf if math.isnan(row.end) else row.end
        if len(usable) > 1 and shop.is_long_down(row.machine, max(promise.start, floor.now), end):
            freed.append(operation)
        elif row.start < until and row.end <= floor.limit:
            floor.frozen[operation] = latest[row.machine] = row
            diary.enter(row)
            pushed += [operation] * bool(excess(row.start, promise.start))
        else:
            floor.thawed[operation] = row.machine
    warn = shop.warn_of_operations
    warn("frozen_released", "These are no longer frozen, because downtime of their machine is in their way", freed)
    warn("frozen_released", "These are no longer frozen, because their machine cannot run them", lost)
    warn("frozen_delayed", "The facts delay these frozen operations", pushed)
    words = "The facts push these out of the frozen horizon; they keep only their machine"
    warn("frozen_pushed_out", words, list(floor.thawed))


def _arrival(shop: Shop, row: Row) -> float:
    """inf if it waits for an operation that is not frozen."""
    floor, operations = shop.floor, shop.operations

    def end(operation: int) -> float:
        if operation in floor.planned:
            return floor.frozen[operation].end if operation in floor.frozen else math.inf
        return floor.batches[operations.job.item(operation)].time

    job, previous = operations.job.item(row.operation), operations.previous(row.operation)
    if previous < 0:
        arrival = shop.jobs.release.item(job)
    elif (arrival := end(previous) + operations.lag.item(row.operation)) < math.inf:
        source = floor.frozen[previous].machine if previous in floor.frozen else floor.batches[job].machine
        arrival += shop.machines.travel.item(source, row.machine)
    feeds = floor.feeds.get(row.operation, ())
    return max([arrival, *(end(operations.last_of(feed.job)) + feed.lag for feed in feeds)])
