"""The nonparametric bootstrap of one treatment in JAX: each replicate refits every model and selects one again."""

from typing import Any, NamedTuple

import jax.numpy as jnp

from plantopt_kernels.problems.dimensional_accuracy.corrections import CorrectionRule, corrected
from plantopt_kernels.problems.dimensional_accuracy.models import PARSIMONY

# A variance this small beside the sample's own is rounding: one part was drawn throughout.
_NO_VARIANCE = 1e-12


class Sample(NamedTuple):
    # [part, power, feature]: the sums of the readings' distances from their mean, to the powers 0, 1 and 2.
    moments: Any
    # [feature]
    error: Any
    sd: Any
    in_fit: Any
    has_ppk: Any
    summarised: Any
    rule: CorrectionRule
    # [model, feature, column]: orthonormal columns that span each model over the features in the fit.
    bases: Any
    # The same columns, continued to every feature that the model moves.
    effects: Any
    # [model]
    allowed: Any
    # Of those in the fit.
    feature_count: Any


class Draws(NamedTuple):
    # [replicate, part]: how often each was drawn.
    weights: Any
    # [replicate, feature]: for a summary, the shift of its mean and its new S.
    shift: Any
    sd: Any


class Replicates(NamedTuple):
    """Each is [replicate], and is after the compensation."""

    # Infinite where there is none.
    min_ppk: Any
    model: Any
    leave_one_out_rms: Any
    # Whether a feature without a Ppk is beyond its limits.
    is_outside: Any


def replicate(sample: Sample, draws: Draws) -> tuple[tuple[()], Replicates]:
    count, total, squares = jnp.einsum("rp,pkf->krf", draws.weights, sample.moments)
    mean = total / jnp.maximum(count, 1.0)
    variance = (squares - total * mean) / jnp.maximum(count - 1, 1.0)
    sd = jnp.sqrt(jnp.where(variance > _NO_VARIANCE * sample.sd[None] ** 2, variance, 0.0))
    sd = jnp.where(sample.summarised[None], draws.sd, sd)
    error = sample.error[None] + mean + draws.shift

    off_target = jnp.where(sample.in_fit[None], error - sample.rule.target, 0.0)
    coefficients = jnp.einsum("rf,mfc->mrc", off_target, sample.bases)
    explained = jnp.einsum("mrc,mfc->mrf", coefficients, sample.effects)
    residuals = jnp.where(sample.in_fit[None, None], off_target[None] - explained, 0.0)
    slack = (1 - (sample.bases**2).sum(axis=2))[:, None]
    # Only a lone feature has no slack. Its margin of error stands in for its leave-one-out residual.
    margins = jnp.nan_to_num(sample.rule.margin_per_sd * sd)[None]
    held_out = jnp.sqrt((jnp.where(slack > 0, residuals / slack, margins) ** 2).sum(axis=2) / sample.feature_count)
    held_out = jnp.where(sample.allowed[:, None], held_out, jnp.inf)
    model = jnp.argmax(held_out <= PARSIMONY * held_out.min(axis=0, keepdims=True) + sample.rule.rounding.max(), axis=0)
    rows = jnp.arange(len(model))

    after = corrected(jnp, sample.rule, error - explained[model, rows], sd)
    margin = jnp.minimum(sample.rule.upper - after, after - sample.rule.lower)
    is_outside = margin < -sample.rule.rounding
    ppk = jnp.where(sd > 0, margin / (3 * sd), jnp.where(is_outside, -jnp.inf, jnp.inf))
    min_ppk = jnp.where(sample.has_ppk[None], ppk, jnp.inf).min(axis=1)
    return (), Replicates(min_ppk, model, held_out[model, rows], (is_outside & ~sample.has_ppk[None]).any(axis=1))
