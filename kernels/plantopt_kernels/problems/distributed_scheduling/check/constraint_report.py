"""The report's tables on pools, closed time, changes and jobs that are left out."""

from itertools import islice

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.assessment import excess
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_scheduling.check.timing import Timetable
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop

_MOST_CLOSURES = 20_000


def write_constraints(shop: Shop, table: Timetable, report: api.Report) -> None:
    constraints = shop.constraints
    for job, (operation, reason) in sorted(constraints.left_out.items()):
        report.unscheduled_jobs.add(
            job_id=shop.jobs.ids[job], operation_id=shop.operations.ids[operation], reason=reason
        )
    _write_changes(shop, table, report)
    for pool, load in zip(cancellable(constraints.pools), table.resources.loads, strict=True):
        ahead = zip((max(time, constraints.now) for time in load.times), load.times[1:], load.units, strict=False)
        steps = [(start, end, units) for start, end, units in ahead if units > 0 and excess(end, start)]
        taken = sum(units * pool.hours.staffed.open_time(start, end) for start, end, units in steps)
        offered = pool.capacity * pool.hours.staffed.open_time(constraints.now, report.makespan)
        peak = max((units for *_, units in steps), default=0)
        report.pools.add(pool_id=pool.id, peak_units=peak, utilization=taken / offered if offered > 1e-9 else 0)
    closures = (
        api.Closure(machine_id=shop.machines.ids[machine], start=start, end=end)
        for machine, hours in constraints.hours.items()
        for start, end in hours.staffed.closed_intervals(constraints.now, report.makespan)
    )
    report.closures.extend(islice(closures, _MOST_CLOSURES))


def _write_changes(shop: Shop, table: Timetable, report: api.Report) -> None:
    for operation, row in table.rows.items():
        if (current := shop.constraints.current_operations.get(operation)) is None:
            continue
        moved, delay = current.machine != row.machine, excess(row.start, current.start)
        if moved or delay or excess(current.start, row.start):
            job_id, operation_id = shop.names(operation)
            change = report.moves.add(
                job_id=job_id,
                operation_id=operation_id,
                from_machine_id=current.machine_id,
                to_machine_id=shop.machines.ids[row.machine],
                from_start=current.start,
                to_start=row.start,
                cost=shop.goal.move_cost * moved + shop.goal.delay_cost * delay,
            )
            report.move_cost += change.cost
