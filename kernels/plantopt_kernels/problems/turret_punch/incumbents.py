"""The best checked layout for each number of moves."""

from operator import attrgetter
from typing import NamedTuple

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.turret_punch.instance.press import Press
from plantopt_kernels.problems.turret_punch.layouts import canonical, plan_of
from plantopt_kernels.problems.turret_punch.workload import workload_of
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.incumbents import Incumbents, Selection, keep_best_of_each
from plantopt_kernels.search.quadratic.model import Quadratic, quadratic


class ScoredLayout(NamedTuple):
    value: float
    move_count: int
    layout: Ints


class BestLayouts(Incumbents[ScoredLayout]):
    """The searches round their costs, so layouts are ranked by the checker's values."""

    def __init__(self, press: Press, run: Run) -> None:
        select: Selection[ScoredLayout] = keep_best_of_each(lambda each: (0, self.cost(each)), attrgetter("move_count"))
        super().__init__(run, lambda each: plan_of(press, each.layout), select)
        self.press, self.run, self.workload = press, run, workload_of(press)
        # A tiny cost for each move, so that of equal layouts the nearest to today's wins.
        self.move_price = 0.0

    def add_layout(self, layout: Ints) -> ScoredLayout:
        """Checks and offers a legal layout."""
        layout = canonical(self.press, layout)
        solution = self.run.offer(plan_of(self.press, layout))
        if not solution.assessment.feasible:
            raise RuntimeError(f"the search broke the rule {solution.assessment.violations[0].rule}")
        scored = ScoredLayout(solution.assessment.objectives[0].value, solution.report.move_count, layout)
        return self.add(scored, is_checked=True)

    def best_within(self, max_moves: int) -> ScoredLayout:
        return next(each for each in self.kept if each.move_count <= max_moves)

    @property
    def fewest_moves(self) -> int:
        return min(each.move_count for each in self.kept)

    def cost(self, scored: ScoredLayout) -> float:
        return scored.value + self.move_price * scored.move_count

    def quadratic(self, flow: Floats) -> Quadratic:
        """The quadratic assignment problem that is left when the changes between holders are fixed."""
        tools, legs, max_moves = self.press.tools, self.press.turret.legs, self.press.goal.max_moves
        # Tabu search ignores gains below a part in 10^12, so its price for a move is higher.
        linear = 100 * self.move_price * tools.move_costs
        return quadratic(flow, legs, linear=linear, allowed=tools.allowed, spend=tools.move_costs, budget=max_moves)
