"""The default method. It is exact where a closed form or a count settles the study, and searches elsewhere."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from plantopt.notices import Notice, critical
from plantopt_kernels.response_study import fitness
from plantopt_kernels.response_study.extremes import reach
from plantopt_kernels.response_study.paper import NSGA2, generations, population_size, signs_of
from plantopt_kernels.response_study.solve import limits
from plantopt_kernels.response_study.solve.branching import branch
from plantopt_kernels.response_study.solve.findings import Findings
from plantopt_kernels.response_study.solve.front import Front
from plantopt_kernels.response_study.solve.local import descend
from plantopt_kernels.response_study.solve.space import Points, joined
from plantopt_kernels.response_study.solve.targets import meet_target
from plantopt_kernels.response_study.solve.trust import unguarded
from plantopt_kernels.response_study.study import HOW_TO_EXTRAPOLATE, Study
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.nsga import Evolution, sample_work

_STARTS_IN_A_ROUND = 6
# A descent starts no nearer than this to an earlier start, in ranges.
_START_SPACING = 0.25


def hybrid(study: Study, start: Any, run: Run) -> None:
    findings = Findings(study, start, run)
    space, front = findings.space, Front(findings)
    centre = space.allowed(study.current[None])
    findings.try_out(np.vstack([findings.hints, centre, space.sample(findings.random, space.batch // 8)]))
    findings.publish()
    # The caller did not ask for the default trust region, so only a proof without it may say INFEASIBLE.
    needs_proof = study.goal.is_trust_assumed and not findings.is_feasible
    beyond = Findings(unguarded(study), None, run, is_aside=True) if needs_proof else None
    run.drive([_steps(findings, front, beyond)])
    if not findings.is_settled and not run.pool.optimal:
        findings.publish(front.chosen)
    if beyond and not findings.is_feasible and not beyond.conflicts:
        run.pool.warn(_beyond_the_trials(beyond))


def _beyond_the_trials(beyond: Findings) -> Notice:
    text = "No settings that the trials support were found to keep the bounds, pins and limits."
    if beyond.is_feasible:
        pairs = zip(beyond.study.factors, beyond.pool.settings[0].tolist(), strict=True)
        where = ", ".join(f"{factor.id} {factor.in_words(value)}" for factor, value in pairs)
        text += f" The models would allow {where}, but are extrapolated there. {HOW_TO_EXTRAPOLATE}"
    return critical("beyond_trials", text)


def _steps(findings: Findings, front: Front, beyond: Findings | None) -> SearchTask:
    on_executor = findings.run.on_executor
    if beyond:
        yield from on_executor(limits.prove_conflict(beyond))
    if findings.space.is_enumerable:
        yield from on_executor(_enumerate(findings, front))
    else:
        for phase in (limits.prove_conflict, limits.seek_feasible, branch, limits.advise):
            if not findings.is_feasible and not (phase is branch and findings.conflicts):
                yield from on_executor(phase(findings))
        if findings.is_feasible:
            yield from _search_front(findings, front) if findings.is_front else on_executor(_search_best(findings))
    if beyond and not findings.is_feasible and not beyond.conflicts:
        yield from on_executor(_decide_feasibility(beyond))


def _decide_feasibility(findings: Findings) -> SearchTask:
    """Ends with feasible settings or with a proof that there are none, if either is to be had."""
    if findings.space.is_enumerable:
        for _ in _scored_grid(findings):
            if findings.is_feasible:
                return
            yield
        return
    findings.scatter()
    for phase in (limits.seek_feasible, branch):
        if not findings.is_feasible:
            yield from phase(findings)


def _scored_grid(findings: Findings) -> Iterator[Points]:
    """Adds every combination in batches; and at the end, if none is feasible, the limits in conflict."""
    space = findings.space
    patterns = np.zeros((0, len(space.sides)), bool)
    for settings in space.grid():
        findings.add(points := space.score(settings))
        if not findings.is_feasible:
            broken = space.data.goal.tolerances < space.measure(settings).excess.T
            patterns = limits.distinct(np.vstack([patterns, broken]))
        yield points
    if not findings.is_feasible:
        findings.add_conflicts(limits.conflicts_of(space, patterns))


def _enumerate(findings: Findings, front: Front) -> SearchTask:
    pool, best = findings.run.pool, findings.none
    for number, points in enumerate(_scored_grid(findings)):
        if number:
            yield
        if findings.is_feasible and not findings.is_front:
            best = joined(best, points.feasible()).ranked().at(slice(pool.wanted_count))
    if not findings.is_feasible:
        findings.publish()
        yield from limits.advise(findings)
    elif not findings.is_front:
        # A start may use the limits' tolerance to beat every point of the grid.
        is_beaten = not best.size or not math.isclose(best.costs[0, 0], findings.pool.costs[0, 0], rel_tol=1e-12)
        findings.publish_rows((findings.pool if is_beaten else best).settings)
        findings.is_settled = True
        findings.add_bound(findings.pool.costs[0, 0])
    elif findings.pool.size > pool.wanted_count or findings.is_thinned:
        yield from front.choose()
    else:
        findings.publish()
        pool.complete_front()


def _search_front(findings: Findings, front: Front) -> SearchTask:
    """NSGA-II joins in once, when its kernel is ready: the rounds never wait for a compile."""
    run, encoding = findings.run, fitness.encode(findings.study, fitness.SEARCH_LENIENCY)
    size, has_evolved = population_size(findings), False
    work = sample_work(encoding, NSGA2, np.tile(encoding.least, (size, 1)))
    while not front.finished:
        yield from run.on_executor(front.round())
        if not has_evolved and run.is_compiled(work):
            has_evolved, fresh = True, findings.space.sample(findings.random, size)
            initial_population = np.vstack([front.chosen.settings[: size // 2], fresh])[:size]
            evolution = Evolution(
                run, encoding, NSGA2, signs_of(encoding, findings.space.signs), initial_population, run.random(1)
            )
            for points in generations(findings, evolution, size):
                findings.add(points)
                yield


def _search_best(findings: Findings) -> SearchTask:
    space, (aim,) = findings.space, findings.study.goal.aims
    low, high, ends = reach(findings.study, aim.response_id)
    if len(ends):
        findings.try_out(space.allowed(ends))
        findings.publish()
    if aim.target is None:
        bound = low if aim.sign > 0 else -high
    else:
        bound = max(low - aim.target, aim.target - high)
        if bound <= findings.study.target_tolerance(aim):
            bound = 0
            yield from meet_target(findings)
    if math.isfinite(bound):
        findings.add_bound(bound)
    if not findings.is_settled:
        yield
        yield from _descend_from_many(findings)
        searched = findings.pool.costs[0, 0]
        yield from branch(findings)
        if findings.pool.costs[0, 0] < searched:
            yield from _descend_from_many(findings)


def _descend_from_many(findings: Findings) -> SearchTask:
    """Until several rounds in a row find nothing better; the more factors, the more rounds."""
    space, idle_rounds = findings.space, 0
    weights = 1 / space.spreads.values[:, 0]
    used = space.places(findings.none.settings)
    while idle_rounds < 4 + 3 * np.count_nonzero(space.width):
        before = findings.pool.costs[0, 0]
        candidates = joined(findings.scatter(), findings.breed()).ranked().settings[: space.batch // 4]
        places = space.places(candidates)
        far = np.ones(len(places), bool)
        for place in used[-10 * _STARTS_IN_A_ROUND :]:
            far &= np.abs(places - place).max(axis=1) > _START_SPACING
        start = findings.pool.settings[0]
        for _ in range(_STARTS_IN_A_ROUND):
            findings.add(descend(space, start, weights, findings.random))
            findings.publish()
            yield
            if not far.any():
                break
            start, used = candidates[far.argmax()], np.vstack([used, places[far.argmax()]])
            far &= np.abs(places - used[-1]).max(axis=1) > _START_SPACING
        idle_rounds = 0 if (before - findings.pool.costs[0, 0]) * weights[0] > 1e-9 else idle_rounds + 1
