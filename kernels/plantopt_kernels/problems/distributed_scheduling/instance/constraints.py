"""The constraints beyond a flexible job shop: calendars, pools, assemblies, bookings and the current plan."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from plantopt_kernels.problems.distributed_scheduling.instance.hours import ALWAYS, Calendar, Hours


class Need(NamedTuple):
    pool: int
    setup_units: float
    run_units: float


class Mode(NamedTuple):
    """How an operation runs on one machine."""

    setup_calendar: Calendar = ALWAYS
    # A run starts in the first calendar and advances in the second. They differ only for an unattended run.
    start_calendar: Calendar = ALWAYS
    run_calendar: Calendar = ALWAYS
    uninterrupted: bool = False
    needs: tuple[Need, ...] = ()

    @property
    def has_setup_needs(self) -> bool:
        return any(need.setup_units for need in self.needs)


ANY_TIME = Mode()


class Pool(NamedTuple):
    id: str
    capacity: float
    hours: Hours


class Predecessor(NamedTuple):
    """A job that an operation waits for."""

    job: int
    lag: float


@dataclass(slots=True)
class Row:
    """An operation in a plan. A time that is not known yet is NaN."""

    operation: int
    machine: int
    position: float = 0
    start: float = math.nan
    end: float = math.nan
    setup_start: float = math.nan
    setup_end: float = math.nan


class Batch(NamedTuple):
    """Where a job stands once its booked operations have ended."""

    time: float
    machine: int


class CurrentOperation(NamedTuple):
    """A row of the current plan."""

    machine: int  # -1 if it is gone
    machine_id: str
    start: float
    setup_start: float
    place: int


@dataclass(eq=False)
class Constraints:
    """The reader fills it in, part by part; nothing changes it afterwards."""

    # False for a plain flexible job shop.
    is_used: bool = False
    now: float = 0
    # The end of the calendars. All work must end by then.
    limit: float = math.inf
    hours: dict[int, Hours] = field(default_factory=dict)  # by machine
    pools: list[Pool] = field(default_factory=list)
    modes: dict[int, dict[int, Mode]] = field(default_factory=dict)  # by operation, then machine
    predecessors: dict[int, list[Predecessor]] = field(default_factory=dict)  # by operation
    # A topological order of the jobs. It lacks those in a circle of precedences.
    job_order: list[int] = field(default_factory=list)

    # The operations that a plan must have: not done, running or left out. They are the last ones of their jobs.
    planned: range | dict[int, None] = range(0)
    running: dict[int, Row] = field(default_factory=dict)
    batches: dict[int, Batch] = field(default_factory=dict)  # by job
    # By machine: when its booked work ends, and the set-up family that this leaves.
    busy_until: dict[int, float] = field(default_factory=dict)
    present_family: dict[int, int] = field(default_factory=dict)
    # By job: the operation that cannot be placed, and why.
    left_out: dict[int, tuple[int, str]] = field(default_factory=dict)
    # By operation: the machines that remain, where calendars or pools rule out some of the able ones.
    usable: dict[int, list[int]] = field(default_factory=dict)

    current_operations: dict[int, CurrentOperation] = field(default_factory=dict)
    # By operation, in the order in which they were timed.
    frozen: dict[int, Row] = field(default_factory=dict)
    # By operation that was frozen but now starts after the horizon: the machine that it must stay on.
    kept_machines: dict[int, int] = field(default_factory=dict)

    def mode(self, operation: int, machine: int) -> Mode:
        return self.modes[operation].get(machine, ANY_TIME) if self.modes else ANY_TIME

    def calendar(self, machine: int) -> Calendar:
        return self.hours[machine].staffed if machine in self.hours else ALWAYS
