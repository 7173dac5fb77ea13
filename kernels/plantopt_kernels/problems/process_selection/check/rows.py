"""A plan's rows, to and from numbers."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import index
from plantopt_kernels.initial_plans import left_out
from plantopt_kernels.plan_rows import PlanTable
from plantopt_kernels.problems.process_selection.instance.attributes import Values, read_values
from plantopt_kernels.problems.process_selection.instance.read import SelectionProblem
from plantopt_kernels.validation import Faults, quote
from plantopt_kernels.validator import validate


class Pick(NamedTuple):
    """A case on record, or a trial, which has no id. Its values are column `number` of `values`."""

    case_id: str
    process: str
    material: str
    shape: str
    values: Values
    number: int


def on_record(problem: SelectionProblem, case: int) -> Pick:
    base = problem.base
    material, shape = base.materials[base.material[case]], base.shapes[base.shape[case]]
    return Pick(base.ids[case], base.processes[base.process[case]], material, shape, base.values, case)


def plan_of(problem: SelectionProblem, cases: Iterable[int]) -> api.Plan:
    """From each query's case, or -1 for none."""
    plan = api.Plan()
    for query, case in zip(problem.queries, cases, strict=True):
        if case >= 0:
            pick = on_record(problem, case)
            plan.choices.add(query_id=query.id, case_id=pick.case_id, process=pick.process)
    return plan


def read_picks(problem: SelectionProblem, plan: api.Plan) -> dict[int, Pick]:
    """By the number of their query."""
    faults, numbers = Faults(), index(problem.queries)
    choices = PlanTable[api.Choice](plan, "choices", {"query_id": numbers})
    if plan.trial_values:
        validate(plan)
    values = read_values("trial_values", plan.trial_values, "query", numbers, problem.comparator.vocabulary, faults)
    picks: dict[int, Pick] = {}
    for choice in choices.read_unique(faults):
        path, row, (number,) = choice.path, choice.message, choice.numbers
        query, process = problem.queries[number], problem.base.spelling.process(row.process)
        if row.case_id:
            if (case := faults.reference(path, row, "case_id", problem.base.numbers, "case")) is not None:
                picks[number] = pick = on_record(problem, case)
                if process not in ("", pick.process):
                    said = f"case {quote(row.case_id)} is of {quote(pick.process)}, not {quote(row.process)}"
                    faults.add(f"{path}.process", f"{said}; correct it or leave it blank")
        elif np.isnan(values.numbers[:, number]).all():
            faults.add(f"{path}.case_id", "is required, unless a process is given with its trial_values")
        elif faults.id(f"{path}.process", row.process):
            picks[number] = Pick("", process, query.material, query.shape, values, number)
    trials = {row.query_id for row in plan.choices if not row.case_id}
    for at, value in enumerate(plan.trial_values):
        if value.query_id in numbers and value.query_id not in trials:
            faults.add(f"trial_values[{at}].query_id", f"{quote(value.query_id)} has no choice without a case_id")
    faults.raise_any()
    return picks


def adopt(problem: SelectionProblem, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    cases, known = dict.fromkeys((query.id for query in problem.queries), -1), problem.base.numbers
    stale = trials = 0
    for row in cancellable(plan.choices):
        if not row.case_id:
            trials += 1
        elif cases.get(row.query_id) == -1 and row.case_id in known:
            cases[row.query_id] = known[row.case_id]
        else:
            stale += 1
    notices = left_out(stale)
    if trials:
        said = f"Choices of the initial plan that are not on record were left out: {trials:,}."
        notices.append(warning("start_rows_dropped", said))
    return plan_of(problem, cases.values()), notices
