"""The answer in words. The terminal and the page say the same things, so they come from here."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.readable import count, label, number, percent, spoken
from plantopt.replies import RpcReply, SolveReply
from plantopt.tables.layout import instance_in
from plantopt.text import first_few

_ENDINGS = {
    common.STOP_REASON_UNSPECIFIED: "still running",
    common.STOP_REASON_PROVEN: "with a proof",
    common.STOP_REASON_TIME_LIMIT: "at the time limit",
    common.STOP_REASON_STEP_LIMIT: "at the step limit",
    common.STOP_REASON_TARGET_GAP: "at the target gap",
    common.STOP_REASON_COMPLETED: "with nothing left to try",
    common.STOP_REASON_INTERRUPTED: "by an interruption",
    common.STOP_REASON_VALIDATED: "after checking the request",
    common.STOP_REASON_FAULT: "by a fault",
}


@dataclass(frozen=True)
class Measure:
    """An objective of the proposal, beside the start plan's if there is one."""

    objective: common.Objective
    before: float | None

    @property
    def saving(self) -> float:
        """Above zero where the proposal is better."""
        change = 0.0 if self.before is None else self.before - self.objective.value
        if abs(change) <= 1e-9 * abs(self.objective.value):
            return 0.0
        return -change if self.objective.sense == common.SENSE_MAXIMIZE else change

    @property
    def change(self) -> str:
        if not self.saving:
            return "no change"
        share = f" ({percent(abs(self.saving / self.before))})" if self.before else ""
        return f"{number(abs(self.saving), self.objective.unit)}{share} {'better' if self.saving > 0 else 'worse'}"


def measures(result: SolveReply) -> list[Measure]:
    """The first objective, and the others unless they are zero throughout: those the instance does not use."""
    if not result.solutions:
        return []
    before = {row.name: row.value for row in result.baseline.assessment.objectives} if result.baseline else {}
    used = {row.name for solution in result.solutions for row in solution.assessment.objectives if row.value}
    return [
        Measure(row, before.get(row.name))
        for index, row in enumerate(result.solutions[0].assessment.objectives)
        if index == 0 or row.name in used or before.get(row.name)
    ]


def problem_title(reply: SolveReply | RpcReply) -> str:
    return label(reply.problem.name.replace("-", " "))


def title(reply: SolveReply | RpcReply) -> str:
    return getattr(instance_in(reply.request), "name", "") or problem_title(reply)


def only_validated(result: SolveReply) -> bool:
    return result.summary is not None and result.summary.stop_reason == common.STOP_REASON_VALIDATED


def is_whole(result: SolveReply) -> bool:
    """Whether there is a plan for all the work that keeps every rule. Only then do a bound and a gap speak of it."""
    return result.feasible and not result.partial


def is_fine(result: SolveReply) -> bool:
    """Whether the command's exit status is 0."""
    return is_whole(result) or only_validated(result)


def holds_the_same_work(result: SolveReply) -> bool:
    """Whether today's plan leaves out just what the proposal does."""
    today, proposal = result.baseline.assessment, result.solutions[0].assessment
    return set(today.left_out_ids) == set(proposal.left_out_ids)


def is_comparable(result: SolveReply) -> bool:
    """Whether there is a plan of today's, with which the proposal is like for like."""
    has_both = bool(result.solutions and result.baseline and result.baseline.assessment.feasible)
    return has_both and holds_the_same_work(result)


def has_useful_gap(summary: common.Summary) -> bool:
    """A gap of 100% comes from a bound of zero, and says nothing of the plan."""
    return summary.HasField("gap") and summary.gap < 1


def headline(result: SolveReply) -> str:
    if only_validated(result):
        return "The request is valid"
    if result.feasible and result.partial:
        return f"Partial: the plan leaves out {first_few(result.solutions[0].assessment.left_out_ids, 5) or 'work'}"
    if result.summary is None:
        return "The plan keeps every rule" if result.feasible else "The plan breaks the rules"
    if result.summary.status == common.STATUS_INFEASIBLE:
        return "Infeasible: no plan can keep every rule"
    if not result.feasible:
        return "No plan that keeps every rule was found"
    if result.summary.status == common.STATUS_OPTIMAL:
        return "Optimal: the plan keeps every rule, and none is better"
    return "Feasible: the plan keeps every rule"


def paragraphs(result: SolveReply) -> list[str]:
    """How good the first solution is, how sure that is and what it saves; then what the problem has to add."""
    details = result.problem.describe(result.scene()) if result.solutions else ()
    return [" ".join(sentences) for sentences in (_judgement(result), details) if sentences]


def _judgement(result: SolveReply) -> list[str]:
    said = []
    if result.summary and result.summary.status == common.STATUS_NOT_FOUND:
        said.append("None was ruled out either, so a longer search may find one.")
    if not (listed := measures(result)):
        return said
    if not result.feasible:
        violations = _violation_count(result.solutions[0].assessment)
        said.append(f"{'The nearest plan' if result.summary else 'It'} has {violations}.")
    else:
        first, rest = listed[0].objective, ", without the work that is left out" if result.partial else ""
        said.append(f"Its {_stated(first.name)} {number(first.value, first.unit)}{rest}.")
        if result.baseline:
            said += _savings(listed, result)
        if is_whole(result) and result.summary and result.summary.HasField("bound"):
            said.append(_distance_to_the_best(first, result.summary))
    if result.summary and len(result.solutions) > 1:
        said.append(f"It is the recommended one of {len(result.solutions)} plans.")
    return said


def _is_plural(name: str) -> bool:
    """As "steps" is, and "tardiness" and "rms" are not."""
    return name.endswith("s") and not name.endswith(("ss", "_rms", " rms"))


def _stated(name: str) -> str:
    return f"{spoken(name)} {'are' if _is_plural(name) else 'is'}"


def _violation_count(assessment: common.Assessment) -> str:
    found = len(assessment.violations)
    return f"{'at least ' if found >= 1000 else ''}{count(found, 'violation')}"


def _distance_to_the_best(first: common.Objective, summary: common.Summary) -> str:
    if math.isclose(summary.bound, first.value, rel_tol=1e-9):
        return "It is proven that no plan does better."
    if not has_useful_gap(summary):
        return "How near it is to the best possible is not known."
    limit = f"{'above' if first.sense == common.SENSE_MAXIMIZE else 'below'} {number(summary.bound, first.unit)}"
    return f"No plan's {spoken(first.name)} can go {limit}: a gap of {percent(summary.gap)}."


def _savings(listed: list[Measure], result: SolveReply) -> Iterator[str]:
    first, baseline = listed[0], result.baseline
    if not baseline.assessment.feasible or first.before is None:
        yield f"Today's plan has {_violation_count(baseline.assessment)}, so the two are not like for like."
        return
    if not holds_the_same_work(result):
        yield "Today's plan does not hold the same work, so the two are not like for like."
        return
    if first.saving:
        yield f"That is {first.change} than today's plan, which has {number(first.before, first.objective.unit)}."
    else:
        yield "Today's plan has the same."
    for other in listed[1:]:
        if other.saving:
            yield f"The proposal's {_stated(other.objective.name)} {other.change}."


def run_facts(result: SolveReply) -> Sequence[tuple[str, str]]:
    summary = result.summary
    if summary is None or only_validated(result):
        return []
    scored = f"{summary.evaluation_count:,}"
    if summary.device_evaluation_count:
        scored += f" ({summary.device_evaluation_count:,} by JAX on the {summary.device.upper()})"
    return [
        ("Method", f"{summary.method}, seed {summary.seed}"),
        ("Ended", f"after {result.seconds:,.1f} s, {_ENDINGS.get(summary.stop_reason, 'for a newer reason')}"),
        *([("Plans scored", scored)] if summary.evaluation_count else []),
    ]
