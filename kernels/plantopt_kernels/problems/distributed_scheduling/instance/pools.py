"""Reads the pools and what operations need of them, and works out each operation's mode on each able machine."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import index, value
from plantopt_kernels.problems.distributed_scheduling.instance.calendars import Calendars
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import ANY_TIME, Mode, Need, Pool
from plantopt_kernels.problems.distributed_scheduling.instance.hours import Hours
from plantopt_kernels.problems.distributed_scheduling.instance.routings import find_operation
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.validation import Faults, quote, refuse

MAX_NEEDS = 4

Needs = dict[int, dict[int, Need]]  # by machine or by operation, then by pool


def read_modes(instance: api.Instance, shop: Shop, faults: Faults) -> None:
    constraints, machines = shop.constraints, shop.machines
    calendars = Calendars(instance, constraints.now, faults)
    for table in ("machines", "pools"):
        for at, row in enumerate(getattr(instance, table)):
            calendars.check(f"instance.{table}[{at}]", row)
    of_machine, of_operation = _read_needs(instance, shop, faults)
    used = {row.calendar_id for rows in (instance.machines, instance.pools) for row in rows} - {""}
    if instance.shifts and not used:
        advice = f"name its calendar, such as {quote(instance.shifts[0].calendar_id)}, or take the shifts out"
        faults.add(
            "instance.machines[0].calendar_id", f"there are shifts, but all would work round the clock; {advice}"
        )
    faults.raise_any()

    constraints.limit = calendars.limit
    constraints.hours = {at: calendars.hours("machine_id", row) for at, row in enumerate(instance.machines)}
    constraints.pools = [
        Pool(row.id, value(row, "capacity"), calendars.hours("pool_id", row)) for row in instance.pools
    ]
    if unused := {row.calendar_id for row in instance.shifts} - used:
        shop.warn("calendar_unused", "No machine or pool works by these calendars", sorted(unused))

    @cache
    def of_machine_needs(machine: int, unattended: bool) -> list[Need]:
        return _nonzero(need._replace(run_units=0) if unattended else need for need in of_machine[machine].values())

    @cache
    def mode(hours: Hours, needs: tuple[Need, ...], unattended: bool, uninterrupted: bool) -> Mode:
        setting = [hours, *(constraints.pools[need.pool].hours for need in needs if need.setup_units)]
        running = [hours, *(constraints.pools[need.pool].hours for need in needs if need.run_units)]
        attended = calendars.shared(each.staffed for each in running)
        advancing = calendars.shared(each.up for each in running) if unattended else attended
        return Mode(calendars.shared(each.staffed for each in setting), attended, advancing, uninterrupted, needs)

    # Operations that differ in nothing that matters here share their modes.
    known: dict[tuple[bool, bool, tuple[Need, ...]], dict[int, Mode]] = defaultdict(
        lambda: {machines.outside: ANY_TIME}
    )
    for operation, at in enumerate(cancellable(shop.operations.row_numbers)):
        row, own = instance.operations[at], of_operation[operation]
        modes = known[row.unattended, row.uninterrupted, tuple(own.values())]
        able, own_needs = shop.operations.durations[operation], _nonzero(own.values())
        for machine in cancellable(machine for machine in able if machine not in modes):
            needs = (*(need for need in of_machine_needs(machine, row.unattended) if need.pool not in own), *own_needs)
            if len(needs) > MAX_NEEDS:
                refuse("instance.needs", f"an operation on {machines.ids[machine]} needs more than {MAX_NEEDS} pools")
            modes[machine] = mode(constraints.hours[machine], needs, row.unattended, row.uninterrupted)
        constraints.modes[operation] = {machine: modes[machine] for machine in able}


def _nonzero(needs: Iterable[Need]) -> list[Need]:
    return [need for need in needs if need.setup_units or need.run_units]


def _read_needs(instance: api.Instance, shop: Shop, faults: Faults) -> tuple[Needs, Needs]:
    of_machine: Needs = defaultdict(dict)
    of_operation: Needs = defaultdict(dict)
    pools = index(instance.pools)
    for at, row in enumerate(cancellable(instance.needs)):
        path, pool, operation = f"instance.needs[{at}]", pools[row.pool_id], None
        machine = shop.machines.number[row.machine_id] if row.machine_id else None
        if row.job_id or row.operation_id:
            operation = find_operation(path, row, shop.jobs, shop.operations.number, faults)
        if bool(row.machine_id) == bool(row.job_id or row.operation_id):
            faults.add(f"{path}.machine_id", "a row is for either a machine or an operation; give one of them")
        elif operation is not None and shop.machines.outside in shop.operations.durations[operation]:
            faults.add(f"{path}.operation_id", "is outside work, which takes nothing from a pool")
        elif (owner := operation if machine is None else machine) is not None:
            needs = (of_operation if machine is None else of_machine)[owner]
            if pool in needs:
                faults.add(f"{path}.pool_id", "an earlier row is for the same need")
            needs[pool] = Need(pool, row.setup_units, row.run_units)
    if unneeded := pools.keys() - {row.pool_id for row in instance.needs if row.setup_units or row.run_units}:
        shop.warn("pool_unused", "Nothing needs these pools", sorted(unneeded))
    return of_machine, of_operation
