"""A matheuristic for the production on one layout: annealing proposes routes, and GLOP and SCIP size and choose them.

Balance ties many sublots together. SCIP seldom finds such a set among thousands of routes, and the annealing does.
"""

from collections.abc import Callable, Generator

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.problems.distributed_layout.exact import conflicts, production
from plantopt_kernels.problems.distributed_layout.exact.lots import Rule, breach_price
from plantopt_kernels.problems.distributed_layout.instance.plant import Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import Candidate, Route
from plantopt_kernels.problems.distributed_layout.solve.sublot_model import model_and_chain, open_routes, usual_lot
from plantopt_kernels.problems.distributed_layout.solve.sublot_moves import ANNEALER
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.annealing import Progress
from plantopt_kernels.search.cooling import Cooling
from plantopt_kernels.search.exact_steps import ExactStep, seed_from

# A call of the worker takes about as long as this many steps of annealing.
_STEPS_PER_CALL = 20
_MOVES_PER_STEP, _MOVES_PER_SUBLOT, _FEWEST_STEPS = 40_000, 3000, 8
# An annealing takes at most this share of what is left of the run.
_TIME_SHARE = 0.2
# As shares of the cost of hauling a usual lot once, and of the linear programme's penalty.
_LAST_TEMPERATURE, _LAST_PENALTY = 0.003, 0.03
# The range of the factor by which the temperature falls and the penalty rises, as powers of 100.
_HEAT = (0.6, 1)


class Replanning:
    """Ever better production for one layout. `report` gets each improvement."""

    def __init__(
        self, plant: Plant, run: Run, start: Candidate, report: Callable[[Candidate], object] = lambda _: None
    ) -> None:
        self._plant, self._run, self._report = plant, run, report
        self.best, self.level, self.proven = start, 0, False
        # They hold for every layout.
        self.conflicts: list[common.Violation] = []

    def improve(self, random: np.random.Generator) -> Generator[None, None, bool]:
        """One call of the solver, with more work than the last. Returns whether it gained."""
        before, level = self.best, self.level
        self.level += 1
        plant, proposed = self._plant, None
        # The relaxation's routes are good under capacity alone, but cannot be rounded to balanced ones.
        is_annealed = not production.has_few_routes(plant) and (level or plant.balance_factor)
        if is_annealed and (level > 1 or self._run.is_compiled(ANNEALER.step)):
            proposed = yield from annealed_routes(plant, self._run, before, random.uniform(*_HEAT), random)
        yield from self._call(production.improve, proposed, level, seed_from(random))
        return self.best is not before

    def diagnose(self, random: np.random.Generator) -> SearchTask:
        """Looks for capacities and balances that no production can keep."""
        yield from self._call(production.diagnose, seed_from(random))

    def _call(self, function: Callable[..., None], *arguments: object) -> SearchTask:
        step = ExactStep(self._run, function, production.Outcome, lambda _: _STEPS_PER_CALL - 1)
        yield from step.call(self._plant, self.best, *arguments, keep=self._keep, settle=self._settle)

    def _keep(self, message: Candidate | list[Rule]) -> None:
        if isinstance(message, Candidate):
            self.best = message if message.beats(self.best) else self.best
            self._report(message)
        else:
            self.conflicts = conflicts.described(self._plant, message)
            self._run.pool.add_conflicts(self.conflicts)

    def _settle(self, outcome: production.Outcome) -> None:
        self.proven |= outcome.proven


def annealed_routes(
    plant: Plant, run: Run, start: Candidate, heat: float, random: np.random.Generator
) -> Generator[None, None, list[Route]]:
    """The routes that are open at the end. A `heat` of 1 forgets the start, and one of 0 keeps near it."""
    (model, chain), products = model_and_chain(plant, start, random), plant.products
    hauling = usual_lot(plant) * products.handling_cost.mean() * plant.site.distance.mean()
    last_temperature = _LAST_TEMPERATURE * (float(hauling + products.setup_cost.mean()) or 1)
    last_penalty, fall, move_count = _LAST_PENALTY * breach_price(plant), 100**heat, _MOVES_PER_SUBLOT * chain.size.size
    moves_per_step = min(_MOVES_PER_STEP, move_count // _FEWEST_STEPS)

    def raise_penalty(progress: Progress) -> None:
        chain.penalty[0] = last_penalty / fall ** (1 - progress.stage.done_next)

    chain.penalty[0] = last_penalty / fall
    cooling = Cooling(fall * last_temperature, last_temperature, move_count, moves_per_step, _TIME_SHARE)
    yield from ANNEALER.anneal(run, model, chain, cooling, raise_penalty)
    return open_routes(plant, chain)
