"""A validated shop and goal, as arrays in the caller's units."""

from dataclasses import dataclass

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints

MEASURES = ("makespan", "handling", "weighted_tardiness")
MAKESPAN, HANDLING, TARDINESS = range(3)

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

    @property
    def is_front(self) -> bool:
        return self.objective in (api.OBJECTIVE_FRONT, api.OBJECTIVE_SCALED_SUM)

    @property
    def objective_names(self) -> tuple[str, ...]:
        return _OBJECTIVE_NAMES.get(self.objective, ("makespan", "handling"))

    def weights(self, objective_name: str) -> tuple[float, ...]:
        """An objective as a sum of the three MEASURES."""
        if objective_name == "weighted_sum":
            return (self.makespan_weight, 1 - self.makespan_weight, 0.0)
        return tuple(float(name == objective_name) for name in MEASURES)


@dataclass(frozen=True, eq=False)
class Machines:
    ids: list[str]
    number: dict[str, int]
    release: Floats
    distance: Floats  # [from, to]
    travel: Floats  # [from, to]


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

    def previous(self, operation: int) -> int:
        """In its job; -1 for the first."""
        return -1 if self.first_of_job[self.job[operation]] == operation else operation - 1


@dataclass(frozen=True, eq=False)
class Setups:
    family: Ints  # of each operation; 0 for none
    profile: Ints  # of each machine; machines without rows of their own share profile 0
    table: Floats  # [profile, family before, family]; the last "before" is a machine's first run

    def time(self, machine: int, before: int, operation: int) -> float:
        """`before` is -1 for the machine's first run."""
        return self.table.item(
            self.profile[machine], self.family[before] if before >= 0 else -1, self.family[operation]
        )


@dataclass(frozen=True)
class Pin:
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
    warnings: list[str]

    def names(self, operation: int) -> tuple[str, str]:
        """The caller's job id and operation id."""
        return self.jobs.ids[self.operations.job[operation]], self.operations.ids[operation]

    def label(self, operation: int) -> str:
        return "operation {1} of job {0}".format(*self.names(operation))
