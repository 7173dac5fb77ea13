"""A validated shop and goal, as arrays in the caller's units."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.notices import Notice, warning
from plantopt.text import first_few
from plantopt.time_origins import UNIT_SECONDS, Origin
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Constraints

MEASURES = ("makespan", "handling", "weighted_tardiness")
# The last is a measure only where changes from a current plan have a cost.
MAKESPAN, HANDLING, TARDINESS, CHANGES = range(4)
_NAMED_IN_A_WARNING = 5
_LABEL = "operation {1} of job {0}"
# Work waits for a shorter repair, because moving it would disturb the shop more.
_SHORT_REPAIR_SECONDS = 3600

_OBJECTIVE_NAMES = {
    api.OBJECTIVE_HANDLING: ("handling", "makespan"),
    api.OBJECTIVE_WEIGHTED_TARDINESS: ("weighted_tardiness", "makespan", "handling"),
    api.OBJECTIVE_WEIGHTED_SUM: ("weighted_sum", "makespan", "handling"),
}


@dataclass(frozen=True)
class Goal:
    objective: api.Objective.ValueType  # never UNSPECIFIED
    makespan_weight: float
    max_makespan: float  # inf if there is none
    max_handling: float
    # Both are 0 without a current plan.
    move_cost: float = 0
    delay_cost: float = 0

    @property
    def prices_changes(self) -> bool:
        return bool(self.move_cost or self.delay_cost)

    @property
    def is_front(self) -> bool:
        return self.objective in (api.OBJECTIVE_FRONT, api.OBJECTIVE_SCALED_SUM)

    @property
    def objective_names(self) -> tuple[str, ...]:
        names = _OBJECTIVE_NAMES.get(self.objective, ("makespan", "handling"))
        return ("total_cost", *names, "move_cost") if self.prices_changes else names

    def weights(self, objective_name: str) -> tuple[float, ...]:
        """An objective as a sum of the measures."""
        if objective_name == "total_cost":
            return (*self.weights(self.objective_names[1])[:CHANGES], 1.0)
        shares = {objective_name: 1.0}
        if objective_name == "weighted_sum":
            shares = {"makespan": self.makespan_weight, "handling": 1 - self.makespan_weight}
        return tuple(shares.get(name, 0.0) for name in (*MEASURES, *["move_cost"] * self.prices_changes))


@dataclass(frozen=True, eq=False)
class Machines:
    ids: list[str]
    number: dict[str, int]
    release: Floats
    distance: Floats  # [from, to]
    travel: Floats  # [from, to]
    # The number of an extra machine with a blank id, which runs all outside work at once; -1 if there is none.
    outside: int = -1


@dataclass(frozen=True, eq=False)
class Jobs:
    ids: list[str]
    number: dict[str, int]
    batch: Floats
    haul_cost: Floats  # of the whole batch, for one unit of length
    release: Floats
    due: Floats  # inf if there is none
    weight: Floats


@dataclass(frozen=True, eq=False)
class Operations:
    """Numbered job by job, in each job's order."""

    ids: list[str]
    number: dict[tuple[str, str], int]  # by (job id, operation id)
    job: Ints
    first_of_job: Ints  # one longer than the jobs
    lag: Floats
    attached: Bools
    family_names: list[str]
    # For each operation, its duration on each able machine, by rising machine number.
    durations: list[dict[int, float]]
    row_numbers: list[int]  # in the request
    # By operation that no machine is able to run: why not.
    unable: dict[int, str] = field(default_factory=dict)

    def last_of(self, job: int) -> int:
        return self.first_of_job.item(job + 1) - 1

    def previous(self, operation: int) -> int:
        """The operation before it in its job; -1 for the first."""
        return -1 if self.first_of_job[self.job[operation]] == operation else operation - 1


@dataclass(frozen=True, eq=False)
class Setups:
    family: Ints  # of each operation; 0 for none
    profile: Ints  # of each machine; machines without rows of their own share profile 0
    table: Floats  # [profile, family before, family]; the last "before" is a machine's first run
    number: dict[str, int]  # of each family that has set-up times


class Pin(NamedTuple):
    machine: int
    start: float | None


@dataclass(frozen=True, eq=False)
class Shop:
    machines: Machines
    jobs: Jobs
    operations: Operations
    setups: Setups
    pins: dict[int, Pin]  # by operation
    goal: Goal
    time_unit: str
    warnings: list[Notice]
    origin: Origin = field(default_factory=Origin)
    constraints: Constraints = field(default_factory=Constraints)
    # By job, in an empty shop. It is filled in only if the report is to explain the jobs' waits.
    earliest_completions: dict[int, float] = field(default_factory=dict)

    @cached_property
    def unfinished_jobs(self) -> list[int]:
        """The jobs that count in the objectives."""
        busy = self.operations.job[[*self.constraints.planned, *self.constraints.running]].tolist()
        return sorted(set(busy) - self.constraints.left_out.keys())

    def duration(self, operation: int, machine: int) -> float:
        """A machine that is not able gets the shortest duration, so that the rest of a plan can still be checked."""
        able = self.operations.durations[operation]
        return able[machine] if machine in able else min(able.values(), default=0)

    def setup_time(self, machine: int, before: int, operation: int) -> float:
        """`before` is -1 for the machine's first run in the plan."""
        setups = self.setups
        family = setups.family[before] if before >= 0 else self.constraints.present_family.get(machine, -1)
        return setups.table.item(setups.profile[machine], family, setups.family[operation])

    def machine_free(self, machine: int) -> float:
        """When the machine can begin its first run of the plan."""
        return max(
            self.machines.release.item(machine), self.constraints.now, self.constraints.busy_until.get(machine, 0)
        )

    def is_long_down(self, machine: int, start: float, end: float) -> bool:
        """Whether downtime costs the machine more working time between these two times than is worth waiting for."""
        if (hours := self.constraints.hours.get(machine)) is None or hours.rostered is hours.staffed:
            return False
        # Nothing closes after the last opening.
        end = min(end, hours.staffed.opens[-1])
        lost = hours.rostered.open_time(start, end) - hours.staffed.open_time(start, end)
        return round(lost * UNIT_SECONDS[self.origin.unit]) > _SHORT_REPAIR_SECONDS

    def warn(self, code: str, words: str, ids: Sequence[str]) -> None:
        if ids:
            self.warnings.append(warning(code, _naming(words, ids), ids))

    def warn_of_operations(self, code: str, words: str, operations: Sequence[int]) -> None:
        self.warn_of_names(code, words, [*map(self.names, operations)])

    def warn_of_names(self, code: str, words: str, pairs: Sequence[tuple[str, str]]) -> None:
        """Each pair is a job id and an operation id."""
        if pairs:
            labels = [_LABEL.format(*pair) for pair in pairs]
            self.warnings.append(warning(code, _naming(words, labels), (name for pair in pairs for name in pair)))

    def names(self, operation: int) -> tuple[str, str]:
        """The caller's job id and operation id."""
        return self.jobs.ids[self.operations.job[operation]], self.operations.ids[operation]

    def label(self, operation: int) -> str:
        return _LABEL.format(*self.names(operation))


def _naming(words: str, names: Sequence[str]) -> str:
    return f"{words}: {first_few(names, _NAMED_IN_A_WARNING, lambda name: name[:100])}."
