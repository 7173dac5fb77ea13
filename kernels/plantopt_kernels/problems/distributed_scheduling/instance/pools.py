"""Reads the pools and what operations need of them, and joins that with the calendars into modes."""

from collections import defaultdict
from functools import cache

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.problems.distributed_scheduling.instance.calendars import Calendars
from plantopt_kernels.problems.distributed_scheduling.instance.floor import ANY_TIME, Mode, Need, Pool
from plantopt_kernels.problems.distributed_scheduling.instance.routings import find_operation
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.validation import Faults, quote

MAX_NEEDS = 4

Needs = dict[int, dict[int, Need]]  # by machine or by operation, then by pool


def read_modes(instance: api.Instance, shop: Shop, faults: Faults) -> None:
    floor, machines = shop.floor, shop.machines
    pool_number = faults.index("instance.pools", instance.pools)
    listed = {row.id: machines.number.get(row.id, 0) for row in instance.machines}
    calendars = Calendars(instance, floor.now, {"machine_id": listed, "pool_id": pool_number}, faults)
    for table in ("machines", "pools"):
        for at, row in enumerate(getattr(instance, table)):
            calendars.check(f"instance.{table}[{at}]", row)
    capacities = [faults.optional(f"instance.pools[{at}]", row, "capacity", 1) for at, row in enumerate(instance.pools)]
    of_machine, of_operation = _read_needs(instance, shop, pool_number, faults)
    used = {row.calendar_id for rows in (instance.machines, instance.pools) for row in rows} - {""}
    if instance.shifts and not used:
        advice = f"name its calendar, such as {quote(instance.shifts[0].calendar_id)}, or take the shifts out"
        faults.add(
            "instance.machines[0].calendar_id", f"there are shifts, but all would work round the clock; {advice}"
        )
    faults.raise_any()

    floor.limit = calendars.limit
    floor.hours = {at: calendars.hours("machine_id", row) for at, row in enumerate(instance.machines)}
    for pool, capacity in zip(instance.pools, capacities, strict=True):
        floor.pools.append(Pool(pool.id, capacity, calendars.hours("pool_id", pool)))
    if unused := {row.calendar_id for row in instance.shifts} - used:
        shop.warn("calendar_unused", "No machine or pool works by these calendars", sorted(unused))

    @cache
    def mode(machine: int, own: tuple[Need, ...], unattended: bool, uninterrupted: bool) -> Mode:
        if machine == machines.outside:
            return ANY_TIME
        usual = [need._replace(run_units=0) if unattended else need for need in of_machine[machine].values()]
        by_pool = {need.pool: need for need in (*usual, *own)}
        needs = tuple(need for need in by_pool.values() if need.setup_units or need.run_units)
        if len(needs) > MAX_NEEDS:
            faults.add("instance.needs", f"an operation on {machines.ids[machine]} needs more than {MAX_NEEDS} pools")
            faults.raise_any()
        setting = [floor.hours[machine], *(floor.pools[need.pool].hours for need in needs if need.setup_units)]
        running = [floor.hours[machine], *(floor.pools[need.pool].hours for need in needs if need.run_units)]
        attended = calendars.shared(hours.staffed for hours in running)
        advancing = calendars.shared(hours.up for hours in running) if unattended else attended
        return Mode(calendars.shared(hours.staffed for hours in setting), attended, advancing, uninterrupted, needs)

    for operation, at in enumerate(shop.operations.row_numbers):
        row, own = instance.operations[at], tuple(of_operation[operation].values())
        able = shop.operations.durations[operation]
        floor.modes[operation] = {machine: mode(machine, own, row.unattended, row.uninterrupted) for machine in able}


def _read_needs(instance: api.Instance, shop: Shop, pools: dict[str, int], faults: Faults) -> tuple[Needs, Needs]:
    of_machine: Needs = defaultdict(dict)
    of_operation: Needs = defaultdict(dict)
    for at, row in enumerate(instance.needs):
        path = f"instance.needs[{at}]"
        pool = faults.reference(path, row, "pool_id", pools, "pool")
        units = [faults.number(path, row, field) for field in ("setup_units", "run_units")]
        machine = operation = None
        if row.machine_id:
            machine = faults.reference(path, row, "machine_id", shop.machines.number, "machine")
        if row.job_id or row.operation_id:
            operation = find_operation(path, row, shop.jobs, shop.operations.number, faults)
        if bool(row.machine_id) == bool(row.job_id or row.operation_id):
            faults.add(f"{path}.machine_id", "a row is for either a machine or an operation; give one of them")
        elif operation is not None and shop.machines.outside in shop.operations.durations[operation]:
            faults.add(f"{path}.operation_id", "is outside work, which takes nothing from a pool")
        elif pool is not None and (owner := operation if machine is None else machine) is not None:
            needs = (of_operation if machine is None else of_machine)[owner]
            if pool in needs:
                faults.add(f"{path}.pool_id", "an earlier row is for the same need")
            needs[pool] = Need(pool, *units)
    if unneeded := pools.keys() - {row.pool_id for row in instance.needs if row.setup_units or row.run_units}:
        shop.warn("pool_unused", "Nothing needs these pools", sorted(unneeded))
    return of_machine, of_operation
