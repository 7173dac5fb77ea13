"""Reads the shop floor's bookings. They are facts, so a strange one gives a warning and is never refused.

A quantity that a booking states prevails over what other bookings imply.
"""

import math
from collections import defaultdict
from contextlib import suppress
from copy import copy
from dataclasses import dataclass

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.time_axis import TimeAxis
from plantopt_kernels.assessment import excess
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Batch, Row
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop

_ODDITIES = {
    "booking_repeated": "Of several bookings, the latest counts",
    "booking_quantity_odd": "The remaining quantity is below 0 or above the batch size",
    "booking_after_now": "These are booked after now",
    "booking_ends_before_start": "These are booked to end before they start",
    "booking_machine_unable": "These are booked on a machine that is not listed as able",
    "booking_machine_unknown": "These are booked on an unknown machine, and count as on their planned one",
    "booking_overrun": "These overrun; with no remaining quantity they are taken to end now",
    "booking_machine_down": "These run on a machine that is down, and are taken as broken off",
    "booking_skipped": "These count as done, because a later step of their job is booked",
    "booking_reopened": "These are planned again for the units that an earlier step has still to make",
    "booking_early": "These started before the step ahead of them ended",
    "booking_before_part": "These started before a job that they wait for was complete",
    "booking_overlap": "These overlap another booking on their machine",
}


def _end_of_today(instance: api.Instance, now: float) -> float | None:
    with suppress(OverflowError):
        if instance.bookings and instance.HasField("now") and (axis := TimeAxis.of(instance)):
            return axis.end_of_day(now)
    return None


@dataclass(slots=True)
class _Progress:
    """What one operation's own booking says."""

    # The share of the batch that remains, and whether the booking states it.
    left: float
    is_stated: bool
    # None if work has not begun.
    row: Row | None = None
    is_running: bool = False


class Bookings:
    def __init__(self, shop: Shop) -> None:
        self._shop, self._constraints = shop, shop.constraints
        self._oddities: dict[str, list[int]] = defaultdict(list)
        # By operation: the units that remained when it was last broken off.
        self._left_at_break: dict[int, float] = {}

    def read(self, instance: api.Instance) -> None:
        shop, constraints = self._shop, self._constraints
        job_of = shop.operations.job.tolist()
        by_job: dict[int, dict[int, _Progress]] = defaultdict(dict)
        for operation, booking in cancellable(sorted(self._latest(instance).items())):
            if progress := self._progress(operation, booking):
                by_job[job_of[operation]][operation] = progress
        first_open = {job: self._settle_job(job, booked) for job, booked in by_job.items()}
        constraints.planned = {
            operation: None for operation, job in enumerate(job_of) if operation >= first_open.get(job, 0)
        }
        for operation in [operation for operation in constraints.predecessors if operation not in constraints.planned]:
            awaited = constraints.predecessors.pop(operation)
            if any(shop.operations.last_of(predecessor.job) in constraints.planned for predecessor in awaited):
                self._note("booking_before_part", operation)
        self._settle_machines([each.row for booked in by_job.values() for each in booked.values() if each.row])
        busy = {row.machine for row in constraints.running.values()}
        for at, machine in enumerate(instance.machines):
            # A running operation overrules the machine's setup_family, which may be stale.
            if machine.setup_family and at not in busy:
                constraints.present_family[at] = shop.setups.number.get(machine.setup_family, 0)
        for code, operations in self._oddities.items():
            shop.warn_of_operations(code, _ODDITIES[code], operations)

    def _note(self, code: str, operation: int) -> None:
        self._oddities[code].append(operation)

    def _latest(self, instance: api.Instance) -> dict[int, api.Booking]:
        latest: dict[int, api.Booking] = {}
        unknown = []
        tonight = _end_of_today(instance, self._constraints.now)
        for row in cancellable(sorted(instance.bookings, key=_recency)):
            if row.HasField("end") and row.end == tonight:
                # A date alone is the end of its day, but work that is booked as done today has ended by now.
                row = copy(row)
                row.end = self._constraints.now
            operation = self._shop.operations.number.get((row.job_id, row.operation_id))
            if operation is None:
                unknown.append((row.job_id, row.operation_id))
                continue
            latest[operation] = self._after(latest[operation], row, operation) if operation in latest else row
        self._shop.warn_of_names("booking_unknown", "Bookings of unknown operations are ignored", unknown)
        return latest

    def _after(self, earlier: api.Booking, later: api.Booking, operation: int) -> api.Booking:
        """The later booking counts. If it has no quantity, the earlier one's carries over."""
        self._note("booking_repeated", operation)
        if earlier.HasField("remaining_quantity") and not later.HasField("remaining_quantity"):
            if earlier.HasField("end"):
                self._left_at_break[operation] = earlier.remaining_quantity
            elif not earlier.HasField("start"):
                # A quantity with no times is the current count.
                counted = api.Booking(remaining_quantity=earlier.remaining_quantity)
                counted.MergeFrom(later)
                return counted
        return later

    def _progress(self, operation: int, booking: api.Booking) -> _Progress | None:
        """Returns None for a booking with neither a time nor a quantity."""
        shop, now = self._shop, self._constraints.now
        batch = shop.jobs.batch.item(shop.operations.job[operation])
        started, ended = booking.HasField("start"), booking.HasField("end")
        progress = _Progress(max(booking.remaining_quantity, 0) / batch, booking.HasField("remaining_quantity"))
        if not 0 <= booking.remaining_quantity <= batch:
            self._note("booking_quantity_odd", operation)
        if not (started or ended) and (progress.left or not progress.is_stated):
            return progress if progress.is_stated else None
        row = progress.row = Row(operation, self._machine(operation, booking))
        row.start, row.end = booking.start if started else -math.inf, booking.end if ended else now
        if excess(_recency(booking)[0], now):
            self._note("booking_after_now", operation)
        if started and not ended:
            self._expect_end(progress, row)
        elif excess(row.start, row.end):
            self._note("booking_ends_before_start", operation)
        return progress

    def _machine(self, operation: int, booking: api.Booking) -> int:
        shop = self._shop
        able = shop.operations.durations[operation]
        if shop.machines.outside in able:
            return shop.machines.outside
        if booking.machine_id and booking.machine_id in shop.machines.number:
            if (machine := shop.machines.number[booking.machine_id]) not in able:
                self._note("booking_machine_unable", operation)
            return machine
        if booking.machine_id:
            self._note("booking_machine_unknown", operation)
        current = self._constraints.current_operations.get(operation)
        return current.machine if current and current.machine >= 0 else next(iter(able), 0)

    def _expect_end(self, progress: _Progress, row: Row) -> None:
        shop, constraints = self._shop, self._constraints
        calendar = constraints.mode(row.operation, row.machine).run_calendar
        work = shop.duration(row.operation, row.machine)
        since = max(constraints.now, row.start)
        batch = shop.jobs.batch.item(shop.operations.job[row.operation])
        is_outside = row.machine == shop.machines.outside
        share = 1 if is_outside else max(self._left_at_break.get(row.operation, batch), 0) / batch
        if progress.is_stated and not is_outside:
            row.end = calendar.end_of(since, progress.left * work)
        else:
            row.end = calendar.end_of(row.start, share * work)
        if not progress.is_stated:
            progress.left = max(share - calendar.open_time(row.start, since) / work, 0) if work else 0
        if excess(constraints.now, row.end):
            self._note("booking_overrun", row.operation)
        row.setup_start = row.setup_end = row.start
        row.end, progress.is_running = round(max(row.end, constraints.now), 9), True
        if self._is_stranded(row):
            self._note("booking_machine_down", row.operation)
            row.end, progress.is_running = since, False

    def _is_stranded(self, row: Row) -> bool:
        """Whether its machine will not finish it at all, or is down for long while another could take over."""
        shop, constraints = self._shop, self._constraints
        if excess(row.end, constraints.limit):
            return True
        has_choice = bool(shop.operations.durations[row.operation].keys() - {row.machine})
        hours = constraints.hours.get(row.machine)
        is_down = hours is not None and hours.up.next_open(constraints.now) > constraints.now
        return has_choice and is_down and shop.is_long_down(row.machine, constraints.now, row.end)

    def _settle_job(self, job: int, booked: dict[int, _Progress]) -> int:
        """Decides what is done, running and still to plan. Returns the first operation to plan."""
        first = self._shop.operations.first_of_job.item(job)
        last_begun = max((operation for operation, each in booked.items() if each.row), default=first - 1)
        # The share of the batch that earlier steps have still to make. It must pass every later step too.
        owed, first_open = 0.0, None
        for operation in cancellable(range(first, max(booked) + 1)):
            own = booked.get(operation) or _Progress(float(operation > last_begun), is_stated=False)
            left = own.left if own.is_stated else max(own.left, owed)
            if first_open is None and (own.is_running or not left):
                self._settle(job, operation, own, owed)
            else:
                if first_open is None:
                    first_open = operation
                    if operation > first and operation - 1 not in booked:
                        self._hand_over(job, operation, own)
                self._reopen(operation, own, left)
            if own.is_stated or first_open is not None:
                owed = max(owed, left)
        return max(booked) + 1 if first_open is None else first_open

    def _settle(self, job: int, operation: int, own: _Progress, owed: float) -> None:
        """Records an operation that is done or running."""
        shop, constraints = self._shop, self._constraints
        if (row := own.row) is None:
            self._note("booking_skipped", operation)
            return
        before = constraints.batches.get(job, Batch(-math.inf, -1))
        if row.start > -math.inf and excess(before.time, row.start):
            self._note("booking_early", operation)
        if own.is_running:
            constraints.running[operation] = row
        if own.is_running and owed:
            # It overlaps the step ahead, and cannot end until the last unit from there has passed it.
            units = 1 if row.machine == shop.machines.outside else max(shop.jobs.batch.item(job), 1)
            calendar = constraints.mode(operation, row.machine).run_calendar
            row.end = max(
                row.end, round(calendar.end_of(before.time, shop.duration(operation, row.machine) / units), 9)
            )
        constraints.batches[job] = Batch(max(before.time, row.end), row.machine)

    def _hand_over(self, job: int, operation: int, own: _Progress) -> None:
        """The step before it counts as done but has no times, so the batch is taken to be ready now."""
        constraints = self._constraints
        machine = own.row.machine if own.row else self._machine(operation - 1, api.Booking())
        ready = constraints.now - self._shop.operations.lag.item(operation)
        constraints.batches[job] = Batch(
            max(ready, constraints.batches[job].time) if job in constraints.batches else ready, machine
        )

    def _reopen(self, operation: int, own: _Progress, left: float) -> None:
        shop = self._shop
        if own.is_running or left > own.left or (own.row and not own.left):
            self._note("booking_reopened", operation)
        if own.is_running and own.row:
            own.row.end, own.is_running = max(self._constraints.now, own.row.start), False
        if shop.machines.outside not in (able := shop.operations.durations[operation]):
            shop.operations.durations[operation] = {machine: round(left * time, 9) for machine, time in able.items()}

    def _settle_machines(self, rows: list[Row]) -> None:
        shop, constraints = self._shop, self._constraints
        latest: dict[int, Row] = {}
        for row in sorted(rows, key=lambda row: (row.end, row.operation in constraints.running)):
            if row.machine == shop.machines.outside:
                continue
            if (before := latest.get(row.machine)) and row.start > -math.inf and excess(before.end, row.start):
                self._note("booking_overlap", row.operation)
            latest[row.machine], constraints.busy_until[row.machine] = row, row.end
            constraints.present_family[row.machine] = shop.setups.family.item(row.operation)


def _recency(booking: api.Booking) -> tuple[float, bool]:
    """A start counts as later than an end at the same time, because it means that work was taken up again."""
    times = [getattr(booking, field) for field in ("start", "end") if booking.HasField(field)]
    return max(times, default=-math.inf), not booking.HasField("end")
