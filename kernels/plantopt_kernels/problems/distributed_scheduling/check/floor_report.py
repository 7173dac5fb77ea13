"""The report's tables on pools, closed time, changes and jobs that are left out."""

from itertools import islice

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.assessment import excess
from plantopt_kernels.problems.distributed_scheduling.check.timing import Timetable
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop

_MOST_CLOSURES = 20_000


def write_floor(shop: Shop, table: Timetable, report: api.Report) -> None:
    floor = shop.floor
    for job, (operation, reason) in sorted(floor.left_out.items()):
        report.unscheduled_jobs.add(
            job_id=shop.jobs.ids[job], operation_id=shop.operations.ids[operation], reason=reason
        )
    _write_changes(shop, table, report)
    for pool, load in zip(floor.pools, table.diary.loads, strict=True):
        steps = [step for step in zip(load.times, load.times[1:], load.units, strict=False) if step[2] > 0]
        steps = [
            (max(start, floor.now), end, units) for start, end, units in steps if excess(end, max(start, floor.now))
        ]
        taken = sum(units * pool.hours.staffed.open_time(start, end) for start, end, units in steps)
        offered = pool.capacity * pool.hours.staffed.open_time(floor.now, report.makespan)
        peak = max((units for *_, units in steps), default=0)
        report.pools.add(pool_id=pool.id, peak_units=peak, utilization=taken / offered if offered > 1e-9 else 0)
    closures = (
        api.Closure(machine_id=shop.machines.ids[machine], start=start, end=end)
        for machine, hours in floor.hours.items()
        for start, end in hours.staffed.closed_spells(floor.now, report.makespan)
    )
    report.closures.extend(islice(closures, _MOST_CLOSURES))


def _write_changes(shop: Shop, table: Timetable, report: api.Report) -> None:
    for operation, row in table.rows.items():
        if (promise := shop.floor.current_operations.get(operation)) is None:
            continue
        moved, delay = promise.machine != row.machine, excess(row.start, promise.start)
        if moved or delay or excess(promise.start, row.start):
            job_id, operation_id = shop.names(operation)
            change = report.moves.add(
                job_id=job_id,
                operation_id=operation_id,
                from_machine_id=promise.machine_id,
                to_machine_id=shop.machines.ids[row.machine],
                from_start=promise.start,
                to_start=row.start,
                cost=shop.goal.move_cost * moved + shop.goal.delay_cost * delay,
            )
            report.move_cost += change.cost
