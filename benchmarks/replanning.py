"""distributed-scheduling on a shop floor: the synthetic job shop beside dispatch rules, and a day of replans."""

import random
import statistics

from benchmarks import harness
from benchmarks.harness import header, row, timed, warm_client
from benchmarks.tables import with_method
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.problems import PROBLEMS
from plantopt.problems.distributed_scheduling.job_shop import add_order, job_shop
from plantopt.saved_answers import rows_for

PROBLEM = PROBLEMS["distributed-scheduling"]
INTERVAL, REPLANS, SECONDS, FROZEN = 15, 96, 5, 60


def late_share(result):
    dated = sum(job.HasField("due_time") for job in result.request.instance.jobs)
    return f"{sum(job.tardiness > 0 for job in result.solutions[0].report.jobs) / dated:.0%}"


def against_rules():
    """Weighted tardiness of `job-shop` (seed 1) and five more seeds, in 30 s"""
    header("Seed", "Best dispatch rule", "Orders late", "Ours", "Orders late", "Less by", "Seconds", "Peak MB")
    with warm_client() as client:
        for seed in range(1, 7):
            request = api.SolveRequest(instance=job_shop(seed=seed))
            rule = client.solve(PROBLEM, with_method(request, "dispatch"), time_limit=60)
            ours, took, peak = client.measured(client.solve, PROBLEM, request, time_limit=30)
            assert rule.feasible and ours.feasible
            before, after = (each.objectives["weighted_tardiness"] for each in (rule, ours))
            shares = late_share(rule), late_share(ours)
            row(seed, before, shares[0], after, shares[1], f"{1 - after / before:.0%}", round(took, 2), peak)


class ShopFloor:
    """Follows the latest plan as far as it can. A fifth of the runs take up to half as long again."""

    def __init__(self, instance):
        self.instance, self._draw = instance, random.Random(0)
        self._batch = {job.id: job.batch_size for job in instance.jobs}
        self._bookings, self._overrun, self._broken_off = {}, {}, []

    def advance(self, solution, until):
        """Books what the plan has start or end before then. An overrun shows when the run should have ended."""
        instance, held, draw = self.instance, set(), self._draw
        parts = {(each.after_job_id, each.before_job_id) for each in instance.precedences}
        for planned in sorted(solution.report.operations, key=lambda each: (each.start, each.end)):
            key, machine = (planned.job_id, planned.operation_id), planned.machine_id
            awaited = {planned.job_id, machine, *(part for job, part in parts if job == planned.job_id)} - {""}
            if key not in self._bookings and (planned.start >= until or awaited & held):
                held |= {planned.job_id, machine}
                waits_for_parts = awaited & held - {planned.job_id, machine}
                if planned.setup_start < min(until, planned.setup_end) and not waits_for_parts:
                    self._begin_setup(planned)
                continue
            if key not in self._bookings:
                self._bookings[key] = api.Booking(
                    job_id=key[0], operation_id=key[1], machine_id=machine, start=planned.start
                )
                self._overrun[key] = draw.uniform(0.1, 0.5) if machine and draw.random() < 0.2 else 0
                self._machine(machine).ClearField("setup_family")
            booking = self._bookings[key]
            if planned.end <= until and not self._overrun[key]:
                booking.ClearField("remaining_quantity")
                booking.end = planned.end
                continue
            held |= {planned.job_id, machine}
            if planned.end <= until:
                booking.remaining_quantity = max(1, round(self._overrun[key] * self._batch[key[0]]))
                self._overrun[key] = 0
            elif booking.HasField("remaining_quantity") and not planned.paused_time:
                share = (planned.end - until) / (planned.end - instance.now)
                booking.remaining_quantity = int(booking.remaining_quantity * share)
        instance.now = until
        planned = rows_for(PROBLEM, "instance.current_operations", solution.plan.operations)
        current = [api.CurrentOperation(**each) for each in planned]
        for table, rows in (
            ("bookings", [*self._broken_off, *self._bookings.values()]),
            ("current_operations", current),
        ):
            instance.ClearField(table)
            getattr(instance, table).extend(rows)

    def _machine(self, name):
        return next((each for each in self.instance.machines if each.id == name), api.Machine())

    def _begin_setup(self, planned):
        step = next(
            each
            for each in self.instance.operations
            if (each.job_id, each.id) == (planned.job_id, planned.operation_id)
        )
        if all(each.HasField("end") for each in self._bookings.values() if each.machine_id == planned.machine_id):
            machine = self._machine(planned.machine_id)
            machine.setup_family, machine.release_time = step.setup_family, planned.setup_end

    def _break_off(self, machine):
        """Its run is booked as stopped with half the batch to go, and starts again wherever the next plan says."""
        for each in self.instance.bookings:
            if each.machine_id == machine and not each.HasField("end"):
                each.end, each.remaining_quantity = self.instance.now, self._batch[each.job_id] // 2
                self._broken_off.append(self._bookings.pop((each.job_id, each.operation_id)))
                self._broken_off[-1].CopyFrom(each)

    def surprise(self, number):
        instance, now = self.instance, self.instance.now
        if number == 14:
            instance.calendar_exceptions.add(
                machine_id="LATHE-2", kind=api.EXCEPTION_KIND_DOWN, start=now, end=now + 300
            )
            self._break_off("LATHE-2")
        if number % 12 == 6 and now < 16 * 60:
            add_order(instance, f"RUSH-{number}", self._draw, now, 0)
            instance.jobs[-1].tardiness_weight = 5
            self._batch = {job.id: job.batch_size for job in instance.jobs}


def replayed_day():
    """A day of replans of `job-shop`, 5 s each, with overruns, a breakdown of five hours and five rush orders"""
    floor, figures = ShopFloor(job_shop()), []
    instance = floor.instance
    with warm_client() as client:
        solution = client.solve(PROBLEM, api.SolveRequest(instance=instance), time_limit=30).solutions[0]
        instance.frozen_horizon = FROZEN
        for number in range(1, REPLANS + 1):
            floor.advance(solution, number * INTERVAL)
            floor.surprise(number)
            result, took = timed(client.solve, PROBLEM, api.SolveRequest(instance=instance), time_limit=SECONDS)
            solution = result.solutions[0]
            started = {(each.job_id, each.operation_id) for each in instance.bookings}
            before = {(each.job_id, each.operation_id): each for each in instance.current_operations}
            after = {(each.job_id, each.operation_id): each for each in solution.plan.operations}
            kept = [key for key in before if key not in started]
            frozen = [key for key in kept if before[key].start < instance.now + FROZEN]
            figures.append(
                (
                    result.feasible,
                    took,
                    sum(after[key].machine_id != before[key].machine_id for key in kept) / len(kept),
                    len(frozen),
                    sum(
                        after[key].machine_id != before[key].machine_id or after[key].start < before[key].start
                        for key in frozen
                    ),
                    sum(after[key].start > before[key].start for key in frozen),
                )
            )
    feasible, took, moved, frozen, broken, pushed = zip(*figures, strict=True)
    header(
        "Replans",
        "Feasible",
        "Slowest, s",
        "Moved: median",
        "Most",
        "Frozen",
        "On another machine or sooner",
        "Started later",
    )
    shares = f"{statistics.median(moved):.2%}", f"{max(moved):.2%}"
    row(len(figures), sum(feasible), round(max(took), 2), *shares, sum(frozen), sum(broken), sum(pushed))


if __name__ == "__main__":
    harness.run_groups(__doc__, against_rules, replayed_day, problem=PROBLEM.name)
