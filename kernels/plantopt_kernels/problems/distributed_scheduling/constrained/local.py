"""An evolution strategy tunes a dispatch rule, and simulated annealing improves its best schedule."""

import itertools
from collections.abc import Callable

import numpy as np

from plantopt_kernels.problems.distributed_scheduling.constrained import moves, rules, tuning
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import Arrays, model_of
from plantopt_kernels.problems.distributed_scheduling.constrained.context import ConstrainedContext
from plantopt_kernels.problems.distributed_scheduling.constrained.dispatch import DispatcherState, Rule
from plantopt_kernels.problems.distributed_scheduling.constrained.energy import PenaltyWeights
from plantopt_kernels.problems.distributed_scheduling.constrained.placing import PartialSchedule
from plantopt_kernels.problems.distributed_scheduling.constrained.remainder import remainder_of
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.solve.drivers import ObjectiveDriver
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule
from plantopt_kernels.problems.distributed_scheduling.warm_up import small_shop
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.cooling import Cooling, stages

# Of a round's time. A large shop gains most from its rule.
_TUNING_SHARE, _SMALL_TUNING_SHARE = 0.8, 0.25
_SMALL = 200
_FIRST_TEMPERATURE, _GENTLE_TEMPERATURE, _LAST_TEMPERATURE = 0.3, 0.03, 0.005
# Python times a schedule again before it is kept, so on a large shop that is done only every so many steps.
_OPERATIONS_PER_KEEP = 40


def _tune_example() -> tuple[Arrays, PenaltyWeights, tuning.Trials, DispatcherState, PartialSchedule]:
    model = model_of(remainder_of(small_shop()))
    arrays, objective = model.arrays, ScalarObjective.of(model.remainder.shop.goal, "makespan", model.unit)
    trials = tuning.trials_of(arrays, rules.starting_rule(model, rules.urgency_of(model), objective))
    weighting = PenaltyWeights.of(model, objective, 1)
    return arrays, weighting, trials, DispatcherState.blank(arrays), PartialSchedule.blank(arrays)


TUNE, ANNEAL = NativeStep(tuning.try_rules, _tune_example), moves.ANNEALER.step


def dispatched(context: ConstrainedContext, rule: Rule) -> Schedule:
    """The same schedule either way; compiled, it takes a twentieth of the time."""
    if not TUNE.is_loaded:
        return context.planner.dispatched(rule)
    arrays, weighting = context.model.arrays, PenaltyWeights.of(context.model, context.objective, 1)
    dispatcher, partial = DispatcherState.blank(arrays), PartialSchedule.blank(arrays)
    TUNE.function(arrays, weighting, tuning.trials_of(arrays, rule, row_count=1), dispatcher, partial)
    return context.planner.schedule(dispatcher.order, partial)


class Search:
    def __init__(self, context: ConstrainedContext, driver: ObjectiveDriver) -> None:
        self._context, self._driver, self._arrays = context, driver, context.model.arrays
        self._count, self._round_count = len(self._arrays.job), 0
        self._duration, _ = rules.typical_times(context.model, context.urgency)
        # A large plan that should stay as it is gains only from single moves, unless even a plain rule beats it.
        self._keeps_plan = context.shop.goal.prices_changes and self._count > _SMALL

    def improve(self, random: np.random.Generator) -> SearchTask:
        """One round, longer than the last. On a large shop the first takes the whole run."""
        context, run, objective = self._context, self._context.run, self._driver.heuristic_objective(random)
        self._round_count += 1
        is_first, weighting = self._round_count == 1, PenaltyWeights.of(context.model, objective, self._duration)
        step_count = max(8, self._count**2 // 600) * (1 + self._round_count // (8 if context.shop.goal.is_front else 2))
        if is_first and self._try_usual_rules(objective, weighting):
            self._keeps_plan = False
        share = 0 if self._keeps_plan else _TUNING_SHARE if self._count > _SMALL else _SMALL_TUNING_SHARE
        if share:
            rule = rules.starting_rule(context.model, context.urgency, objective)
            yield from self._tune(rule, weighting, share, step_count, random)
        if self._keeps_plan or run.is_compiled(ANNEAL):
            hottest = _GENTLE_TEMPERATURE if self._keeps_plan else _FIRST_TEMPERATURE
            hottest *= 1 if is_first else 4 ** random.uniform(-1, 1)
            yield from self._anneal(objective, weighting, hottest, step_count * (1 - share), random)

    def _try_usual_rules(self, objective: ScalarObjective, weighting: PenaltyWeights) -> bool:
        """So that the answer is never worse than theirs. True if one of them is the best so far."""
        context, arrays = self._context, self._arrays
        first, *others = rules.usual_rules(context.model, context.urgency).values()
        trials, dispatcher, partial = (
            tuning.trials_of(arrays, first, row_count=1),
            DispatcherState.blank(arrays),
            PartialSchedule.blank(arrays),
        )
        for rule in (first, *others):
            one = trials._replace(base=rule.base, latest=rule.latest, weights=rule.weights[None])
            context.run.on_cpu(TUNE, arrays, weighting, one, dispatcher, partial)
        if is_best := tuple(trials.record[:2]) < objective.rank(context.best_for(objective))[:2]:
            context.add_list(trials.best_order, trials.best_option)
        return is_best

    def _tune(
        self, rule: Rule, weighting: PenaltyWeights, share: float, step_count: int, random: np.random.Generator
    ) -> SearchTask:
        context, arrays = self._context, self._arrays
        trials = tuning.trials_of(arrays, rule)
        dispatcher, partial = DispatcherState.blank(arrays), PartialSchedule.blank(arrays)
        learning = tuning.generations(trials, np.array(context.planner.groups[0]), random)
        next(learning)
        keep = self._keeper(trials)
        try:
            for stage in stages(context.run, Cooling(1, 1, share * step_count, 1, time_share=share)):
                context.run.on_cpu(TUNE, arrays, weighting, trials, dispatcher, partial)
                learning.send(stage.done_before)
                keep(False)
                yield
        finally:
            keep(True)

    def _anneal(
        self,
        objective: ScalarObjective,
        weighting: PenaltyWeights,
        hottest: float,
        step_count: float,
        random: np.random.Generator,
    ) -> SearchTask:
        chain = moves.chain_from(self._arrays, self._context.best_for(objective), random)
        cooling = Cooling(hottest, _LAST_TEMPERATURE, step_count * chain.most_moves_per_step, chain.most_moves_per_step)
        keep, tables = self._keeper(chain), (self._arrays, weighting)
        return moves.ANNEALER.anneal(self._context.run, tables, chain, cooling, lambda progress: keep(progress.is_last))

    def _keeper(self, search: tuning.Trials | moves.Chain) -> Callable[[bool], None]:
        """A function to call after each step, which is told whether that was the last. It keeps the search's best."""
        kept, steps, spacing = search.record.copy(), itertools.count(1), 1 + self._count // _OPERATIONS_PER_KEEP

        def keep(is_last: bool) -> None:
            if (is_last or not next(steps) % spacing) and (search.record != kept).any():
                kept[:] = search.record
                self._context.add_list(search.best_order, search.best_option)
            self._context.offer()

        return keep
