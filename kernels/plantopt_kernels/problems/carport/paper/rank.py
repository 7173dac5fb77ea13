"""The Rank RPC: Equation 5 of Özkal, Cakir and Arkun, over alternatives that are first sized and checked."""

import contextlib
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import Notice, add_notices, note, warning
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.carport.check.checker import NOTICE, check
from plantopt_kernels.problems.carport.check.modes import Mesh
from plantopt_kernels.problems.carport.check.rows import design_of
from plantopt_kernels.problems.carport.check.statics import analyse
from plantopt_kernels.problems.carport.instance.frame import ILL_CONDITIONED, MAX_UTILIZATION, Frame
from plantopt_kernels.problems.carport.paper.alternatives import MODAL, Alternative, read_alternatives
from plantopt_kernels.problems.carport.solve.methods import METHODS, RANKING
from plantopt_kernels.runtime.run import Run, Stopped
from plantopt_kernels.runtime.solution_pool import SolutionPool
from plantopt_kernels.validation import quote, refuse

_SAME_INDEX = 1e-12
_UNPROVEN = (common.STATUS_FEASIBLE, common.STATUS_NOT_FOUND)
_MOST_NAMED = 10


def rank(request: api.RankRequest, run: Run) -> api.RankResponse:
    alternatives, response = read_alternatives(request), api.RankResponse(notice=NOTICE)
    if request.options.validate_only:
        add_notices(response, [row for each in alternatives if each.frame for row in _about(each, each.frame.notices)])
        return response
    for alternative in alternatives:
        if alternative.frame and alternative.plan:
            _take(alternative, alternative.frame, check(alternative.frame, alternative.plan), request)
    # It takes all the time that is left, so it comes last.
    _size(alternatives, request, run)
    for alternative in alternatives:
        _judge(alternative, request.max_displacement_m)
        for row in alternative.plan.choices if alternative.plan else ():
            response.choices.add(alternative_id=alternative.id, group_id=row.group_id, section_id=row.section_id)

    merit = np.array([_merit(alternative) for alternative in alternatives])
    if not merit.any():
        refuse("case_results", "every mean displacement is 0, so there is no index")
    for number in np.argsort(-merit, kind="stable"):
        standing = alternatives[number].standing
        standing.performance_index = merit[number] / merit.mean()
        standing.rank = 1 + np.count_nonzero(merit > merit[number] * (1 + _SAME_INDEX))
        response.standings.append(standing)
        response.case_results.extend(alternatives[number].results)
    response.recommended_id = next((row.alternative_id for row in response.standings if row.passes), "")
    add_notices(response, [*_notices(response), *(row for each in alternatives for row in _about(each, each.notices))])
    return response


def _about(alternative: Alternative, notices: Iterable[Notice]) -> Iterator[Notice]:
    for row in notices:
        name = alternative.id
        yield Notice(code=row.code, severity=row.severity, ids=[name, *row.ids], message=f"{name}: {row.message}")


def _merit(alternative: Alternative) -> float:
    evenness = sum(result.mean_displacement_m / result.peak_displacement_m for result in alternative.results)
    return evenness / alternative.standing.mass_kg


def _size(alternatives: list[Alternative], request: api.RankRequest, run: Run) -> None:
    """All get a quick design first. Then each has an equal part of the time left, and a proof hands the rest on."""
    # METHODS is in the order of the enum.
    method = list(METHODS.values())[max(request.goal.method - 1, 0)]
    waiting = [(each, each.frame, SolutionPool(RANKING)) for each in alternatives if each.frame and not each.plan]
    # A second turn makes up for one that was spent waiting for the compile.
    for search in (METHODS["resize"], method, method)[: 2 if run.repeatable else 3]:
        for number, (alternative, frame, pool) in enumerate(waiting):
            if alternative.plan and run.stopped:
                return
            part = run.part(pool, partial(check, frame), 1 / (len(waiting) - number))
            with contextlib.suppress(Stopped):
                search(frame, alternative.plan, part)
            part.stop(common.STOP_REASON_COMPLETED)
            pool.write(answer := api.SolveResponse(), final=True)
            alternative.standing.sizing = answer.summary.status
            if answer.solutions[0].plan != alternative.plan:
                _take(alternative, frame, answer.solutions[0], request)
        waiting = [entry for entry in waiting if entry[0].standing.sizing in _UNPROVEN]


def _take(alternative: Alternative, frame: Frame, solution: api.Solution, request: api.RankRequest) -> None:
    standing, report, name = alternative.standing, solution.report, alternative.id
    if not report.combinations or report.utilization == ILL_CONDITIONED:
        refuse(f"{alternative.path}.id", f"the sections of {quote(name)} are too slight for it to be analysed")
    alternative.plan, alternative.notices, alternative.results = solution.plan, solution.assessment.notices, []
    standing.mass_kg, standing.utilization = report.mass_kg, report.utilization
    standing.reason = next((row.message for row in solution.assessment.violations), "")
    if frame.stock.prices is not None:
        standing.cost = sum(group.cost for group in report.groups)

    rows = (report.combinations[at] for at in alternative.compared)
    cases = [(row.combination_id, row.mean_displacement_m, row.peak_displacement_m, False) for row in rows]
    analysis = analyse(frame, design_of(frame, solution.plan))
    alternative.peaks = {
        frame.loads.ids[at]: analysis.peak_displacement(at) for at in cancellable(alternative.compared)
    }
    if request.include_first_mode:
        mesh = Mesh(analysis)
        mean, peak = mesh.mean_and_peak(mode) if (mode := mesh.vibration()) else (0, 0)
        cases.append((MODAL, mean / (peak or 1), float(peak > 0), True))
    for case, mean, peak, is_mode in cases:
        if not peak:
            refuse(f"{alternative.path}.id", f"{quote(name)} does not move in {quote(case)}, so it has no index")
        alternative.results.append(
            api.CaseResult(
                alternative_id=name,
                case_id=case,
                mean_displacement_m=mean,
                peak_displacement_m=peak,
                mode_shape=is_mode,
            )
        )


def _judge(alternative: Alternative, limit: float) -> None:
    standing = alternative.standing
    static = alternative.peaks or {
        row.case_id: row.peak_displacement_m for row in alternative.results if not row.mode_shape
    }
    if static:
        case, peak = max(static.items(), key=lambda item: item[1])
        standing.peak_displacement_m = peak
        if limit and peak > limit * MAX_UTILIZATION and not standing.reason:
            standing.reason = f"It moves {1000 * peak:,.4g} mm under {case}; {1000 * limit:,.4g} mm is allowed."
    standing.passes = not standing.reason


def _notices(response: api.RankResponse) -> Iterator[Notice]:
    first, passing = response.standings[0], [row for row in response.standings if row.passes]
    if not first.passes:
        text = f"{first.alternative_id} has the highest index, but fails. {first.reason}"
        yield warning("highest_index_fails", text, [first.alternative_id])
    if (
        passing
        and (lightest := min(passing, key=lambda row: row.mass_kg)).mass_kg < passing[0].mass_kg / MAX_UTILIZATION
    ):
        text = f"{lightest.alternative_id} passes too, and is lighter than {passing[0].alternative_id}."
        yield note("lighter_alternative", text, [lightest.alternative_id])
    if unproven := [row.alternative_id for row in response.standings if row.sizing in _UNPROVEN]:
        names = ", ".join(unproven) if len(unproven) <= _MOST_NAMED else f"{len(unproven)} alternatives"
        yield note(
            "sizing_unproven", f"The sizing of {names} is not proven best; more time may change the order.", unproven
        )
