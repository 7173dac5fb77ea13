"""The default method's uses of SCIP: proofs for each number of stations, calendars, and diagnosis."""

import math
from collections import Counter

import numpy as np

from plantopt_kernels.exact import scip
from plantopt_kernels.problems.robotic_line.calendar.plan import best_calendar
from plantopt_kernels.problems.robotic_line.calendar.tips import Tips
from plantopt_kernels.problems.robotic_line.design import Design, periods_of, tightened
from plantopt_kernels.problems.robotic_line.exact import diagnosis, profit
from plantopt_kernels.problems.robotic_line.exact.conflicts import too_few_stations
from plantopt_kernels.problems.robotic_line.solve.findings import Findings
from plantopt_kernels.runtime.run import SearchTask

# In binaries for the blocks' places. With few moves allowed, a larger model is still easy.
_MOST_CHOICES, _MOST_CHOICES_WITH_FEW_MOVES, _FEW_MOVES = 600, 3000, 12
_FIRST_NODES, _GROWTH, _DIAGNOSIS_NODES = 1500, 4, 2000
_NODES_PER_STEP, _STEPS_TO_BUILD = 10, 5
_CALENDAR_WORK, _CELLS_PER_STEP = 0.05, 25
_MOST_CONFLICTS = 1000


def seed_from(random: np.random.Generator) -> int:
    return int(random.integers(2**31))


def charge(verdict: scip.Verdict | None) -> SearchTask:
    """As many steps as a call of SCIP was worth."""
    for _ in range(_STEPS_TO_BUILD + (verdict.node_count // _NODES_PER_STEP if verdict else 0)):
        yield


class ExactSteps:
    def __init__(self, findings: Findings) -> None:
        self._findings, line = findings, findings.line
        self._choices = findings.blocks.allowed.sum(axis=1) - 1
        few_moves = line.is_running and line.max_moves <= _FEW_MOVES
        self._most_choices = _MOST_CHOICES_WITH_FEW_MOVES if few_moves else _MOST_CHOICES
        # By count, and whether the aim was fewer moves.
        self._rounds: Counter[tuple[int, bool]] = Counter()
        # The profit above which SCIP has seen every design.
        self._finished: dict[tuple[int, bool], float] = {}
        # Counts whose best design, by the bound on the crew's work, has no calendar that good.
        self._needs_calendar: set[int] = set()

    def questions(self) -> list[tuple[int, bool]]:
        """Profit comes first; once that is proven, a running line's fewest moves that reach it."""
        findings = self._findings
        counts, wanted, for_moves = findings.promising_counts().tolist(), findings.profits_wanted(), False
        if not counts:
            counts, for_moves = findings.counts_open_for_moves(), True
        return [
            (count, for_moves)
            for count in counts
            if self._finished.get((count, for_moves), math.inf) > wanted[count]
            and np.minimum(self._choices, count - 1).sum() <= self._most_choices
        ]

    def prove(self, random: np.random.Generator) -> SearchTask:
        findings, ceilings = self._findings, self._findings.ceilings
        if not (questions := self.questions()):
            return
        count, for_moves = asked = min(questions, key=self._rounds.__getitem__)
        least = findings.to_equal if for_moves else float(findings.profits_wanted()[count])
        slowest = ceilings.slowest_useful(count, least)
        moves_to_beat = findings.moves_to_beat(count) if for_moves else None
        with_calendar = count in self._needs_calendar
        question = profit.Question(
            count, ceilings.least_load[count].copy(), slowest, least, moves_to_beat, with_calendar
        )
        effort = scip.Effort(min(_FIRST_NODES * _GROWTH ** self._rounds[asked], 10**9), seed_from(random))
        self._rounds[asked] += 1
        verdict = None
        for message in findings.run.in_worker(profit.search, findings.line, question, effort):
            if isinstance(message, Design):
                findings.add(tightened(findings.line, message))
            else:
                verdict = message
        if verdict is None:
            self._most_choices = -1
        else:
            self._settle(count, question, verdict)
        yield from charge(verdict)

    def _settle(self, count: int, question: profit.Question, verdict: scip.Verdict) -> None:
        findings, for_moves = self._findings, question.moves_to_beat is not None
        if not for_moves:
            findings.lower_ceiling(count, verdict.bound)
        if not verdict.finished:
            return
        if for_moves:
            is_met = verdict.bound >= findings.moves_to_beat(count) - 0.6
        else:
            is_met = verdict.bound <= findings.profits_wanted()[count]
        if not is_met and findings.line.crew_room is not None and not question.with_calendar:
            self._needs_calendar.add(count)
            return
        self._finished[count, for_moves] = question.least_profit
        if for_moves and is_met:
            findings.settle_moves(count)

    def retime(self, random: np.random.Generator) -> SearchTask:
        """A better calendar for a design on which the crew falls behind."""
        findings, line = self._findings, self._findings.line
        waiting, findings.poorly_timed = findings.poorly_timed, None
        if waiting is None or waiting[1] <= findings.to_beat or line.crew_room is None:
            return
        periods = periods_of(line, waiting[0])
        worn = np.flatnonzero(periods <= line.break_count)
        ends = np.arange(1, line.break_count + 2)
        tips = Tips(ends, line.crew_room, periods[worn], periods[worn], line.stations.change_cost[worn], None)
        calendar = best_calendar(findings.run, tips, _CALENDAR_WORK, seed_from(random), faults_allowed=False)
        changes = {
            at: [each + 1 for each in breaks] for at, breaks in zip(worn.tolist(), calendar.changes, strict=True)
        }
        findings.add(waiting[0]._replace(changes=changes))
        for _ in range(_STEPS_TO_BUILD + len(worn) * line.break_count // _CELLS_PER_STEP):
            yield

    def explain(self) -> None:
        """Every number of stations has been ruled out."""
        findings, line = self._findings, self._findings.line
        pool = findings.run.pool
        if evident := list(too_few_stations(line, findings.ceilings)):
            pool.add_conflicts(evident)
        else:
            pool.add_conflicts(list(diagnosis.described(line, diagnosis.rules_of(line)))[:_MOST_CONFLICTS])
        # The beam search honours reach and groups too, so one of those may be the cause.
        if self._choices.sum() <= self._most_choices:
            effort = scip.Effort(_DIAGNOSIS_NODES, findings.run.seed)
            for rules in findings.run.in_worker(diagnosis.diagnose, line, effort):
                pool.add_conflicts(list(diagnosis.described(line, rules))[:_MOST_CONFLICTS])
