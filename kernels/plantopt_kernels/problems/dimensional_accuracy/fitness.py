"""The kernel behind Score: many compensations at once. A genome is a treatment's position and its five parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.shapes import bucket
from plantopt_kernels.problems.dimensional_accuracy.instance.settings import LIMITS, named
from plantopt_kernels.problems.dimensional_accuracy.instance.study import OBJECTIVES, SLACK, Study
from plantopt_kernels.problems.dimensional_accuracy.models import MODELS, UNCHANGED, rms
from plantopt_kernels.validation import refuse

_GENES = 1 + len(LIMITS)


class Data(NamedTuple):
    # [treatment, feature]
    error: Any
    built: Any
    # Infinite for what is no size.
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


def widened(values: NDArray[Any], *shape: int, fill: float = 0) -> Floats:
    """The array in the corner of a larger one."""
    result = np.full(shape, fill, np.float64)
    result[tuple(map(slice, values.shape))] = values
    return result


def fitness(data: Data, genomes: Any) -> tuple[Any, Any]:
    treatment, parameters = genomes[:, 0].astype(jnp.int32), genomes[:, 1:]
    change = parameters - data.current[treatment]

    def scale(of: Any) -> Any:
        return of[:, :1] + sum(of[:, 1 + axis, None] * data.along[axis, None] for axis in range(3))

    error = data.error[treatment] - scale(change) * data.built[treatment] - change[:, 4:] * data.wall_sign[None]
    moved = (jnp.abs(change) > UNCHANGED).astype(jnp.int32)
    model = jnp.where(moved[:, 1:4].max(axis=1) > 0, 4, 2 * moved[:, 0] + moved[:, 4])
    off_target = (error - data.target[None]) * data.in_fit[None]
    unseen = jnp.sqrt((off_target**2).sum(axis=1) / data.feature_count + data.optimism[treatment, model])
    margin, per_spread = jnp.minimum(data.upper[None] - error, error - data.lower[None]), data.per_spread[treatment]
    min_ppk = jnp.where(per_spread > 0, margin * per_spread, jnp.inf).min(axis=1)

    smallest = ((data.wanted[treatment] - parameters[:, 4:] * data.wall_sign[None]) / (1 + scale(parameters))).min(
        axis=1
    )
    violation = jnp.where(smallest > 0, 0.0, SLACK - smallest)
    outside = jnp.where((per_spread == 0) & (-margin > data.rounding[None]), -margin, 0.0).max(axis=1)
    short = data.required_ppk - min_ppk
    violation += jnp.where(short > SLACK, short, 0.0) + jnp.where(jnp.isfinite(data.required_ppk), outside, 0.0)
    objectives = jnp.stack([unseen, min_ppk, data.cost[treatment]], axis=1)[:, data.order]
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
        error=widened(measured.error, rows, width),
        built=widened(np.array([each.design[:, 0] for each in study.fitted]), rows, width),
        wanted=widened(sizes, rows, width, fill=np.inf),
        per_spread=widened(1 / np.where(measured.has_ppk, 3 * measured.sd, np.inf), rows, width),
        lower=widened(features.lower, width, fill=-np.inf),
        upper=widened(features.upper, width, fill=np.inf),
        rounding=widened(features.rounding, width),
        wall_sign=widened(features.wall_sign, width),
        target=widened(np.where(features.in_fit, features.target, 0), width),
        in_fit=widened(features.in_fit, width),
        along=widened(features.along.T, 3, width),
        current=widened(study.current.parameters, rows, len(LIMITS)),
        optimism=widened(np.array(optimism), rows, len(MODELS)),
        cost=widened(study.costs, rows),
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
