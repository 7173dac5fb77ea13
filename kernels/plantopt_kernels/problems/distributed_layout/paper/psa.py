"""PSA: the thesis's pure simulated annealing, on many chains that restart from the best at intervals.

The device scores all chains at once. Capacity and balance are penalties.
"""

from itertools import count

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.problems.distributed_layout.exact.lots import breach_price
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.paper import pure_genome
from plantopt_kernels.problems.distributed_layout.paper.in_workers import STATIC_SHARE
from plantopt_kernels.problems.distributed_layout.paper.lpsa import PARAMETER_SETS, STATIC_ITERATIONS
from plantopt_kernels.problems.distributed_layout.paper.pure_genome import WHOLE, Genes
from plantopt_kernels.problems.distributed_layout.production.candidate import (
    Candidate,
    Production,
    Sublot,
    candidate_of,
)
from plantopt_kernels.problems.distributed_layout.production.layouts import random_layout
from plantopt_kernels.problems.distributed_layout.solve.construct import first_plans
from plantopt_kernels.problems.distributed_layout.solve.incumbents import Plans
from plantopt_kernels.problems.distributed_layout.tables import Data, data_of
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.acceptance import accepts
from plantopt_kernels.search.cooling import Cooling, stages
from plantopt_kernels.search.populations.islands import population_rows
from plantopt_kernels.validation import refuse

MAX_GENES = 2**18
# The thesis gives PSA no parameters. The schedule is LPSA's usual one, and a move changes about two genes.
_SCHEDULE = PARAMETER_SETS[1]
_CHANGES_PER_MOVE, _SWAP_RATE = 2, 0.2
_LARGEST_STEP = WHOLE // 5
# The schedule begins again after this many temperatures, of which the last is below 1.
_LEVEL_COUNT = 200


def psa(plant: Plant, start: api.Plan | None, run: Run) -> None:
    data = data_of(plant)
    if len(most := _largest_values(data, plant.period_count)) > MAX_GENES:
        refuse("goal.method", f"psa needs {len(most):,} genes for this plant; the limit is {MAX_GENES:,}")
    if (plans := first_plans(plant, start, run)) is None:
        return

    with plans:
        run.drive([_anneal(plans, data, most, has_start=start is not None)])


def _anneal(plans: Plans, data: Data, most: Ints, *, has_start: bool) -> SearchTask:
    plant, run, random, encoding = plans.plant, plans.run, plans.run.random(0), _encoding(data, most)
    score, penalty = run.scorer(encoding), breach_price(plant)
    layouts = [plans.best.layout] * has_start
    layouts += [random_layout(plant, random) for _ in range(has_start, population_rows(run.hardware.sizes, encoding))]
    trials = initial_population(plant, data, layouts, random)
    genomes, energy = trials.copy(), np.full(len(trials), np.inf)
    # The least violation comes first, so that a weak penalty never hides a feasible genome.
    best, best_rank = trials[0], (np.inf, np.inf)
    first, moves = _SCHEDULE.first_temperature, _SCHEDULE.iteration_count
    cooling = Cooling(first, first * _SCHEDULE.cooling**_LEVEL_COUNT, _LEVEL_COUNT * moves, moves)
    for level, stage in enumerate(stage for _ in count() for stage in stages(run, cooling)):
        is_dynamic = run.progress >= STATIC_SHARE or level * moves >= STATIC_ITERATIONS
        for _ in range(moves):
            costs, violations = score(trials)
            new_energy = costs[:, 0] + penalty * violations
            accepted = accepts(energy, new_energy, stage.temperature, random)
            genomes[accepted], energy[accepted] = trials[accepted], new_energy[accepted]
            row = np.lexsort((costs[:, 0], violations))[0]
            if (rank := (violations[row], costs[row, 0])) < best_rank:
                best, best_rank = trials[row], rank
            trials = _neighbours(plant, data, most, genomes, is_dynamic, random)
        plans.add(decoded(plant, data, best))
        genomes[:], energy[:] = best, best_rank[1] + penalty * best_rank[0]
        trials = _neighbours(plant, data, most, genomes, is_dynamic, random)
        yield


def _neighbours(
    plant: Plant, data: Data, most: Ints, genomes: Ints, is_dynamic: bool, random: np.random.Generator
) -> Ints:
    """The thesis's seven moves: locations swap, flags flip, machines are redrawn, ratios and weights step."""
    moved, rows = genomes.copy(), len(genomes)
    at = moved[:, : data.live.size].reshape(rows, *data.live.T.shape)[:, : plant.layer_count, : plant.machine_count]
    first, second = random.integers(plant.location_count, size=(2, rows, 1, 1))
    swaps = random.random((rows, plant.layer_count if is_dynamic else 1, 1)) < _SWAP_RATE
    at[:] = np.where(swaps & (at == first), second, np.where(swaps & (at == second), first, at))

    free = np.flatnonzero(most)
    change_count = int(rows * min(_CHANGES_PER_MOVE, len(free) / 2))
    row, gene = random.integers(rows, size=change_count), random.choice(free, change_count)
    old, largest = moved[row, data.live.size + gene], most[gene]
    stepped = np.clip(old + random.integers(-_LARGEST_STEP, _LARGEST_STEP + 1, change_count), 0, WHOLE)
    other = (old + 1 + random.integers(largest)) % (largest + 1)
    moved[row, data.live.size + gene] = np.where(largest == WHOLE, stepped, other)
    return moved


def initial_population(plant: Plant, data: Data, layouts: list[Layout], random: np.random.Generator) -> Ints:
    """A genome for each layout, with random production."""
    at, most = np.zeros((len(layouts), *data.live.T.shape), np.int32), _largest_values(data, plant.period_count)
    at[:, : plant.layer_count, : plant.machine_count] = np.array(layouts)[:, : plant.layer_count]
    return np.hstack([at.reshape(len(at), -1), random.integers(most + 1, size=(len(at), len(most)), dtype=np.int32)])


def decoded(plant: Plant, data: Data, genome: Ints) -> Candidate:
    at, genes = pure_genome.split(data, genome[None])
    layout = plant.in_all_periods(at[: plant.machine_count, : plant.layer_count, 0].T)
    production, operations = Production([], np.zeros_like(plant.products.need)), plant.operations
    if data.products is not None and genes is not None:
        sizes, bought = pure_genome.lot_sizes(np, data.products, genes)
        production.bought[:] = bought[: plant.period_count, : plant.product_count, 0]
        for period, sublot, product in np.argwhere(sizes[: plant.period_count, ..., 0]).tolist():
            options = genes.option[period, sublot, :, 0]
            machines = tuple(int(operations.machines(step)[options[step]]) for step in operations.of(product))
            production.sublots.append(Sublot(period, product, float(sizes[period, sublot, product, 0]), machines))
    return candidate_of(plant, layout, production)


def _largest_values(data: Data, period_count: int) -> Ints:
    """For the genes after the layouts. It is 0 for padding, and for genes that could have no effect."""
    if (products := data.products) is None:
        return np.zeros(0, np.int64)
    is_real = np.arange(len(products.need)) < products.count
    can_buy, can_split = is_real & np.isfinite(products.prices[:, 1]), products.has_sublot.T & products.has_sublot[:, 1]
    choices = (products.able_count[products.capability] - 1) * (
        np.arange(len(products.capability)) < products.first[-1]
    )
    most = Genes(is_real, can_buy, WHOLE * can_buy, can_split, WHOLE * can_split, choices)
    parts = [
        np.broadcast_to(*pair).astype(np.int64) for pair in zip(most, pure_genome.gene_shapes(products), strict=True)
    ]
    for part in parts:
        part[period_count:] = 0
    return np.concatenate([part.ravel() for part in parts])


def _encoding(data: Data, most: Ints) -> Encoding:
    whole = np.concatenate([np.full(data.live.size, data.location_count - 1), most]).astype(np.int32)
    return Encoding(pure_genome.fitness, data, ("total_cost",), 1, (Segment(len(whole), len(whole)),), 0 * whole, whole)
