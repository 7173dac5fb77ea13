"""A tile of replicates of one treatment: resampled statistics, every model refitted, and one selected again."""

from typing import Any, NamedTuple

import jax.numpy as jnp

from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import ROUNDING
from plantopt_kernels.problems.dimensional_accuracy.models import PARSIMONY

# A variance this small beside the sample's own is rounding: one part was drawn throughout.
_NO_VARIANCE = 1e-12


class Sample(NamedTuple):
    # [part, power, feature]: the sums of the readings' distances from their mean, to the powers 0, 1 and 2.
    moments: Any
    # [feature]
    error: Any
    sd: Any
    lower: Any
    upper: Any
    has_ppk: Any
    summarised: Any
    # [model, feature, column]: orthonormal columns that span each model.
    bases: Any
    # [model]
    allowed: Any
    feature_count: Any


class Draws(NamedTuple):
    # [replicate, part]: how often each was drawn.
    weights: Any
    # [replicate, feature]: for a summary, the shift of its mean and its new S.
    shift: Any
    sd: Any


class Replicates(NamedTuple):
    # [replicate, feature]; infinite where there is none.
    ppk: Any
    predicted_ppk: Any
    # [replicate]
    model: Any
    leave_one_out_rms: Any
    # The furthest that a feature without a Ppk is predicted beyond its limits.
    outside: Any


def replicate(sample: Sample, draws: Draws) -> tuple[tuple[()], Replicates]:
    count, total, squares = jnp.einsum("rp,pkf->krf", draws.weights, sample.moments)
    mean = total / jnp.maximum(count, 1.0)
    variance = (squares - total * mean) / jnp.maximum(count - 1, 1.0)
    sd = jnp.sqrt(jnp.where(variance > _NO_VARIANCE * sample.sd[None] ** 2, variance, 0.0))
    sd = jnp.where(sample.summarised[None], draws.sd, sd)
    error = sample.error[None] + mean + draws.shift

    explained = jnp.einsum("mrc,mfc->mrf", jnp.einsum("rf,mfc->mrc", error, sample.bases), sample.bases)
    residuals = error[None] - explained
    slack = 1 - (sample.bases**2).sum(axis=2)
    unseen = jnp.sqrt(((residuals / slack[:, None]) ** 2).sum(axis=2) / sample.feature_count)
    unseen = jnp.where(sample.allowed[:, None], unseen, jnp.inf)
    model = jnp.argmax(unseen <= PARSIMONY * unseen.min(axis=0, keepdims=True) + ROUNDING, axis=0)
    rows = jnp.arange(len(model))

    before, after = (
        jnp.minimum(sample.upper[None] - each, each - sample.lower[None]) for each in (error, residuals[model, rows])
    )

    def ppk(margin: Any) -> Any:
        value = jnp.where(sd > 0, margin / (3 * sd), jnp.where(margin < 0, -jnp.inf, jnp.inf))
        return jnp.where(sample.has_ppk[None], value, jnp.inf)

    outside = jnp.where(sample.has_ppk[None], 0.0, -after).max(axis=1)
    return (), Replicates(ppk(before), ppk(after), model, unseen[model, rows], outside)
