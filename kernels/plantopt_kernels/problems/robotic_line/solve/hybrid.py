"""The default method. Beam search finds short cycles, annealing trades them against tips, SCIP proves the result."""

import math
from collections import deque
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.problems.robotic_line.breeding import breed
from plantopt_kernels.problems.robotic_line.design import Design, largest_loads, sufficient_cycles, tightened
from plantopt_kernels.problems.robotic_line.fitness import SMALLEST_SHAPE, design_of, encode, genome_of
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.problems.robotic_line.solve.annealing import ANNEAL, Annealer, Lean
from plantopt_kernels.problems.robotic_line.solve.balancing import Balancer
from plantopt_kernels.problems.robotic_line.solve.beam import ADVANCE
from plantopt_kernels.problems.robotic_line.solve.exact_steps import ExactSteps
from plantopt_kernels.problems.robotic_line.solve.findings import Findings, Found
from plantopt_kernels.problems.robotic_line.solve.first_plans import first_plans
from plantopt_kernels.problems.robotic_line.solve.subsets import places_on, subset_near
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.genetic import Preference
from plantopt_kernels.search.islands import DeviceInstance, Island, sample_work

# Up to this many blocks, annealing can start afresh; beyond it, it only polishes what the beam has built.
_SMALL = 100
_MOVES_PER_BLOCK = 1500
_ANNEALS_BEFORE_A_PROOF = 8
_FIRM = 1e6
_RECENT, _BREEDING_STEPS = 8, 3
_MOST_PROFIT = Preference(np.array([-1.0, 0.0, 0.0]), np.False_)


class _Start(NamedTuple):
    found: Found
    station_count: int
    is_new: bool
    # Whether the search is for other stations than the design's own.
    explores: bool


def hybrid(line: Line, start: api.Plan | None, run: Run) -> None:
    findings = Findings(line, run)
    if not findings.is_infeasible:
        _Hybrid(findings, first_plans(findings, start)).search()


def device_work(hardware: Hardware, encoding: Encoding) -> list[Work]:
    return sample_work(breed, breed, hardware, encoding)[:1]


class _Hybrid:
    def __init__(self, findings: Findings, seeds: list[Found]) -> None:
        self._findings, self._line, self._run = findings, findings.line, findings.run
        self._annealer, self._balancer = Annealer(self._line, findings.blocks), Balancer(findings)
        self._exact = ExactSteps(findings)
        self._is_small = len(findings.blocks.members) <= _SMALL
        # Designs that annealing has not yet started from, and those that it has lately ended with.
        self._seeds, self._recent = seeds if self._is_small else [findings.best], deque(seeds, _RECENT)
        self._anneal_count = 0

    def search(self) -> None:
        findings, line, run, exact = self._findings, self._line, self._run, self._exact
        # Where only the number of stations matters, that is the beam's work; where few operations may move, it is not.
        only_packing = not (line.models.profit.any() or line.stations.change_cost.any() or line.is_running)
        is_plain = len(line.models.ids) == 1 and (line.stations.life == np.inf).all()
        annealing = 0.3 * (not is_plain) if only_packing and self._balancer.is_general else 1
        balancing = 0.1 if line.is_running else 1 if self._balancer.is_general else 0.6

        def proving() -> float:
            # A good design to beat shortens a proof, but SCIP is all the search there is until Numba has compiled.
            is_due = self._anneal_count >= _ANNEALS_BEFORE_A_PROOF * annealing or not run.is_compiled(ANNEAL)
            return (0.2 if only_packing else 4) * (is_due and run.worker_available and bool(exact.questions()))

        phases = [
            portfolio.Phase(self._anneal, lambda: annealing and annealing * run.is_compiled(ANNEAL)),
            portfolio.Phase(self._evolve, self._device_share, exclusive=True),
            portfolio.Phase(
                self._balance, lambda: balancing * (run.is_compiled(ADVANCE) and bool(self._balancer.open_counts()))
            ),
            portfolio.Phase(exact.retime, lambda: bool(findings.poorly_timed) and run.worker_available, exclusive=True),
            portfolio.Phase(exact.prove, proving, exclusive=True),
        ]
        portfolio.play(run, phases, self._is_ruled_out, least_tasks=2)
        if self._is_ruled_out():
            exact.explain()

    def _is_ruled_out(self) -> bool:
        return self._findings.ceilings.profit.max() == self._findings.profit == -math.inf

    def _balance(self, random: np.random.Generator) -> SearchTask:
        if found := (yield from self._balancer.round(random)):
            with self._findings.lock:
                self._seeds = sorted([*self._seeds, found], key=lambda each: -each.profit)[:_RECENT]
        yield

    def _next_start(self, random: np.random.Generator) -> _Start:
        findings = self._findings
        with findings.lock:
            self._anneal_count += 1
            seed = self._seeds.pop(0) if self._seeds and (self._is_small or random.random() < 0.5) else None
            start, counts = seed or findings.best, findings.promising_counts()
            count = min(start.station_count, len(findings.ceilings.profit) - 1)
            explores = not seed and len(counts) > 0 and random.random() < (0.8 if self._is_small else 0.3)
            if explores or (len(counts) and count not in counts):
                near = counts[np.argsort(np.abs(counts - count), kind="stable")[:3]]
                count = int(random.choice(near if random.random() < 0.6 else near[:1]))
            return _Start(findings.by_count.get(count, start) if explores else start, count, bool(seed), explores)

    def _anneal(self, random: np.random.Generator) -> SearchTask:
        """From a new seed, from the best design, or on another choice of stations; for longer as the run goes on."""
        findings, line, annealer, blocks = self._findings, self._line, self._annealer, self._findings.blocks
        start, count, is_new, explores = self._next_start(random)
        exchange = explores and (self._is_small or bool(start.violation)) and random.random() < 0.6
        stations, domains = subset_near(line, blocks, start.design, count, exchange, random)
        spread = explores and not line.is_running and random.random() < 0.8
        place = places_on(blocks, start.design, stations, domains, random if spread else None)
        pace = sufficient_cycles(line) if explores else start.design.pace

        # On a long line, short cycles that have been given up cannot be won back, so most searches hold on to them.
        loads = largest_loads(line, start.design.station)
        can_hold = not (self._is_small or explores or line.is_running) and (loads <= line.models.max_cycle).all()
        if can_hold and random.random() < (0.9 if is_new else 0.3):
            goal, hottest = Lean(loads, _FIRM), annealer.least_stake
        else:
            goal = Lean(findings.ceilings.least_load[count], max(random.uniform(-5, 8), 0))
            hottest = 2 * annealer.most_stake if self._is_small or start.violation else annealer.least_stake
        temperature = math.exp(random.uniform(math.log(0.2 * annealer.least_stake), math.log(hottest)))
        track, chain = annealer.prepare(stations, domains, place, pace, goal, temperature, random)
        move_count = int(_MOVES_PER_BLOCK * len(place) * (1 + min(self._anneal_count / 8, 8)))
        found = yield from annealer.cool(findings, stations, track, chain, temperature, move_count)
        with findings.lock:
            self._recent.append(found)
        yield

    @cached_property
    def _device_instance(self) -> DeviceInstance:
        return DeviceInstance(self._run, encode(self._line))

    @cached_property
    def _device_work(self) -> Work:
        return device_work(self._run.hardware, self._device_instance.encoding)[0]

    def _device_share(self) -> float:
        """On a CPU annealing does far more in the same time, so a shape of its own is not worth the compile."""
        run = self._run
        if run.hardware.kind == "gpu":
            return run.is_compiled(self._device_work)
        is_due = run.repeatable or (run.progress > 0.5 and run.is_compiled(ANNEAL))
        sizes = (len(each.ids) for each in (self._line.operations, self._line.models, self._line.stations))
        is_common = all(size <= most for size, most in zip(sizes, SMALLEST_SHAPE, strict=True))
        return 0.03 * (is_due and is_common and run.is_compiled(self._device_work))

    def _evolve(self, random: np.random.Generator) -> SearchTask:
        """A population that mixes the models of the latest designs."""
        findings, line = self._findings, self._line
        with findings.lock:
            parents = np.array([genome_of(line, found.design) for found in (findings.best, *self._recent)])
        island = Island(self._device_instance, breed, lambda _, rows: parents[np.arange(rows) % len(parents)], random)
        for _ in range(_BREEDING_STEPS):
            elite = design_of(line, island.step(_MOST_PROFIT).genomes[0])
            findings.add(tightened(line, Design(elite.station, elite.pace)))
            yield
