"""The default method.

It enumerates, or uses a closed form, where that applies. Otherwise one objective gets multi-start SLSQP and interval
branch and bound, and several get a hypervolume-driven search.
"""

import math
from collections.abc import Iterator

import numpy as np

from plantopt.notices import Notice, critical
from plantopt_kernels.response_study import fitness
from plantopt_kernels.response_study.extremes import response_range
from plantopt_kernels.response_study.messages import Plan
from plantopt_kernels.response_study.paper import NSGA2, generations, population_size, signs_of
from plantopt_kernels.response_study.solve import feasibility
from plantopt_kernels.response_study.solve.branch_and_bound import branch
from plantopt_kernels.response_study.solve.context import Context
from plantopt_kernels.response_study.solve.front import Front
from plantopt_kernels.response_study.solve.local import descend
from plantopt_kernels.response_study.solve.space import Points, joined
from plantopt_kernels.response_study.solve.targets import meet_target
from plantopt_kernels.response_study.solve.trust import without_trust_region
from plantopt_kernels.response_study.study import HOW_TO_EXTRAPOLATE, Study
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.populations.nsga import Evolution, sample_work

_STARTS_IN_A_ROUND = 6
# A descent starts at least this share of a range away from every recent start.
_START_SPACING = 0.25


def hybrid(study: Study, start: Plan | None, run: Run) -> None:
    context = Context(study, start, run)
    space, front = context.space, Front(context)
    centre = space.allowed(study.current[None])
    context.try_settings(np.vstack([context.hints, centre, space.sample(context.random, space.batch // 8)]))
    context.publish()
    # The caller did not ask for the default trust region, so only a proof without it may say INFEASIBLE.
    needs_proof = study.goal.is_trust_assumed and not context.archive.is_feasible
    unrestricted = Context(without_trust_region(study), None, run, is_reported=False) if needs_proof else None
    run.drive([_steps(context, front, unrestricted)])
    if not context.is_settled and not run.pool.optimal:
        context.publish(front.chosen)
    if unrestricted and not context.archive.is_feasible and not unrestricted.conflicts:
        run.pool.warn(_beyond_the_trials(unrestricted))


def _beyond_the_trials(unrestricted: Context) -> Notice:
    text = "No settings that the trials support were found to keep the bounds, pins and limits."
    if unrestricted.archive.is_feasible:
        pairs = zip(unrestricted.study.factors, unrestricted.archive.points.settings[0].tolist(), strict=True)
        where = ", ".join(f"{factor.id} {factor.in_words(value)}" for factor, value in pairs)
        text += f" The models would allow {where}, but are extrapolated there. {HOW_TO_EXTRAPOLATE}"
    return critical("beyond_trials", text)


def _steps(context: Context, front: Front, unrestricted: Context | None) -> SearchTask:
    archive, on_executor = context.archive, context.run.on_executor
    if unrestricted:
        yield from on_executor(feasibility.prove_conflict(unrestricted))
    if context.space.is_enumerable:
        yield from on_executor(_enumerate(context, front))
    else:
        for phase in (feasibility.prove_conflict, feasibility.seek_feasible, branch, feasibility.advise):
            if not archive.is_feasible and not (phase is branch and context.conflicts):
                yield from on_executor(phase(context))
        if archive.is_feasible:
            yield from _search_front(context, front) if archive.is_front else on_executor(_search_best(context))
    if unrestricted and not archive.is_feasible and not unrestricted.conflicts:
        yield from on_executor(_decide_feasibility(unrestricted))


def _decide_feasibility(context: Context) -> SearchTask:
    """Ends with feasible settings or with a proof that there are none, if either is to be had."""
    if context.space.is_enumerable:
        for _ in _scored_grid(context):
            if context.archive.is_feasible:
                return
            yield
        return
    context.try_random()
    for phase in (feasibility.seek_feasible, branch):
        if not context.archive.is_feasible:
            yield from phase(context)


def _scored_grid(context: Context) -> Iterator[Points]:
    """Adds every combination in batches; and at the end, if none is feasible, the limits in conflict."""
    space = context.space
    patterns = np.zeros((0, len(space.sides)), bool)
    for settings in space.grid():
        context.archive.add(points := space.score(settings))
        if not context.archive.is_feasible:
            broken = space.data.goal.tolerances < space.measure(settings).excess.T
            patterns = feasibility.distinct(np.vstack([patterns, broken]))
        yield points
    if not context.archive.is_feasible:
        context.add_conflicts(feasibility.conflicts_of(space, patterns))


def _enumerate(context: Context, front: Front) -> SearchTask:
    archive, pool, best = context.archive, context.run.pool, context.space.no_points
    for number, points in enumerate(_scored_grid(context)):
        if number:
            yield
        if archive.is_feasible and not archive.is_front:
            best = joined(best, points.feasible()).ranked().at(slice(pool.wanted_count))
    if not archive.is_feasible:
        context.publish()
        yield from feasibility.advise(context)
    elif not archive.is_front:
        # A start may use the limits' tolerance to beat every point of the grid.
        is_beaten = not best.size or not math.isclose(best.costs[0, 0], archive.best_cost, rel_tol=1e-12)
        context.publish_rows((archive.points if is_beaten else best).settings)
        context.is_settled = True
        context.add_bound(archive.best_cost)
    elif archive.points.size > pool.wanted_count or archive.is_thinned:
        yield from front.choose()
    else:
        context.publish()
        pool.complete_front()


def _search_front(context: Context, front: Front) -> SearchTask:
    """NSGA-II joins in once, when its kernel is ready: the rounds never wait for a compile."""
    run, encoding = context.run, fitness.encode(context.study, fitness.SEARCH_LENIENCY)
    size, has_evolved = population_size(context), False
    work = sample_work(encoding, NSGA2, np.tile(encoding.least, (size, 1)))
    while not front.finished:
        yield from run.on_executor(front.round())
        if not has_evolved and run.is_compiled(work):
            has_evolved, fresh = True, context.space.sample(context.random, size)
            initial_population = np.vstack([front.chosen.settings[: size // 2], fresh])[:size]
            signs = signs_of(encoding, context.space.signs)
            evolution = Evolution(run, encoding, NSGA2, signs, initial_population, run.random(1))
            for points in generations(context, evolution, size):
                context.archive.add(points)
                yield


def _search_best(context: Context) -> SearchTask:
    archive, space = context.archive, context.space
    (objective,) = context.study.goal.objectives
    low, high, ends = response_range(context.study, objective.response_id)
    if len(ends):
        context.try_settings(space.allowed(ends))
        context.publish()
    if objective.target is None:
        bound = low if objective.sign > 0 else -high
    else:
        bound = max(low - objective.target, objective.target - high)
        if bound <= context.study.target_tolerance(objective):
            bound = 0
            yield from meet_target(context)
    if math.isfinite(bound):
        context.add_bound(bound)
    if not context.is_settled:
        yield
        yield from _multi_start(context)
        searched = archive.best_cost
        yield from branch(context)
        if archive.best_cost < searched:
            yield from _multi_start(context)


def _multi_start(context: Context) -> SearchTask:
    """Multi-start descent. It ends after several rounds without a gain, and more of them for more factors."""
    archive, space, idle_rounds = context.archive, context.space, 0
    weights = 1 / space.spreads.values[:, 0]
    used = space.normalised(space.no_points.settings)
    while idle_rounds < 4 + 3 * np.count_nonzero(space.width):
        before = archive.best_cost
        candidates = joined(context.try_random(), context.breed()).ranked().settings[: space.batch // 4]
        normalised = space.normalised(candidates)
        far = np.ones(len(normalised), bool)
        for place in used[-10 * _STARTS_IN_A_ROUND :]:
            far &= np.abs(normalised - place).max(axis=1) > _START_SPACING
        start = archive.points.settings[0]
        for _ in range(_STARTS_IN_A_ROUND):
            archive.add(descend(space, start, weights, context.random))
            context.publish()
            yield
            if not far.any():
                break
            start, used = candidates[far.argmax()], np.vstack([used, normalised[far.argmax()]])
            far &= np.abs(normalised - used[-1]).max(axis=1) > _START_SPACING
        idle_rounds = 0 if (before - archive.best_cost) * weights[0] > 1e-9 else idle_rounds + 1
