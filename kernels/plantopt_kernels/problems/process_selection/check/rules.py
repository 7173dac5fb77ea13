"""What makes a choice inadmissible, and why a query can have none."""

from collections.abc import Iterator

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.assessment import figure, violation
from plantopt_kernels.problems.process_selection.check.rows import Pick, on_record
from plantopt_kernels.problems.process_selection.instance.queries import Requirement
from plantopt_kernels.problems.process_selection.instance.read import SelectionProblem
from plantopt_kernels.validation import quote


def missed_limits(
    problem: SelectionProblem, number: int, pick: Pick
) -> Iterator[tuple[Requirement, float, api.Relaxation]]:
    """Each hard requirement that a choice does not meet, with the shortfall and the limit that would admit it."""
    query = problem.queries[number]
    if not any(each.hard for each in query.requirements):
        return
    shortfalls = problem.comparator.compare(query, pick.values, np.array([pick.number])).shortfall[:, 0]
    for each, shortfall in zip(query.requirements, shortfalls.tolist(), strict=True):
        if each.hard and not shortfall <= 0:
            change = api.Relaxation(query_id=query.id, case_id=pick.case_id, attribute_id=each.attribute.id)
            if each.attribute.is_numeric and shortfall > 0:
                change.needed_limit = pick.values.numbers[each.column, pick.number]
                change.limit = min(max(change.needed_limit, each.low), each.high)
            yield each, shortfall if shortfall > 0 else 1, change


def is_related(problem: SelectionProblem, number: int, pick: Pick) -> bool:
    """Whether the choice is in another material that the query admits. A trial is always in the query's own."""
    return bool(pick.case_id) and problem.base.material[pick.number] in problem.rankings[number].related


def broken_rules(problem: SelectionProblem, number: int, pick: Pick) -> Iterator[common.Violation]:
    query = problem.queries[number]
    ids = [query.id, *filter(None, [pick.case_id])]
    subject = f"For query {quote(query.id)}, {f'case {quote(pick.case_id)}' if pick.case_id else 'the trial'}"
    if pick.material != query.material and not is_related(problem, number, pick):
        yield violation("material", ids, 1, f"{subject} is in {quote(pick.material)}, not {quote(query.material)}.")
    if pick.shape != query.shape:
        yield violation("shape", ids, 1, f"{subject} has the shape {quote(pick.shape)}, not {quote(query.shape)}.")
    if not problem.base.owns(pick.process):
        yield violation("owned", ids, 1, f"{subject} needs {quote(pick.process)}, which the plant does not own.")
    for each, amount, change in missed_limits(problem, number, pick):
        name = quote(each.attribute.id)
        said = f"does not meet the hard requirement on {name}"
        if change.HasField("limit"):
            said = (
                f"has {name} of {_amount(change.needed_limit, each)}; the hard limit is {_amount(change.limit, each)}"
            )
        yield violation("hard_limit", [*ids, each.attribute.id], amount, f"{subject} {said}.")
    if query.pin is not None and pick.case_id != (pinned := problem.base.ids[query.pin]):
        yield violation("pin", ids, 1, f"{subject} is not the pinned case {quote(pinned)}.")


def conflicts_of(problem: SelectionProblem, number: int) -> list[common.Violation]:
    """Why no case can be chosen for a query; empty if one can."""
    query, ranking = problem.queries[number], problem.rankings[number]
    if query.pin is not None:
        broken = list(broken_rules(problem, number, pick := on_record(problem, query.pin)))
        said = f"Query {quote(query.id)} is pinned to case {quote(pick.case_id)}."
        return broken and [violation("pin", [query.id, pick.case_id], 1, said), *broken]
    if len(ranking.cases):
        return []
    opening = f"No case fits query {quote(query.id)}"
    if ranking.nearest is not None:
        pick = on_record(problem, ranking.nearest)
        missed = list(missed_limits(problem, number, pick))
        changes = " and ".join(_easing(each, change) for each, _, change in missed)
        said = f"{opening} within its hard limits. {changes[0].upper()}{changes[1:]} would admit {quote(pick.case_id)}."
        ids = [query.id, pick.case_id, *(each.attribute.id for each, _, _ in missed)]
        return [violation("hard_limit", ids, missed[0][1] if len(missed) == 1 else len(missed), said)]
    others = ranking.processes or ([on_record(problem, ranking.unowned[0]).process] if ranking.unowned else [])
    if others:
        said = f"{opening}: the plant owns none of the processes on record, {', '.join(map(quote, others[:10]))}."
        return [violation("owned", [query.id], 1, said)]
    said = f"{opening}: nothing is on record for {quote(query.shape)} in {quote(query.material)}."
    return [violation("nothing_on_record", [query.id], 1, f"{said} That does not mean that it cannot be machined.")]


def _easing(requirement: Requirement, change: api.Relaxation) -> str:
    name = quote(requirement.attribute.id)
    if not change.HasField("limit"):
        return f"waiving {name}"
    return f"easing {name} from {figure(change.limit)} to {_amount(change.needed_limit, requirement)}"


def _amount(value: float, requirement: Requirement) -> str:
    return f"{figure(value)} {requirement.attribute.unit}".rstrip()
