"""Reads the current plan, and fixes the times of the operations that it freezes."""

import math

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.assessment import excess
from plantopt_kernels.problems.distributed_scheduling.instance.diary import Diary
from plantopt_kernels.problems.distributed_scheduling.instance.floor import Promise, Row
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.validation import Faults


def read_current_plan(instance: api.Instance, shop: Shop, faults: Faults) -> None:
    """It is of an earlier day, so rows for work that has left the shop are no fault."""
    seen: set[tuple[str, str]] = set()
    for at, row in enumerate(instance.current_operations):
        path = f"instance.current_operations[{at}]"
        for field in ("start", "setup_start"):
            faults.number(path, row, field)
        if not row.HasField("start"):
            faults.add(f"{path}.start", "is required")
        faults.unique(f"{path}.operation_id", (row.job_id, row.operation_id), seen, "operation")
        if (operation := shop.operations.number.get((row.job_id, row.operation_id))) is not None:
            machine = shop.machines.number.get(row.machine_id, -1)
            shop.floor.current_operations[operation] = Promise(machine, row.machine_id, row.start, row.setup_start, at)
    if instance.current_operations and not shop.floor.current_operations:
        shop.warnings.append("No row of current_operations names an operation of this shop.")
    if instance.frozen_horizon and not instance.current_operations:
        shop.warnings.append("frozen_horizon has no effect, because there are no current_operations.")


def release_pins(shop: Shop) -> None:
    """Facts overtake a pin."""
    overtaken = []
    for operation, pin in list(shop.pins.items()):
        if operation not in shop.floor.planned:
            del shop.pins[operation]
        elif pin.start is not None and excess(shop.floor.now, pin.start):
            shop.pins[operation] = pin._replace(start=None)
            overtaken.append(shop.label(operation))
    shop.warn("The pinned start has passed, so only the machine is kept", overtaken)


def freeze(shop: Shop, horizon: float) -> None:
    """Each keeps its machine, its order and its start; if the facts allow no such start, the first that they do."""
    floor, diary, until = shop.floor, Diary(shop.floor), shop.floor.now + horizon
    due = sorted(
        (promise.start, promise.place, operation)
        for operation, promise in floor.current_operations.items()
        if promise.start < until and operation in floor.planned and operation not in shop.pins
    )
    latest: dict[int, Row] = {}
    pushed, lost = [], []
    for _, _, operation in due:
        promise = floor.current_operations[operation]
        if promise.machine not in floor.usable.get(operation, shop.operations.durations[operation]):
            lost.append(shop.label(operation))
            continue
        row = Row(operation, promise.machine, position=len(floor.frozen) - len(due))
        before = None if row.machine == shop.machines.outside else latest.get(row.machine)
        if (arrival := _arrival(shop, row)) < until:
            setup = shop.setup_time(row.machine, before.operation if before else -1, operation)
            free = before.end if before else shop.machine_free(row.machine)
            setup_from = max(free, arrival if shop.operations.attached[operation] else 0)
            setup_from = max(setup_from, promise.setup_start if setup else 0)
            diary.time(row, setup, shop.duration(operation, row.machine), setup_from, max(arrival, promise.start))
        if row.start < until and row.end <= floor.limit:
            floor.frozen[operation] = latest[row.machine] = row
            diary.enter(row)
            pushed += [shop.label(operation)] * bool(excess(row.start, promise.start))
        else:
            floor.thawed[operation] = row.machine
    shop.warn("The facts delay these frozen operations", pushed)
    thawed = map(shop.label, floor.thawed)
    shop.warn("The facts push these out of the frozen horizon; they keep only their machine", list(thawed))
    shop.warn("These are no longer frozen, because their machine cannot run them", lost)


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
