"""The rules of calendars, pools and replanning."""

from collections.abc import Iterator
from typing import NamedTuple

from plantopt_kernels.assessment import excess, figure
from plantopt_kernels.problems.distributed_scheduling.check.timing import Timetable
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Row
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop


class Breach(NamedTuple):
    rule: str
    amount: float
    # {0} stands for the amount, {1} for the other operation and {2} for the id of the subject.
    words: str
    other: Row | None = None
    subject: str = ""


def breaches(shop: Shop, table: Timetable, row: Row) -> Iterator[Breach]:
    if early := excess(shop.constraints.now, row.setup_start):
        yield Breach("before_now", early, "or its set-up starts {0} before now")
    yield from _calendar(shop, row)
    for pool, _, start, end in table.resources.holds(row):
        if lacking := table.resources.loads[pool].shortfall(start, end):
            yield Breach(
                "pool", lacking, f"finds pool {{2}} short by {figure(lacking)}", None, shop.constraints.pools[pool].id
            )
    yield from _frozen(shop, table, row)


def _calendar(shop: Shop, row: Row) -> Iterator[Breach]:
    mode, work = shop.constraints.mode(row.operation, row.machine), shop.duration(row.operation, row.machine)
    if work and (early := excess(mode.start_calendar.next_open(row.start), row.start)):
        yield Breach("calendar", early, "starts in closed time, {0} before it opens")
    elif mode.uninterrupted and (
        paused := excess(row.end - row.start, mode.run_calendar.open_time(row.start, row.end))
    ):
        yield Breach("interrupted", paused, "must not pause, but does for {0}")
    if over := excess(row.end, shop.constraints.limit):
        yield Breach("calendar", over, "ends {0} beyond the three years for which calendars are laid out")


def _frozen(shop: Shop, table: Timetable, row: Row) -> Iterator[Breach]:
    frozen, before = shop.constraints.frozen.get(row.operation), table.on_machine_before.get(row.operation)
    machine = frozen.machine if frozen else shop.constraints.kept_machines.get(row.operation, row.machine)
    if machine != row.machine:
        yield Breach("frozen", 1, "is frozen on machine {2}", None, shop.machines.ids[machine])
    elif frozen and (off := excess(row.start, frozen.start) or excess(frozen.start, row.start)):
        yield Breach("frozen", off, f"starts {{0}} from its frozen start, {figure(frozen.start)}")
    elif frozen and before and before.operation not in shop.constraints.frozen:
        yield Breach("frozen", 1, "is frozen, but {1} is put before it", before)
