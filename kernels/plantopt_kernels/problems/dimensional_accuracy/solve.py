"""The exact method is an enumeration: each treatment's compensation follows from the goal, and all are compared."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.notices import note, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.dimensional_accuracy.check.checker import check
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import Outcome, outcomes_of, ranked
from plantopt_kernels.problems.dimensional_accuracy.corrections import corrected, rule_of
from plantopt_kernels.problems.dimensional_accuracy.instance.compensations import Compensations, plan_of
from plantopt_kernels.problems.dimensional_accuracy.instance.read import can_be_built
from plantopt_kernels.problems.dimensional_accuracy.instance.study import MIN_PPK, Study
from plantopt_kernels.problems.dimensional_accuracy.max_min import max_min_change
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.runtime.solution_pool import Ranking
from plantopt_kernels.validation import quote

RANKING = Ranking(shows_nearest=True, resolution=0)
# Every solution reports on all treatments, so a reply holds runners-up only up to about this size.
_MAX_REPLY_BYTES = 40 * 2**20
# Loading the LP solver may take this long. With less time left, the least-squares plan is offered first.
_SAFETY_SECONDS = 2.0


def least_squares_plan(study: Study) -> Compensations:
    settings = Compensations(study.current.parameters.copy(), study.current.corrections.copy())
    for treatment, fitted in enumerate(study.fitted):
        _apply(study, settings, treatment, fitted.fits[fitted.selected].change)
    return settings


def exact(study: Study, start: api.Plan | None, run: Run) -> None:
    settings = least_squares_plan(study)
    for treatment in _needing_lp(study, settings):
        if run.seconds_left < _SAFETY_SECONDS and not run.pool.has_plan:
            _offer(study, settings, run)
        if run.stopped:
            _offer(study, settings, run)
            return
        if (change := _max_min_change(study, treatment, run)) is not None:
            _apply(study, settings, treatment, change)
    order = _offer(study, settings, run)
    sign = -1 if study.objectives[0] == MIN_PPK else 1
    bound = math.inf if order[0].violations else sign * order[0].values[study.objectives[0]]
    if start is not None and (given := check(study, start).assessment).feasible:
        cost = sign * given.objectives[0].value
        # A caller's plan may correct features that our rules leave alone. If it does better, nothing is proven.
        if cost < bound and not math.isclose(cost, bound):
            return
    if order[0].violations:
        run.pool.add_conflicts([broken for outcome in order for broken in outcome.violations])
    else:
        run.pool.add_bound(bound)


def paper(study: Study, _start: api.Plan | None, run: Run) -> None:
    """Mandić et al. measure and summarise; they compensate nothing."""
    _offer(study, study.current, run)


def _apply(study: Study, settings: Compensations, treatment: int, change: Floats) -> None:
    """Sets a treatment's change of parameters, and the corrections that its features still need."""
    parameters = settings.parameters[treatment] = study.current.parameters[treatment] + change
    error = study.measured.error[treatment] - study.fitted[treatment].design @ change
    moves = corrected(np, rule_of(study, treatment), error, np.nan_to_num(study.measured.sd[treatment]))[0] - error
    current = study.current.corrections[treatment]
    wanted = current + np.where(np.abs(moves) > study.features.rounding, moves, 0)
    settings.corrections[treatment] = wanted if can_be_built(study.features, parameters, wanted) else current


def _needing_lp(study: Study, settings: Compensations) -> Sequence[int]:
    """The treatments that get the linear program. A stated model is infeasible only if its best parameters are."""
    if study.fit == api.FIT_MAX_MIN_PPK:
        return range(len(study.fitted))
    if study.fit or study.model_is_automatic or study.required_ppk is None:
        return []
    return [outcome.treatment for outcome in outcomes_of(study, settings) if outcome.violations]


def _max_min_change(study: Study, treatment: int, run: Run) -> Floats | None:
    # Limits that are all on one side allow any Ppk, and the required one is then enough.
    change = max_min_change(study, treatment, study.required_ppk)
    parameters, corrections = study.current.parameters[treatment], study.current.corrections[treatment]
    if change is not None and can_be_built(study.features, parameters + change, corrections):
        return change
    name = study.treatments.ids[treatment]
    message = f"For {quote(name)} no compensation within range has the highest Ppk. It keeps its least-squares fit."
    run.pool.warn(warning("no_highest_ppk", message, [name]))
    return None


def _offer(study: Study, settings: Compensations, run: Run) -> list[Outcome]:
    """Offers the best treatments, and returns all in order."""
    order = ranked(study, outcomes_of(study, settings))
    run.evaluation_count += len(order)
    solution_bytes = 0
    for place, outcome in enumerate(order[: run.pool.wanted_count]):
        if place and (outcome.violations or run.seconds_left <= 0):
            break
        if (place + 1) * solution_bytes > _MAX_REPLY_BYTES:
            message = f"A reply of this size holds {place} solutions; each reports on every treatment."
            run.pool.warn(note("solutions_cut", message))
            break
        plan = plan_of(study.features, study.treatments, replace(settings, chosen=outcome.treatment))
        solution_bytes = run.offer(plan).ByteSize()
    return order


METHODS = {"exact": exact, "paper": paper}
