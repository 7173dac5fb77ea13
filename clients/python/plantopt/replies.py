"""A reply together with its request. The report reads these; `Result` and `Answer` add the ways to show them."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import Notice, add_notices, gravest_first, notices_of
from plantopt.problem import AnyProblem, Response, Rpc, Scene
from plantopt.tables.own_columns import OwnColumns


def _with_notices(response: Response, notices: Sequence[Notice]) -> Response:
    """A copy that has these notices in its summary; without one, in its own list or its first solution's."""
    if not notices:
        return response
    noted: Any = copy.deepcopy(response)
    assessments = [solution.assessment for solution in getattr(noted, "solutions", ())[:1]]
    for holder in (getattr(noted, "summary", None), noted, *assessments):
        if hasattr(holder, "notices"):
            add_notices(holder, notices)
            break
    return cast(Response, noted)


@dataclass(frozen=True)
class SolveReply:
    """A reply to Solve or Evaluate. `index` picks one of its solutions; the first is the recommended one."""

    problem: AnyProblem
    request: Any = field(repr=False)
    """The Solve request, as it was sent."""
    response: Any = field(repr=False)
    baseline: Any = field(default=None, repr=False)
    """The checker's verdict on the start plan, as a Solution; None without one."""
    client_warnings: tuple[Notice, ...] = field(default=(), repr=False)
    own_columns: OwnColumns = field(default_factory=dict, repr=False)

    @property
    def solutions(self) -> Sequence[Any]:
        return getattr(self.response, "solutions", ())

    @property
    def summary(self) -> common.Summary | None:
        """How the run went; None for an Evaluate."""
        return getattr(self.response, "summary", None)

    @property
    def final(self) -> bool:
        """False for an improvement in a stream."""
        return self.summary is None or self.summary.stop_reason != common.STOP_REASON_UNSPECIFIED

    @property
    def seconds(self) -> float:
        """From the request's arrival at the server until this reply; 0 for an Evaluate."""
        summary = self.summary or common.Summary()
        return (summary.queue_time.ToNanoseconds() + summary.solve_time.ToNanoseconds()) / 1e9

    @property
    def feasible(self) -> bool:
        """Whether there is a first solution, and it keeps every rule."""
        return bool(self.solutions) and bool(self.solutions[0].assessment.feasible)

    @property
    def partial(self) -> bool:
        """Whether the first solution leaves out work that was asked for."""
        stated = self.summary is not None and self.summary.status == common.STATUS_PARTIAL
        return bool(self.solutions) and (stated or bool(self.solutions[0].assessment.left_out_ids))

    @property
    def plan(self) -> Any:
        """The first solution's plan; None if there is none."""
        return self.solutions[0].plan if self.solutions else None

    @property
    def objectives(self) -> dict[str, float]:
        """The first solution's objectives by name, the goal's own first."""
        return {row.name: row.value for solution in self.solutions[:1] for row in solution.assessment.objectives}

    @property
    def notices(self) -> list[Notice]:
        """Remarks on the run, the first solution and the files, the gravest first."""
        of_plan = notices_of(self.solutions[0].assessment) if self.solutions else ()
        return gravest_first([*notices_of(self.summary), *of_plan, *self.client_warnings])

    @property
    def warnings(self) -> list[str]:
        """The notices as sentences."""
        return [notice.message for notice in self.notices]

    def noted_response(self) -> Any:
        """The response as it is saved and printed as JSON: with the notices of the files too."""
        return _with_notices(self.response, self.client_warnings)

    @property
    def drawable(self) -> bool:
        return bool(self.solutions)

    def scene(self, index: int = 0) -> Scene[Any, Any]:
        if not self.solutions:
            raise IndexError("the answer holds no plan")
        return Scene(self.request.instance, self.solutions[index], list(self.solutions), self.baseline)


@dataclass(frozen=True)
class RpcReply:
    """A reply to one of a problem's own RPCs, such as Fit."""

    problem: AnyProblem
    rpc: str
    request: Any = field(repr=False)
    response: Any = field(repr=False)
    client_warnings: tuple[Notice, ...] = field(default=(), repr=False)
    own_columns: OwnColumns = field(default_factory=dict, repr=False)

    @property
    def declared(self) -> Rpc:
        return self.problem.declared(self.rpc)

    @property
    def feasible(self) -> bool:
        # Solve and Evaluate can be called by name too.
        if self.problem.rpc(self.rpc).name in ("Solve", "Evaluate"):
            return (result := SolveReply(self.problem, self.request, self.response)).feasible and not result.partial
        return self.declared.feasible(self.response)

    @property
    def sentences(self) -> Sequence[str]:
        return self.declared.describe(self.request, self.response)

    @property
    def notices(self) -> list[Notice]:
        return gravest_first(
            [*notices_of(getattr(self.response, "summary", None)), *notices_of(self.response), *self.client_warnings]
        )

    @property
    def warnings(self) -> list[str]:
        return [notice.message for notice in self.notices]

    def noted_response(self) -> Any:
        return _with_notices(self.response, self.client_warnings)

    @property
    def drawable(self) -> bool:
        return bool(self.declared.picture)
