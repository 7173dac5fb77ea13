"""The default method, an algorithm portfolio.

Beam search finds short cycles. Simulated annealing weighs them against the cost of changing welding tips, and branch
and bound proves the result.
"""

from functools import cached_property

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.problems.robotic_line.calendar.plan import best_calendar
from plantopt_kernels.problems.robotic_line.calendar.tips import Tips
from plantopt_kernels.problems.robotic_line.crossover import breed
from plantopt_kernels.problems.robotic_line.design import Design, periods_of, tightened
from plantopt_kernels.problems.robotic_line.fitness import SMALLEST_SHAPE, design_of, encode, genome_of
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.problems.robotic_line.solve.annealing import Annealing
from plantopt_kernels.problems.robotic_line.solve.balancing import Balancer
from plantopt_kernels.problems.robotic_line.solve.beam import ADVANCE
from plantopt_kernels.problems.robotic_line.solve.construct import first_plans
from plantopt_kernels.problems.robotic_line.solve.context import Context
from plantopt_kernels.problems.robotic_line.solve.moves import ANNEALER
from plantopt_kernels.problems.robotic_line.solve.proof import STEPS_TO_BUILD, Proof, explain_infeasibility
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.exact_steps import charge, seed_from
from plantopt_kernels.search.populations.genetic import Preference
from plantopt_kernels.search.populations.islands import DeviceInstance, Island, sample_work
from plantopt_kernels.search.portfolio import Phase

_ANNEALS_BEFORE_A_PROOF = 8
_CALENDAR_WORK, _CELLS_PER_STEP = 0.05, 25
_BREEDING_STEPS = 3
_MOST_PROFIT = Preference(np.array([-1.0, 0.0, 0.0]), np.False_)


def hybrid(line: Line, start: api.Plan | None, run: Run) -> None:
    context = Context(line, run)
    if context.is_infeasible:
        return
    annealing, balancer, proof = Annealing(context, first_plans(context, start)), Balancer(context), Proof(context)
    evolution = _Evolution(context, annealing)
    # Where only the number of equal stations matters, the problem is SALBP-1, at which the beam search is best.
    only_packing = not (line.models.profit.any() or line.stations.change_cost.any() or line.is_running)
    is_plain = len(line.models.ids) == 1 and (line.stations.life == np.inf).all()
    anneals = not (only_packing and is_plain and balancer.has_equal_stations)

    def balance(random: np.random.Generator) -> SearchTask:
        if found := (yield from balancer.round(random)):
            annealing.add_seed(found)
        yield

    def can_prove() -> bool:
        # A good design to beat shortens a proof, but SCIP is all the search there is until Numba has compiled.
        is_due = not anneals or annealing.round_count >= _ANNEALS_BEFORE_A_PROOF or not run.is_compiled(ANNEALER.step)
        return is_due and bool(proof.questions())

    phases = [
        Phase(annealing.round, lambda: anneals and run.is_compiled(ANNEALER.step), patient=True),
        Phase(evolution.round, evolution.is_ready, exclusive=True, patient=run.hardware.kind == "gpu"),
        Phase(balance, lambda: run.is_compiled(ADVANCE) and balancer.open_counts(), patient=not line.is_running),
        Phase(
            lambda random: _stagger_changes(context, random),
            lambda: context.to_stagger and run.worker_available,
            exclusive=True,
            patient=True,
        ),
        proof.step.phase(proof.round, can_prove, patient=not only_packing),
    ]
    portfolio.play(run, phases, lambda: context.counts.are_all_ruled_out, least_tasks=2)
    if context.counts.are_all_ruled_out:
        explain_infeasibility(context)


def device_work(hardware: Hardware, encoding: Encoding) -> list[Work]:
    return sample_work(breed, breed, hardware, encoding)[:1]


def _stagger_changes(context: Context, random: np.random.Generator) -> SearchTask:
    """Solves for a better calendar of a design on which the crew falls behind."""
    line, waiting, context.to_stagger = context.line, context.to_stagger, None
    if waiting is None or waiting[1] <= context.counts.to_beat or line.crew_room is None:
        return
    periods = periods_of(line, waiting[0])
    worn = np.flatnonzero(periods <= line.break_count)
    ends = np.arange(1, line.break_count + 2)
    tips = Tips(ends, line.crew_room, periods[worn], periods[worn], line.stations.change_cost[worn], None)
    calendar = best_calendar(context.run, tips, _CALENDAR_WORK, seed_from(random), faults_allowed=False)
    changes = {at: [each + 1 for each in breaks] for at, breaks in zip(worn.tolist(), calendar.changes, strict=True)}
    context.add_design(waiting[0]._replace(changes=changes))
    yield from charge(STEPS_TO_BUILD + len(worn) * line.break_count // _CELLS_PER_STEP)


class _Evolution:
    """A genetic algorithm on the device, which mixes the models of the latest designs."""

    def __init__(self, context: Context, annealing: Annealing) -> None:
        self._context, self._annealing = context, annealing

    @cached_property
    def _instance(self) -> DeviceInstance:
        return DeviceInstance(self._context.run, encode(self._context.line))

    @cached_property
    def _work(self) -> Work:
        return device_work(self._context.run.hardware, self._instance.encoding)[0]

    def is_ready(self) -> bool:
        """On a CPU annealing does far more in the same time, so a shape of its own is not worth the compile."""
        run, line = self._context.run, self._context.line
        is_due = run.repeatable or (run.progress > 0.5 and run.is_compiled(ANNEALER.step))
        sizes = (len(each.ids) for each in (line.operations, line.models, line.stations))
        is_common = all(size <= most for size, most in zip(sizes, SMALLEST_SHAPE, strict=True))
        return (run.hardware.kind == "gpu" or (is_due and is_common)) and run.is_compiled(self._work)

    def round(self, random: np.random.Generator) -> SearchTask:
        context, line = self._context, self._context.line
        with context.lock:
            parents = np.array([genome_of(line, found.design) for found in (context.best, *self._annealing.recent)])
        island = Island(self._instance, breed, lambda _, rows: parents[np.arange(rows) % len(parents)], random)
        for _ in range(_BREEDING_STEPS):
            elite = design_of(line, island.step(_MOST_PROFIT).genomes[0])
            context.add_design(tightened(line, Design(elite.station, elite.pace)))
            yield
