"""The best set for each of several budgets. One pass of the kernel over the candidates serves them all."""

import contextlib
from collections.abc import Iterator

import numpy as np

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.notices import add_notices, note, warning
from plantopt_kernels.arrays import Bools
from plantopt_kernels.problems.pfmea.check.checker import check_briefly
from plantopt_kernels.problems.pfmea.check.rules import conflicts, forced
from plantopt_kernels.problems.pfmea.construct import steps
from plantopt_kernels.problems.pfmea.enumeration import best_first
from plantopt_kernels.problems.pfmea.fitness import encode
from plantopt_kernels.problems.pfmea.instance.worksheet import NO_LIMIT, Worksheet, whole_parts
from plantopt_kernels.problems.pfmea.solve import best_set, every_set
from plantopt_kernels.problems.pfmea.what_if.requests import read_with_actions
from plantopt_kernels.runtime.run import Run, Stopped
from plantopt_kernels.runtime.solution_pool import Ranking, SolutionPool

_DEFAULT_POINTS = 15
# Sets times rows and effects: about a second on one core.
_MOST_ENUMERATED = 2**25
_NEIGHBOURS = 256
_DEVICE_SHARE = 0.4


def curve(request: api.CurveRequest, run: Run) -> api.CurveResponse:
    sheet = read_with_actions(request)
    wanted = _budgets(request, sheet)
    response = api.CurveResponse(objective=sheet.objective_names[0])
    add_notices(response, sheet.notices)
    if request.options.validate_only:
        return response
    response.conflicts.extend(conflicts(sheet.with_budget(wanted[-1])))
    if response.conflicts:
        return response
    budgets = [budget for budget in wanted if budget >= sheet.actions.uses[0] @ forced(sheet)]
    if len(budgets) < len(wanted):
        add_notices(response, [note("budgets_left_out", "Budgets below the cost of the pinned actions are left out.")])

    # A compile must leave time for the exact method.
    scoring = run.part(SolutionPool(Ranking()), lambda plan: plan, _DEVICE_SHARE)
    starts, is_settled = _best_candidates(sheet.with_budget(NO_LIMIT), budgets, scoring)
    response.device_evaluation_count = scoring.device_evaluation_count
    # Every point gets a checked set first, so that no check is left to do when the time is up.
    sheets = [sheet.with_budget(budget) for budget in budgets]
    checked: list[api.Solution] = []
    for own, start in zip(sheets, starts, strict=True):
        if checked and run.stopped:
            # The set of a smaller budget keeps this one too.
            checked.append(checked[-1])
            is_settled = False
        else:
            checked.append(check_briefly(own, own.plan_of(start)))
    solution: api.Solution | None = None
    for at, budget in enumerate(budgets):
        smaller, solution, proven = solution, checked[at], is_settled
        if not (is_settled or run.stopped):
            solution, proven = best_set(sheets[at], starts[at], run, 1 / (len(budgets) - at + 0.5))
        if smaller is not None and _values(smaller) < _values(solution):
            solution = smaller
        _add_point(response, budget / sheet.actions.parts[0], solution, proven)
    if unproven := sum(not point.proven for point in response.points):
        text = f"The limit on time or steps left {unproven} of the points unproven."
        add_notices(response, [warning("unproven", text)])
    return response


def _values(solution: api.Solution) -> list[float]:
    return [objective.value for objective in solution.assessment.objectives]


def _add_point(response: api.CurveResponse, budget: float, solution: api.Solution, proven: bool) -> None:
    after = solution.report.after
    response.points.add(
        budget=budget,
        cost=solution.report.cost,
        value=_values(solution)[0],
        total_rpn=after.total_rpn,
        max_rpn=after.max_rpn,
        flagged_count=after.flagged_count,
        proven=proven,
        action_ids=[row.action_id for row in solution.plan.actions],
    )


def _budgets(request: api.CurveRequest, sheet: Worksheet) -> list[int]:
    costs = sheet.actions.uses[0]
    unit = max(int(np.gcd.reduce(costs)), 1)
    even = np.linspace(costs @ forced(sheet) // unit, costs.sum() // unit, _DEFAULT_POINTS).round()
    stated = [*request.trial_budgets, *([] if sheet.budget is None else [sheet.budget])]
    budgets = {whole_parts(budget, sheet.actions.parts[0]) for budget in stated}
    return sorted(budgets if request.trial_budgets else budgets | {int(count) * unit for count in even})


def _best_candidates(free: Worksheet, budgets: list[int], run: Run) -> tuple[list[Bools], bool]:
    """A feasible set for each budget, and whether all sets were among the candidates."""
    encoding, costs = encode(free), free.actions.uses[0]
    is_small = encoding.row_genes << len(costs) <= _MOST_ENUMERATED
    best, records = _greedy_sets(free, budgets, run), [[np.inf]] * len(budgets)
    with contextlib.suppress(Stopped):
        score = run.scorer(encoding)
        for sets in every_set(len(costs)) if is_small else _neighbourhoods(list(best), run):
            values, violations = score(sets.view(np.uint8))
            order = best_first(values)
            order = order[violations[order] == 0]
            spent = sets[order] @ costs
            for at, budget in enumerate(budgets):
                if len(rows := order[spent <= budget]) and values[rows[0]].tolist() < records[at]:
                    best[at], records[at] = sets[rows[0]], values[rows[0]].tolist()
        return best, is_small
    return best, False


def _greedy_sets(free: Worksheet, budgets: list[int], run: Run) -> list[Bools]:
    """The last of the greedy method's steps that each budget allows."""
    sets = [forced(free)] * len(budgets)
    for selection in steps(free):
        chosen, spent = selection.chosen.copy(), free.actions.uses[0] @ selection.chosen
        sets = [chosen if spent <= budget else earlier for budget, earlier in zip(budgets, sets, strict=True)]
        if spent > budgets[-1] or run.stopped:
            break
    return sets


def _neighbourhoods(centres: list[Bools], run: Run) -> Iterator[Bools]:
    """The sets themselves; then each with one action more or fewer. All batches are one size, for one compile."""
    yield np.resize(np.array(centres), (_NEIGHBOURS, len(centres[0])))
    for centre in centres:
        sets = np.tile(centre, (_NEIGHBOURS, 1))
        sets[np.arange(_NEIGHBOURS), np.resize(run.random(0).permutation(len(centre)), _NEIGHBOURS)] ^= True
        yield sets
