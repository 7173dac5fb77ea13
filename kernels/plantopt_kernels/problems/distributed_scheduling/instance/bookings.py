"""Reads what has happened on the floor. However strange, that is a fact: it may warn, and is never refused."""

import math
from collections import defaultdict

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.assessment import excess
from plantopt_kernels.problems.distributed_scheduling.instance.floor import Batch, Row
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.validation import MAX_NUMBER, Faults


def check_bookings(instance: api.Instance, faults: Faults) -> None:
    for at, row in enumerate(instance.bookings):
        for field in ("start", "end", "remaining_quantity"):
            faults.number(f"instance.bookings[{at}]", row, field, least=-MAX_NUMBER)


class Bookings:
    def __init__(self, shop: Shop) -> None:
        self._shop, self._floor = shop, shop.floor
        self._oddities: dict[str, list[str]] = defaultdict(list)
        # Those that are done or running; one that was broken off only leaves its set-up on its machine.
        self._facts: dict[int, Row] = {}
        self._broken_off: list[Row] = []

    def read(self, instance: api.Instance) -> None:
        shop, floor = self._shop, self._floor
        for operation, booking in sorted(self._latest(instance).items()):
            self._book(operation, booking)
        self._settle_jobs()
        self._settle_machines()
        for at, machine in enumerate(instance.machines):
            # What it is running says more than a field that may be stale.
            if machine.setup_family and all(row.machine != at for row in floor.running.values()):
                floor.present_family[at] = shop.setups.number.get(machine.setup_family, 0)
        for words, names in self._oddities.items():
            shop.warn(words, names)

    def _note(self, words: str, operation: int) -> None:
        self._oddities[words].append(self._shop.label(operation))

    def _latest(self, instance: api.Instance) -> dict[int, api.Booking]:
        latest: dict[int, api.Booking] = {}
        for row in sorted(instance.bookings, key=_recency):
            operation = self._shop.operations.number.get((row.job_id, row.operation_id))
            if operation is None:
                name = f"operation {row.operation_id} of job {row.job_id}"
                self._oddities["Bookings of unknown operations are ignored"].append(name)
                continue
            if operation in latest:
                self._note("Of several bookings, the latest counts", operation)
            latest[operation] = row
        return latest

    def _book(self, operation: int, booking: api.Booking) -> None:
        shop, floor = self._shop, self._floor
        able, batch = shop.operations.durations[operation], shop.jobs.batch.item(shop.operations.job[operation])
        started, ended, counted = (
            booking.HasField("start"),
            booking.HasField("end"),
            booking.HasField("remaining_quantity"),
        )
        if counted and not 0 <= booking.remaining_quantity <= batch:
            self._note("The remaining quantity is below 0 or above the batch size", operation)
        share = max(booking.remaining_quantity, 0) / batch if counted else 1
        if counted and shop.machines.outside not in able:
            shop.operations.durations[operation] = {machine: share * time for machine, time in able.items()}
        if not (started or ended) and share:
            return
        row = Row(operation, self._machine(operation, booking), start=booking.start if started else -math.inf)
        if excess(_recency(booking)[0], floor.now):
            self._note("These are booked after now", operation)
        if ended or not started:
            row.end = booking.end if ended else floor.now
            if excess(row.start, row.end):
                self._note("These are booked to end before they start", operation)
        else:
            self._expect_end(row, counted)
            floor.running[operation] = row
        if ended and counted and share:
            self._broken_off.append(row)
        else:
            self._facts[operation] = row

    def _machine(self, operation: int, booking: api.Booking) -> int:
        shop = self._shop
        able = shop.operations.durations[operation]
        if shop.machines.outside in able:
            return shop.machines.outside
        if booking.machine_id and booking.machine_id in shop.machines.number:
            if (machine := shop.machines.number[booking.machine_id]) not in able:
                self._note("These are booked on a machine that is not listed as able", operation)
            return machine
        if booking.machine_id:
            self._note("These are booked on an unknown machine, and count as on their planned one", operation)
        promise = self._floor.current_operations.get(operation)
        return promise.machine if promise and promise.machine >= 0 else next(iter(able), 0)

    def _expect_end(self, row: Row, counted: bool) -> None:
        shop, now = self._shop, self._floor.now
        calendar, work = (
            self._floor.mode(row.operation, row.machine).run_calendar,
            shop.duration(row.operation, row.machine),
        )
        from_now = counted and row.machine != shop.machines.outside
        row.setup_start = row.setup_end = row.start
        row.end = calendar.end_of(max(now, row.start) if from_now else row.start, work)
        if excess(now, row.end):
            self._note("These overrun; with no remaining quantity they are taken to end now", row.operation)
        elif excess(row.end, self._floor.limit):
            self._note("These run on a machine that will not work again, and are taken as broken off", row.operation)
        row.end = round(max(row.end, now), 9)

    def _settle_jobs(self) -> None:
        shop, floor, facts = self._shop, self._floor, self._facts
        for row in [row for row in floor.running.values() if excess(row.end, floor.limit)]:
            del floor.running[row.operation], facts[row.operation]
        job_of, first = shop.operations.job.tolist(), shop.operations.first_of_job.tolist()
        next_of_job = first[:-1]
        for operation, row in facts.items():
            job = job_of[operation]
            for skipped in range(next_of_job[job], operation):
                self._note("These count as done, because a later step of their job is booked", skipped)
            before = floor.batches.get(job, Batch(-math.inf, -1))
            if row.start > -math.inf and excess(before.time, row.start):
                self._note("These started before the step ahead of them ended", operation)
            next_of_job[job], floor.batches[job] = operation + 1, Batch(max(before.time, row.end), row.machine)
        floor.planned = {operation: None for operation, job in enumerate(job_of) if operation >= next_of_job[job]}
        for operation in [operation for operation in floor.feeds if operation not in floor.planned]:
            if any(first[feed.job + 1] - 1 in floor.planned for feed in floor.feeds.pop(operation)):
                self._note("These started before a job that they wait for was complete", operation)

    def _settle_machines(self) -> None:
        shop, floor = self._shop, self._floor
        latest: dict[int, Row] = {}
        for row in sorted([*self._broken_off, *self._facts.values()], key=lambda row: row.end):
            if row.machine == shop.machines.outside:
                continue
            if (before := latest.get(row.machine)) and row.start > -math.inf and excess(before.end, row.start):
                self._note("These overlap another booking on their machine", row.operation)
            latest[row.machine], floor.busy_until[row.machine] = row, row.end
            floor.present_family[row.machine] = shop.setups.family.item(row.operation)


def _recency(booking: api.Booking) -> tuple[float, bool]:
    """Of an end and a start at the same time, the start is the later: work was taken up again."""
    times = [getattr(booking, field) for field in ("start", "end") if booking.HasField(field)]
    return max(times, default=-math.inf), not booking.HasField("end")
