"""PSA: the thesis's pure annealing, as chains on the device. Capacity and balance are penalties."""

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.problems.distributed_layout.exact.lots import breach_price
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.paper import pure_genome
from plantopt_kernels.problems.distributed_layout.paper.in_workers import STATIC_SHARE
from plantopt_kernels.problems.distributed_layout.paper.lpsa import PARAMETER_SETS, STATIC_ITERATIONS
from plantopt_kernels.problems.distributed_layout.paper.pure_genome import WHOLE, Genes, Setting
from plantopt_kernels.problems.distributed_layout.production.draft import Draft, Production, Sublot, draft_of
from plantopt_kernels.problems.distributed_layout.production.layouts import random_layout
from plantopt_kernels.problems.distributed_layout.solve.first_plans import first_findings
from plantopt_kernels.problems.distributed_layout.tables import Data, data_of
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.islands import DeviceInstance
from plantopt_kernels.search.population_annealing import Annealing, AnnealingParameters, Chains
from plantopt_kernels.validation import refuse

MAX_GENES = 2**18
# The thesis gives PSA no parameters. The schedule is LPSA's usual one, and a move changes about two genes.
_SCHEDULE = PARAMETER_SETS[1]
_CHANGES_PER_MOVE, _SWAP_RATE = 2, 0.2
_ANNEALING = Annealing(pure_genome.move, elite_count=1)


def sample_work(hardware: Hardware, data: Data) -> Work:
    most = _largest_values(data)
    return _ANNEALING.sample_work(hardware, _encoding(data, most), _setting(most, is_dynamic=False))


def psa(plant: Plant, start: api.Plan | None, run: Run) -> None:
    data = data_of(plant)
    if len(most := _largest_values(data, plant.period_count)) > MAX_GENES:
        refuse("goal.method", f"psa needs {len(most):,} genes for this plant; the limit is {MAX_GENES:,}")
    if (findings := first_findings(plant, start, run)) is None:
        return

    def anneal(random: np.random.Generator) -> SearchTask:
        device_instance = DeviceInstance(run, _encoding(data, most))
        layouts = [] if start is None else [findings.best.layout]
        layouts += [random_layout(plant, random) for _ in range(len(layouts), device_instance.rows)]
        chains = Chains(device_instance, _ANNEALING, initial_population(plant, data, layouts, random), random)
        penalty, done = breach_price(plant), 0
        while True:
            is_late = run.progress >= STATIC_SHARE or done * _SCHEDULE.iteration_count >= STATIC_ITERATIONS
            temperature = _SCHEDULE.first_temperature * _SCHEDULE.cooling**done
            parameters = AnnealingParameters(
                temperature, temperature, penalty, setting=_setting(most, is_dynamic=is_late)
            )
            best = chains.step(parameters, _SCHEDULE.iteration_count).genomes
            findings.add(decoded(plant, data, best[0]))
            chains.restart(best)
            done += 1
            yield

    with findings:
        run.drive([anneal(run.random(0))])


def initial_population(plant: Plant, data: Data, layouts: list[Layout], random: np.random.Generator) -> Ints:
    """A genome for each layout, with random production."""
    at, most = np.zeros((len(layouts), *data.live.T.shape), np.int32), _largest_values(data, plant.period_count)
    at[:, : plant.layer_count, : plant.machine_count] = np.array(layouts)[:, : plant.layer_count]
    return np.hstack([at.reshape(len(at), -1), random.integers(most + 1, size=(len(at), len(most)), dtype=np.int32)])


def decoded(plant: Plant, data: Data, genome: Ints) -> Draft:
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
    return draft_of(plant, layout, production)


def _largest_values(data: Data, period_count: int | None = None) -> Ints:
    """Of the genes after the layouts; 0 for padding, and for genes that could have no effect."""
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
        part[period_count or len(part) :] = 0
    return np.concatenate([part.ravel() for part in parts])


def _encoding(data: Data, most: Ints) -> Encoding:
    whole = np.concatenate([np.full(data.live.size, data.location_count - 1), most]).astype(np.int32)
    return Encoding(pure_genome.fitness, data, ("total_cost",), 1, (Segment(len(whole), len(whole)),), 0 * whole, whole)


def _setting(most: Ints, *, is_dynamic: bool) -> Setting:
    rate = (most > 0) * min(0.5, _CHANGES_PER_MOVE / max(int(np.count_nonzero(most)), 1))
    return Setting(rate.astype(np.float32), most.astype(np.int32), np.float32(_SWAP_RATE), np.bool_(is_dynamic))
