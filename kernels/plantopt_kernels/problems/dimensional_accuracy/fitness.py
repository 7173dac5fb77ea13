"""The kernel behind Score: many compensations at once. A genome is a treatment's position and its five parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.shapes import bucket, framed
from plantopt_kernels.problems.dimensional_accuracy.instance.compensations import LIMITS, named
from plantopt_kernels.problems.dimensional_accuracy.instance.study import OBJECTIVES, SLACK, Study
from plantopt_kernels.problems.dimensional_accuracy.models import MODELS, UNCHANGED
from plantopt_kernels.regression.least_squares import rms
from plantopt_kernels.validation import refuse

_GENES = 1 + len(LIMITS)


class Data(NamedTuple):
    # [treatment, feature]
    error: Any
    built: Any
    # The nominal size with its correction; infinite for a feature that is no size.
    wanted: Any
    # 1 / 3S, or 0 where there is no Ppk.
    per_spread: Any
    # [feature]
    lower: Any
    upper: Any
    rounding: Any
    wall_sign: Any
    # 0 where a feature is not in the fit.
    target: Any
    in_fit: Any
    # [axis, feature]
    along: Any
    # By treatment: its parameters today, each model's leave-one-out mean square less its fitted one, and its cost.
    current: Any
    optimism: Any
    cost: Any
    feature_count: Any
    # -inf for none.
    required_ppk: Any
    # Of the objectives in OBJECTIVES.
    order: Any


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyEncoding(Encoding):
    study: Study


def feature_width(study: Study) -> int:
    return bucket(len(study.features.ids), 32)


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    treatment, parameters = genomes[:, 0].astype(jnp.int32), genomes[:, 1:]
    change = parameters - data.current[treatment]

    def scale(of: Array) -> Array:
        return of[:, :1] + sum(of[:, 1 + axis, None] * data.along[axis, None] for axis in range(3))

    error = data.error[treatment] - scale(change) * data.built[treatment] - change[:, 4:] * data.wall_sign[None]
    moved = (jnp.abs(change) > UNCHANGED).astype(jnp.int32)
    model = jnp.where(moved[:, 1:4].max(axis=1) > 0, 4, 2 * moved[:, 0] + moved[:, 4])
    off_target = (error - data.target[None]) * data.in_fit[None]
    held_out = jnp.sqrt((off_target**2).sum(axis=1) / data.feature_count + data.optimism[treatment, model])
    margin, per_spread = jnp.minimum(data.upper[None] - error, error - data.lower[None]), data.per_spread[treatment]
    min_ppk = jnp.where(per_spread > 0, margin * per_spread, jnp.inf).min(axis=1)

    commanded = (data.wanted[treatment] - parameters[:, 4:] * data.wall_sign[None]) / (1 + scale(parameters))
    smallest = commanded.min(axis=1)
    violation = jnp.where(smallest > 0, 0.0, SLACK - smallest)
    outside = jnp.where((per_spread == 0) & (-margin > data.rounding[None]), -margin, 0.0).max(axis=1)
    short = data.required_ppk - min_ppk
    violation += jnp.where(short > SLACK, short, 0.0) + jnp.where(jnp.isfinite(data.required_ppk), outside, 0.0)
    objectives = jnp.stack([held_out, min_ppk, data.cost[treatment]], axis=1)[:, data.order]
    return objectives, jnp.where(genomes[:, 0] == jnp.floor(genomes[:, 0]), violation, jnp.nan)


def encode(study: Study) -> Encoding:
    features, measured = study.features, study.measured
    rows, width = bucket(len(study.fitted), 4), feature_width(study)
    optimism = [
        [
            max(fit.leave_one_out_rms**2 - rms(fit.residuals) ** 2, 0) if (fit := each.fits.get(model)) else 0
            for model in MODELS
        ]
        for each in study.fitted
    ]
    sizes = np.where(features.is_size, features.nominal + study.current.corrections, np.inf)
    data = Data(
        error=framed(measured.error, (rows, width), np.float64),
        built=framed(np.array([each.design[:, 0] for each in study.fitted]), (rows, width), np.float64),
        wanted=framed(sizes, (rows, width), np.float64, fill=np.inf),
        per_spread=framed(1 / np.where(measured.has_ppk, 3 * measured.sd, np.inf), (rows, width), np.float64),
        lower=framed(features.lower, (width,), np.float64, fill=-np.inf),
        upper=framed(features.upper, (width,), np.float64, fill=np.inf),
        rounding=framed(features.rounding, (width,), np.float64),
        wall_sign=framed(features.wall_sign, (width,), np.float64),
        target=framed(np.where(features.in_fit, features.target, 0), (width,), np.float64),
        in_fit=framed(features.in_fit, (width,), np.float64),
        along=framed(features.along.T, (3, width), np.float64),
        current=framed(study.current.parameters, (rows, len(LIMITS)), np.float64),
        optimism=framed(np.array(optimism), (rows, len(MODELS)), np.float64),
        cost=framed(study.costs, (rows,), np.float64),
        feature_count=np.array(max(features.in_fit.sum(), 1), np.float64),
        required_ppk=np.array(-np.inf if study.required_ppk is None else study.required_ppk, np.float64),
        order=np.resize([OBJECTIVES.index(name) for name in study.objectives], len(OBJECTIVES)).astype(np.int32),
    )
    most = LIMITS * np.array([True, *features.used_axes, True])
    return StudyEncoding(
        fitness=fitness,
        data=data,
        objective_names=study.objectives,
        column_count=len(OBJECTIVES),
        segments=(Segment(_GENES, _GENES),),
        least=np.array([0, *(0 - most)]),
        most=np.array([len(study.fitted) - 1, *most]),
        row_genes=width,
        study=study,
    )


def decoder(study: Study) -> Callable[[NDArray[Any]], api.Plan]:
    def decode(genome: NDArray[Any]) -> api.Plan:
        if genome[0] != int(genome[0]):
            refuse("", f"must start with a treatment's position, a whole number, not {genome[0]:g}")
        row = api.Compensation(treatment_id=study.treatments.ids[int(genome[0])], chosen=True, **named(genome[1:]))
        return api.Plan(compensations=[row])

    return decode
