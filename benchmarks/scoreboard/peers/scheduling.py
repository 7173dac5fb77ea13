"""PyJobShop."""

import pyjobshop

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api


def _solve(instance, seconds, trial):
    """For an instance that was read from a .fjs file."""
    model = pyjobshop.Model()
    machines = {machine.id: model.add_machine() for machine in instance.machines}
    jobs = {job.id: model.add_job() for job in instance.jobs}
    tasks, last = {}, {}
    for operation in instance.operations:
        task = tasks[operation.job_id, operation.id] = model.add_task(jobs[operation.job_id])
        if operation.job_id in last:
            model.add_end_before_start(last[operation.job_id], task)
        last[operation.job_id] = task
    for row in instance.alternatives:
        model.add_mode(tasks[row.job_id, row.operation_id], machines[row.machine_id], int(row.unit_time))
    result = model.solve(time_limit=seconds, num_workers=trial.cores, display=False, random_seed=trial.seed)
    plan = api.Plan()
    for (job_id, operation_id), task in zip(tasks, result.best.tasks, strict=False):
        machine_id = list(machines)[task.resources[0]]
        plan.operations.add(job_id=job_id, operation_id=operation_id, machine_id=machine_id, start=task.start)
    return plan, result.status == pyjobshop.SolveStatus.OPTIMAL or result.objective == trial.optimum


def pyjobshop_runs(trial):
    """It reports no improvements on the way, so each mark is a run of its own, until one holds the optimum."""
    trace = []
    for mark in trial.marks:
        plan, is_optimal = _solve(trial.request.instance, mark, trial)
        trace += [(mark, plan)] * bool(plan.operations)
        if is_optimal:
            break
    return trace
