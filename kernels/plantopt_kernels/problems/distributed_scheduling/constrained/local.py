"""Runs the two Numba searches in steps: a dispatch rule is tuned, and its best schedule is annealed."""

from collections.abc import Iterator

import numpy as np

from plantopt_kernels.problems.distributed_scheduling.constrained import anneal, rules, tuning
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import Arrays, model_of
from plantopt_kernels.problems.distributed_scheduling.constrained.dispatch import DispatcherState, Rule
from plantopt_kernels.problems.distributed_scheduling.constrained.energy import PenaltyWeights
from plantopt_kernels.problems.distributed_scheduling.constrained.findings import FloorFindings, Planner
from plantopt_kernels.problems.distributed_scheduling.constrained.placing import PartialSchedule
from plantopt_kernels.problems.distributed_scheduling.constrained.remainder import remainder_of
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.solve.drivers import ObjectiveDriver
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule
from plantopt_kernels.problems.distributed_scheduling.warm_up import small_shop
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import SearchTask

# Operations placed in one step of annealing: about 20 ms.
_STEP_WORK = 400_000
# Of a round's time. A large shop gains most from its rule.
_TUNING_SHARE, _SMALL_TUNING_SHARE = 0.8, 0.25
_SMALL = 200
_FIRST_TEMPERATURE, _GENTLE_TEMPERATURE, _LAST_TEMPERATURE = 0.3, 0.03, 0.005
# Python times a schedule again before it is kept, so on a large shop that is done only every so many steps.
_OPERATIONS_PER_KEEP = 40


def _example() -> tuple[Planner, PenaltyWeights, Rule]:
    model = model_of(remainder_of(small_shop()))
    objective = ScalarObjective.of(model.remainder.shop.goal, "makespan", model.unit)
    return (
        Planner(model),
        PenaltyWeights.of(model, objective, 1),
        rules.starting_rule(model, rules.urgency_of(model), objective),
    )


def _tune_example() -> tuple[Arrays, PenaltyWeights, tuning.Trials, DispatcherState, PartialSchedule]:
    planner, weighting, rule = _example()
    arrays = planner.model.arrays
    return (
        arrays,
        weighting,
        tuning.trials_of(arrays, rule),
        DispatcherState.blank(arrays),
        PartialSchedule.blank(arrays),
    )


def _anneal_example() -> tuple[Arrays, PenaltyWeights, anneal.Chain, int, float]:
    planner, weighting, rule = _example()
    arrays = planner.model.arrays
    return arrays, weighting, anneal.chain_from(arrays, planner.dispatched(rule), np.random.default_rng(0)), 1, 1.0


TUNE = NativeStep(tuning.try_rules, _tune_example)
ANNEAL = NativeStep(anneal.anneal_step, _anneal_example)


def dispatched(findings: FloorFindings, rule: Rule) -> Schedule:
    """The same schedule either way; compiled, it takes a twentieth of the time."""
    if not TUNE.is_loaded:
        return findings.planner.dispatched(rule)
    arrays, weighting = findings.model.arrays, PenaltyWeights.of(findings.model, findings.objective, 1)
    dispatcher, partial = DispatcherState.blank(arrays), PartialSchedule.blank(arrays)
    TUNE.function(arrays, weighting, tuning.trials_of(arrays, rule, row_count=1), dispatcher, partial)
    return findings.planner.schedule(dispatcher.order, partial)


class Search:
    def __init__(self, findings: FloorFindings, driver: ObjectiveDriver) -> None:
        self._findings, self._driver, self._arrays = findings, driver, findings.model.arrays
        self._count, self._round_count = len(self._arrays.job), 0
        self._duration, _ = rules.typical_times(findings.model, findings.urgency)
        # A large plan that should stay as it is gains only from single moves, unless even a plain rule beats it.
        self._keeps_plan = findings.shop.goal.prices_changes and self._count > _SMALL

    def improve(self, random: np.random.Generator) -> SearchTask:
        """One round, longer than the last. On a large shop the first takes the whole run."""
        findings, run, objective = self._findings, self._findings.run, self._driver.heuristic_objective(random)
        self._round_count += 1
        is_first, weighting = self._round_count == 1, PenaltyWeights.of(findings.model, objective, self._duration)
        step_count = max(8, self._count**2 // 600) * (
            1 + self._round_count // (8 if findings.shop.goal.is_front else 2)
        )
        if is_first and self._try_usual_rules(objective, weighting):
            self._keeps_plan = False
        share = 0 if self._keeps_plan else _TUNING_SHARE if self._count > _SMALL else _SMALL_TUNING_SHARE
        if share:
            rule = rules.starting_rule(findings.model, findings.urgency, objective)
            yield from self._tune(rule, weighting, share, step_count, random)
        if self._keeps_plan or run.is_compiled(ANNEAL):
            hottest = _GENTLE_TEMPERATURE if self._keeps_plan else _FIRST_TEMPERATURE
            hottest *= 1 if is_first else 4 ** random.uniform(-1, 1)
            yield from self._anneal(objective, weighting, hottest, step_count * (1 - share), random)

    def _try_usual_rules(self, objective: ScalarObjective, weighting: PenaltyWeights) -> bool:
        """So that the answer is never worse than theirs. True if one of them is the best so far."""
        findings, arrays = self._findings, self._arrays
        first, *others = rules.usual_rules(findings.model, findings.urgency).values()
        trials, dispatcher, partial = (
            tuning.trials_of(arrays, first, row_count=1),
            DispatcherState.blank(arrays),
            PartialSchedule.blank(arrays),
        )
        for rule in (first, *others):
            one = trials._replace(base=rule.base, latest=rule.latest, weights=rule.weights[None])
            findings.run.on_cpu(TUNE, arrays, weighting, one, dispatcher, partial)
        if is_best := tuple(trials.record[:2]) < objective.rank(findings.best(objective))[:2]:
            findings.add(trials.best_order, trials.best_option)
        return is_best

    def _tune(
        self, rule: Rule, weighting: PenaltyWeights, share: float, step_count: int, random: np.random.Generator
    ) -> SearchTask:
        findings, arrays = self._findings, self._arrays
        trials = tuning.trials_of(arrays, rule)
        dispatcher, partial = DispatcherState.blank(arrays), PartialSchedule.blank(arrays)
        learning = tuning.generations(trials, np.array(findings.planner.groups[0]), random)
        next(learning)
        for cooled in self._cooling(share * step_count, share, trials):
            findings.run.on_cpu(TUNE, arrays, weighting, trials, dispatcher, partial)
            learning.send(cooled)
            yield

    def _anneal(
        self,
        objective: ScalarObjective,
        weighting: PenaltyWeights,
        hottest: float,
        step_count: float,
        random: np.random.Generator,
    ) -> SearchTask:
        findings = self._findings
        chain = anneal.chain_from(self._arrays, findings.best(objective), random)
        for cooled in self._cooling(step_count, 1, chain):
            temperature = float(hottest * (_LAST_TEMPERATURE / hottest) ** cooled)
            findings.run.on_cpu(
                ANNEAL, self._arrays, weighting, chain, min(_STEP_WORK, 2000 * self._count), temperature
            )
            yield

    def _cooling(self, step_count: float, share: float, search: tuning.Trials | anneal.Chain) -> Iterator[float]:
        """From 0 to 1 over so many steps, or over that share of the run's rest. It keeps what the search finds."""
        findings, run = self._findings, self._findings.run
        began, step, kept, spacing = run.progress, 0, search.record.copy(), 1 + self._count // _OPERATIONS_PER_KEEP
        try:
            while (cooled := max(step / step_count, (run.progress - began) / max(share * (1 - began), 1e-9))) < 1:
                yield cooled
                step += 1
                if not step % spacing and (search.record != kept).any():
                    kept = search.record.copy()
                    findings.add(search.best_order, search.best_option)
                findings.offer()
        finally:
            # Also when the run stops in mid-search.
            if (search.record != kept).any():
                findings.add(search.best_order, search.best_option)
