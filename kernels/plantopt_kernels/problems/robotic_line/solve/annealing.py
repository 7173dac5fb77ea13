"""Runs the annealing step, from one design to a better one."""

from collections.abc import Generator
from itertools import chain as joined
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.design import (
    Design,
    crew_windows,
    running_seconds,
    sufficient_cycles,
    tightened,
)
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.problems.robotic_line.solve import anneal
from plantopt_kernels.problems.robotic_line.solve.findings import Findings, Found
from plantopt_kernels.problems.robotic_line.solve.subsets import reseated
from plantopt_kernels.problems.robotic_line.warm_up import small_line
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.search.native import random_state

# About 20 ms of moves, each of which costs some fixed work and a look at every station.
_STEP_WORK, _MOVE_WORK = 8_000_000, 60
_LAST_TEMPERATURE = 0.04
_MOST_RELOCATIONS = 3


class Lean(NamedTuple):
    """Against each model's loads above these; by so many temperatures for the time of a mean operation."""

    loads: Floats
    force: float


class Annealer:
    def __init__(self, line: Line, blocks: Blocks) -> None:
        self._line, self._blocks = line, blocks
        self._piece_block, piece_model = np.divmod(
            np.unique(blocks.of * len(line.models.ids) + line.operations.model), len(line.models.ids)
        )
        lists = list(joined.from_iterable(zip(blocks.befores, blocks.afters, blocks.enemies, strict=True)))
        ends = np.r_[0, np.cumsum(list(map(len, lists)))]
        lengths, rooms = crew_windows(line)
        self._track = anneal.Track(
            first_piece=np.searchsorted(self._piece_block, np.arange(len(blocks.members) + 1)),
            piece_model=piece_model,
            pieces=np.stack([each[self._piece_block, piece_model] for each in (blocks.time, blocks.spots)], axis=1),
            link_spans=ends[3 * np.arange(len(blocks.members))[:, None] + np.arange(4)],
            links=np.fromiter(joined.from_iterable(lists), np.int64),
            allowed=None,
            moves=None,
            models=None,
            stations=None,
            settings=None,
            changes=np.r_[line.break_count, lengths] // np.arange(line.break_count + 2).clip(1)[:, None],
            crew_room=rooms,
        )
        self._mean_time = float(line.operations.time.mean())
        self.least_stake, self.most_stake = self._stakes()

    def _stakes(self) -> tuple[float, float]:
        """The range of the sums that one move can win or lose, which sets the temperatures."""
        line, models, stations = self._line, self._line.models, self._line.stations
        per_second = models.demand * (models.profit + models.excess_profit) / 2 / models.target_cycle
        tips = (stations.change_cost * (stations.life < np.inf)).mean() * line.break_count
        stakes = np.r_[0.06 * self._mean_time * per_second, 0.15 * tips, line.move_cost * line.is_running]
        stakes = (
            stakes[stakes > 1e-4 * stakes.max()] if stakes.any() else np.array([0.1 * stations.yearly_cost.mean() or 1])
        )
        return float(stakes.min()), float(stakes.max())

    def prepare(
        self,
        stations: Ints,
        domains: Bools,
        place: Ints,
        pace: Floats,
        goal: Lean,
        temperature: float,
        random: np.random.Generator,
    ) -> tuple[anneal.Track, anneal.Chain]:
        line, blocks, models, all_stations = self._line, self._blocks, self._line.models, self._line.stations
        sufficient = sufficient_cycles(line)
        by_model = [running_seconds(line), models.demand, models.min_cycle, models.target_cycle, models.max_cycle]
        by_model += [models.profit, models.excess_profit, sufficient, np.maximum(goal.loads, sufficient)]
        by_station = [
            all_stations.yearly_cost,
            all_stations.overhead,
            all_stations.time_factor,
            all_stations.life,
            all_stations.change_cost,
        ]
        # Of two equal designs, the one with fewer moves wins.
        move_cost = line.move_cost + 1e-5 * self.least_stake
        pressure = goal.force * temperature / self._mean_time
        settings = [
            self._mean_time,
            line.whole_parts,
            move_cost,
            line.max_moves,
            pressure,
            random.uniform(0, 0.8),
            5 * temperature,
        ]
        # The crew's windows are only a bound, so some searches leave room to spare in the longer ones.
        spared = 0.7 * max(random.uniform(-1, 1), 0) ** 2
        track = self._track._replace(
            allowed=np.ascontiguousarray(domains),
            moves=np.ascontiguousarray(blocks.moves[:, stations]),
            models=np.stack(by_model, axis=1),
            stations=np.stack(by_station, axis=1)[stations],
            settings=np.array(settings, float),
            crew_room=self._track.crew_room
            - (spared * (self._track.crew_room - self._track.crew_room[:1])).astype(np.int64),
        )
        return track, self._chain(track, place, np.clip(pace, sufficient, models.max_cycle), random)

    def _chain(self, track: anneal.Track, place: Ints, pace: Floats, random: np.random.Generator) -> anneal.Chain:
        shape = model_count, station_count = len(track.models), len(track.stations)
        cell = track.piece_model * station_count + place[self._piece_block]
        work, spots = (np.bincount(cell, each, np.prod(shape)).reshape(shape) for each in track.pieces.T)
        own_cell = cell[track.first_piece[:-1]]
        order = np.argsort(own_cell, kind="stable")
        linked = own_cell[order[:-1]] == own_cell[order[1:]]
        head, neighbours = np.full(shape, -1), np.full((len(place), 2), -1)
        neighbours[order[1:][linked], 0], neighbours[order[:-1][linked], 1] = order[:-1][linked], order[1:][linked]
        head.flat[own_cell[neighbours[:, 0] < 0]] = np.flatnonzero(neighbours[:, 0] < 0)
        totals = np.zeros(6)
        totals[anneal.CLASHES] = (
            sum(place[block] == place[foe] for block, foes in enumerate(self._blocks.enemies) for foe in foes) / 2
        )
        totals[anneal.MOVES] = track.moves[np.arange(len(place)), place].sum()
        totals[anneal.PENALTY] = 4 * track.settings[anneal.LEAST_PENALTY]
        return anneal.Chain(
            place=place.copy(),
            pace=pace,
            work=work,
            spots=spots,
            block_count=np.bincount(place, minlength=station_count),
            head=head,
            size=np.bincount(own_cell, minlength=head.size).reshape(shape),
            neighbours=neighbours,
            cycle=np.ones(model_count),
            worn_cycle=np.ones(model_count),
            wear=np.zeros(station_count),
            periods=np.full(station_count, len(track.changes) - 1),
            crew_need=np.zeros(len(track.crew_room), np.int64),
            parts=np.zeros((model_count + station_count, 3)),
            totals=totals,
            trail=np.zeros((_MOST_RELOCATIONS, 3), np.int64),
            best_place=place.copy(),
            best_pace=pace.copy(),
            record=np.array([-np.inf, np.inf]),
            random=random_state(random),
        )

    def cool(
        self,
        findings: Findings,
        stations: Ints,
        track: anneal.Track,
        chain: anneal.Chain,
        temperature: float,
        move_count: int,
    ) -> Generator[None, None, Found]:
        """Over that many moves, or by the end of the run if that comes first."""
        run, line = findings.run, self._line
        step_count = max(1, round(move_count * (_MOVE_WORK + len(stations)) / _STEP_WORK))
        moves, fall = move_count // step_count, min(_LAST_TEMPERATURE * self.least_stake / temperature, 0.2)
        began, offered = run.progress, findings.profit

        def offer() -> Found:
            design = Design(stations[chain.best_place][self._blocks.of], chain.best_pace.copy())
            # A running line would pay for new seats with moves.
            return findings.add(tightened(line, design if line.is_running else reseated(line, design)))

        for step in range(step_count):
            if (
                step
                and chain.record[anneal.FAULT] < anneal.NO_FAULT
                and chain.record[anneal.VALUE] > offered
                and run.offer_due
            ):
                offered = max(offer().profit, chain.record[anneal.VALUE], findings.profit)
            if step:
                yield
            cooled = max(step / step_count, (run.progress - began) / max(1 - began, 1e-9))
            run.on_cpu(ANNEAL, track, chain, moves, temperature * fall**cooled, fall ** (1 / move_count))
        return offer()


def _example() -> tuple[anneal.Track, anneal.Chain, int, float, float]:
    line = small_line()
    blocks, stations, cycles = Blocks.from_line(line), np.arange(len(line.stations.ids)), line.models.max_cycle
    place = np.zeros(len(blocks.members), np.int64)
    return (
        *Annealer(line, blocks).prepare(
            stations, blocks.allowed, place, cycles, Lean(cycles, 0), 1, np.random.default_rng(0)
        ),
        1,
        1.0,
        1.0,
    )


ANNEAL = NativeStep(anneal.anneal_step, _example)
