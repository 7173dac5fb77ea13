"""Scores a population of designs: their objectives and total violation."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.loops import sums_at, take
from plantopt_kernels.device.shapes import power_of_two_within
from plantopt_kernels.problems.carport.check.rows import plan_of
from plantopt_kernels.problems.carport.fitness import blocks, peaks, stability
from plantopt_kernels.problems.carport.fitness.model import MEASURES, RESISTED_BY, Model, model_of
from plantopt_kernels.problems.carport.instance.frame import ILL_CONDITIONED, MAX_UTILIZATION, Frame

# A last column, which Score leaves out, has a bit for each of these that the design breaks.
RULES = ("stress", "buckling", "deflection", "displacement", "frequency", "buckling_factor", "conditioning")
# On a GPU, the numbers that the designs which are analysed side by side may hold together.
_SIDE_BY_SIDE_NUMBERS = 2**27
# A design whose utilization is above this is not tested for the buckling of the frame: it fails by more already.
_UNTESTED_ABOVE = 2


def encode(frame: Frame) -> Encoding:
    model = model_of(frame)
    most = np.array([len(options) - 1 for options in frame.groups.options], np.int32)
    segments = (Segment(len(most), len(model.is_group)),)
    names = frame.goal.objective_names
    return Encoding(fitness, model, names, len(MEASURES) + 1, segments, np.zeros_like(most), most, _row_genes(model))


def decoder(frame: Frame) -> Callable[[NDArray[Any]], api.Plan]:
    options = frame.groups.options
    return lambda genome: plan_of(frame, np.array([own[gene] for own, gene in zip(options, genome, strict=True)]))


def _numbers_held(model: Model) -> int:
    (count, size), slots = model.layout.spare.shape, len(model.loading.self_weight)
    per_member = 100 + 50 * slots + (1000 if model.stability else 0)
    return int(4 * count * size * (size + slots) + per_member * len(model.length))


def _row_genes(model: Model) -> int:
    """The work of one design, fitted to timings on a CPU."""
    (count, size), slots = model.layout.spare.shape, len(model.loading.self_weight)
    solving = count * size**2 * (size + 8 * slots + 200) // (600 if count == 1 else 150)
    checking = model.actions.size * slots // 8
    tests = 0 if model.stability is None else 1 + bool(model.stability.circular_squared)
    return int(200 + checking + solving + tests * (solving // 2 + model.actions.size))


def fitness(model: Model, genomes: Array) -> tuple[Array, Array]:
    table = scores(model, genomes, jnp.int32(len(genomes)))
    return table[:, 1:], table[:, 0]


def scores(model: Model, genomes: Array, count: Array) -> Array:
    """The rows of `_score` for the first `count` genomes, then zeros."""
    # LAPACK's batched calls wait for XLA's thread pool from inside it, and can deadlock. So on a CPU it only ever
    # sees one matrix, also when the batcher merges callers.
    on_cpu = jax.custom_batching.sequential_vmap(_one_by_one)
    table: Array = lax.platform_dependent(model, genomes, count, cpu=on_cpu, default=_side_by_side)
    return table


def _one_by_one(model: Model, genomes: Array, count: Array) -> Any:
    def fill(row: Array, table: Array) -> Any:
        return lax.dynamic_update_index_in_dim(table, _score(model, take(genomes, row)), row, 0)

    return lax.fori_loop(jnp.int32(0), count, fill, jnp.zeros((len(genomes), len(MEASURES) + 2)))


def _side_by_side(model: Model, genomes: Array, count: Array) -> Any:
    rows = min(len(genomes), power_of_two_within(_SIDE_BY_SIDE_NUMBERS // _numbers_held(model)))
    table = lax.map(lambda genome: _score(model, genome), genomes, batch_size=rows)
    return jnp.where(jnp.arange(len(genomes), dtype=jnp.int32)[:, None] < count, table, 0)


@jax.jit
def _score(model: Model, genome: Array) -> Array:
    """The total violation, the measures in the goal's order, and the bits of the rules broken."""
    chosen = jnp.take_along_axis(model.sections, genome[:, None], axis=1, mode="promise_in_bounds")[:, 0]
    of_member = take(chosen, model.group)
    section = jnp.take(model.properties, of_member, axis=1, mode="clip")
    displacements, actions, loads = _analyse(model, section)
    strong = len(model.loading.strength_slots)
    along = loads[:strong, 0] * model.length[None] / 2
    tension = jnp.stack([actions[:strong, 0] + along, actions[:strong, 0] - along], axis=1)

    used = [
        *_strength(model, section, tension, actions[:strong], loads[:strong]),
        _deflection(model, section, actions[strong:], loads[strong:]),
        _most(jnp.abs(displacements[strong:])) * model.displacement_scale,
    ]
    worst = jnp.stack([each.max() for each in used])
    is_solved = ~jnp.isnan(displacements).any()
    unstable = (
        stability.failures(model, model.stability, section, tension, worst.max() <= _UNTESTED_ABOVE)
        if model.stability
        else jnp.zeros(2, bool)
    )
    broken = jnp.concatenate([(worst > MAX_UTILIZATION) & is_solved, unstable & is_solved, ~is_solved[None]])

    everything = jnp.minimum(jnp.concatenate(used), ILL_CONDITIONED)
    overload = jnp.where(everything > MAX_UTILIZATION, everything - 1, 0).sum() + unstable.sum(dtype=jnp.float64)
    is_chosen = (chosen[:, None] == np.arange(len(model.prices), dtype=np.int32)[None]) & model.is_group[:, None]
    in_use = is_chosen.any(axis=0).sum(dtype=jnp.float64)
    violation = jnp.where(is_solved, overload, ILL_CONDITIONED) + jnp.maximum(in_use - model.max_section_count, 0)
    measures = jnp.stack(
        [
            (model.metres * model.density * section[0]).sum(),
            jnp.where(is_solved, everything.max(), ILL_CONDITIONED),
            (model.metres * take(model.prices, of_member)).sum(),
        ]
    )
    bits = jnp.where(broken, 2.0 ** np.arange(len(RULES)), 0).sum()
    return jnp.concatenate([violation[None], take(measures, model.measure_order), bits[None]])


def _analyse(model: Model, section: Array) -> tuple[Array, Array, Array]:
    """By combination: the unknowns, members' actions [deformation, member] from them alone, and members' loads."""
    layout, loading, area = model.layout, model.loading, section[0]
    entries = reduce(jnp.add, [piece * section[at][None] for at, piece in enumerate(model.pieces)])
    weight = sums_at((layout.spare.size,), layout.freedom, loading.weight_on_ends * area[None])
    displacements = blocks.solve(layout, entries, loading.on_unknowns + jnp.outer(loading.self_weight, weight))

    at_ends = jnp.take(jnp.pad(displacements, ((0, 0), (0, 1))), layout.freedom, axis=1, mode="clip")
    unit = reduce(jnp.add, [model.actions[None, :, at] * at_ends[:, None, at] for at in range(len(layout.freedom))])
    resisting = jnp.stack([section[at] for at in RESISTED_BY[: len(model.actions)]])
    loads = loading.on_members + loading.self_weight[:, None, None] * (loading.weight_on_members * area[None])[None]
    return displacements, unit * resisting[None], loads


def _most(values: Array) -> Array:
    """Over every axis but the last."""
    return values.reshape(-1, values.shape[-1]).max(axis=0)


def _end_moments(model: Model, actions: Array, loads: Array, plane: int) -> tuple[Array, Array, Array]:
    """The bending moment at each end, and the load times the square of the length; all [combination, member]."""
    load, fixed = loads[:, 1 + plane], model.loading.fixed_moments[plane][:, None]
    first, last = (actions[:, 2 + 2 * plane + end] + load * fixed[end] for end in (0, 1))
    return -first, last, load * model.length[None] ** 2


def _strength(model: Model, section: Array, tension: Array, actions: Array, loads: Array) -> tuple[Array, Array]:
    """Each member's utilization in stress and in buckling."""
    area, iy, iz, _, wy, wz, wt, avy, avz, alpha = section
    if len(model.actions) == 1:
        stress, bending = _most(jnp.abs(tension)) / area, jnp.zeros(())
    else:
        flexure, shear = [], []
        for plane, modulus, shear_area in ((0, wy, avz), (1, wz, avy)):
            first, last, load = _end_moments(model, actions, loads, plane)
            slope = last - first - load / 2
            flexure.append([each * (1 / modulus)[None] for each in (first, slope, load / 2)])
            shear.append([each * (1 / (model.length * shear_area))[None] for each in (slope, load)])
        axial = [each * (1 / area)[None] for each in (tension[:, 0], tension[:, 1] - tension[:, 0])]
        stress = jnp.sqrt(_most(peaks.of_stress(axial, flexure, jnp.abs(actions[:, 1]) / wt[None], shear)))
        bending = peaks.of_parabola(flexure[0]) + peaks.of_parabola(flexure[1])

    least_radius_squared = jnp.minimum(iy / model.buckling_length[0] ** 2, iz / model.buckling_length[1] ** 2) / area
    slender_squared = model.yield_strength / (np.pi**2 * model.elastic_modulus * least_radius_squared)
    phi = (1 + alpha * (jnp.sqrt(slender_squared) - 0.2) + slender_squared) / 2
    magnifier = jnp.maximum(1, phi + jnp.sqrt(jnp.maximum(phi**2 - slender_squared, 0)))
    compression = jnp.maximum(-jnp.minimum(tension[:, 0], tension[:, 1]), 0)
    return stress * model.stress_scale, _most(compression * (magnifier / area)[None] + bending) * model.buckling_scale


def _deflection(model: Model, section: Array, actions: Array, loads: Array) -> Array:
    if len(model.actions) == 1:
        return jnp.zeros(1)
    planes = []
    for plane in (0, 1):
        first, last, load = _end_moments(model, actions, loads, plane)
        parabola = (load * (5 / 96) - (first + last) / 4, (first - last) / 6, load / -24)
        planes.append([each * (1 / section[1 + plane])[None] for each in parabola])
    scale: Array = model.length**2 / model.elastic_modulus * model.deflection_scale
    return jnp.sqrt(_most(peaks.of_deflection(planes))) * scale
