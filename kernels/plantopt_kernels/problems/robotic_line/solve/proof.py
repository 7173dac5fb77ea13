"""Branch and bound by SCIP, for one number of stations at a time; and the cause of an infeasible line."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.exact import scip
from plantopt_kernels.problems.robotic_line.design import Design, tightened
from plantopt_kernels.problems.robotic_line.exact import diagnosis, profit
from plantopt_kernels.problems.robotic_line.exact.conflicts import too_few_stations
from plantopt_kernels.problems.robotic_line.solve.context import Context
from plantopt_kernels.runtime.gains import record_gain
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.exact_steps import ExactStep, narrow_conflicts, seed_from

# In binaries for the blocks' places. With few moves allowed, a larger model is still easy.
_MOST_CHOICES, _MOST_CHOICES_WITH_FEW_MOVES, _FEW_MOVES = 600, 3000, 12
_FIRST_NODES, _GROWTH, _DIAGNOSIS_NODES = 1500, 4, 2000
_NODES_PER_STEP, STEPS_TO_BUILD = 10, 4


def scip_step(run: Run, function: Callable[..., None]) -> ExactStep[scip.Verdict]:
    return ExactStep(
        run, function, scip.Verdict, lambda verdict: STEPS_TO_BUILD + verdict.node_count // _NODES_PER_STEP
    )


def _most_choices(context: Context) -> int:
    few_moves = context.line.is_running and context.line.max_moves <= _FEW_MOVES
    return _MOST_CHOICES_WITH_FEW_MOVES if few_moves else _MOST_CHOICES


class Proof:
    """A question is a number of stations, and whether the aim is fewer moves rather than more profit."""

    def __init__(self, context: Context) -> None:
        self._context, self._counts = context, context.counts
        self.step = scip_step(context.run, profit.search)
        self._choices = context.blocks.allowed.sum(axis=1) - 1
        self._rounds: Counter[tuple[int, bool]] = Counter()
        # By question, the profit above which SCIP has seen every design.
        self._finished: dict[tuple[int, bool], float] = {}
        # Counts whose best design, by the bound on the crew's work, has no calendar that good.
        self._needs_calendar: set[int] = set()

    def questions(self) -> list[tuple[int, bool]]:
        """Profit comes first; once that is proven, a running line's fewest moves that reach it."""
        counts, wanted, for_moves = self._counts.promising().tolist(), self._counts.profits_wanted(), False
        if not counts:
            counts, for_moves = self._counts.open_for_moves(), True
        return [
            (count, for_moves)
            for count in counts
            if self._finished.get((count, for_moves), math.inf) > wanted[count]
            and np.minimum(self._choices, count - 1).sum() <= _most_choices(self._context)
        ]

    def round(self, random: np.random.Generator) -> SearchTask:
        context, counts = self._context, self._counts
        if not (questions := self.questions()):
            return
        count, for_moves = asked = min(questions, key=self._rounds.__getitem__)
        least = counts.to_equal if for_moves else float(counts.profits_wanted()[count])
        question = profit.Question(
            station_count=count,
            least_load=context.bounds.least_load[count].copy(),
            slowest=context.bounds.slowest_useful(count, least),
            least_profit=least,
            moves_to_beat=counts.moves_to_beat(count) if for_moves else None,
            with_calendar=count in self._needs_calendar,
        )
        effort = scip.Effort(min(_FIRST_NODES * _GROWTH ** self._rounds[asked], 10**9), seed_from(random))
        self._rounds[asked] += 1

        def keep(design: Design) -> None:
            context.add_design(tightened(context.line, design))

        yield from self.step.call(
            context.line, question, effort, keep=keep, settle=partial(self._settle, count, question)
        )

    def _settle(self, count: int, question: profit.Question, verdict: scip.Verdict) -> None:
        counts, for_moves = self._counts, question.moves_to_beat is not None
        if not for_moves:
            counts.limit_profit(count, verdict.bound)
        if not verdict.finished:
            return
        record_gain()
        if for_moves:
            is_met = verdict.bound >= counts.moves_to_beat(count) - 0.6
        else:
            is_met = verdict.bound <= counts.profits_wanted()[count]
        if not is_met and self._context.line.crew_room is not None and not question.with_calendar:
            self._needs_calendar.add(count)
            return
        self._finished[count, for_moves] = question.least_profit
        if for_moves and is_met:
            counts.settle_moves(count)


def explain_infeasibility(context: Context) -> None:
    """For a line on which every number of stations has been ruled out."""
    line, run = context.line, context.run

    def describe(rules: list[diagnosis.Rule]) -> list[common.Violation]:
        return list(diagnosis.described(line, rules))

    run.pool.add_conflicts(list(too_few_stations(line, context.bounds)) or describe(diagnosis.rules_of(line)))
    # The beam search honours reach and groups too, so one of those may be the cause.
    if (context.blocks.allowed.sum(axis=1) - 1).sum() <= _most_choices(context):
        narrow_conflicts(run, describe, diagnosis.diagnose, line, scip.Effort(_DIAGNOSIS_NODES, run.seed))
