"""Reads all that Fit needs: the factors, the trials and what to make of them."""

from dataclasses import dataclass

from plantopt_kernels.columns import index, value
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.instance.factors import completed, read_factors
from plantopt_kernels.response_study.instance.model_specs import ModelSpec, read_model_specs
from plantopt_kernels.response_study.instance.stored import read_models
from plantopt_kernels.response_study.instance.trials import Trials, read_trials
from plantopt_kernels.response_study.messages import Instance
from plantopt_kernels.response_study.models import Model
from plantopt_kernels.response_study.study import Process
from plantopt_kernels.validation import MAX_ID_LENGTH, Faults


@dataclass(frozen=True, eq=False)
class Experiment:
    factors: tuple[Factor, ...]
    trials: Trials
    specs: list[ModelSpec]
    # The models that need no fit.
    given: dict[str, Model]
    significance: float
    confidence: float


def read_experiment(process: Process, instance: Instance) -> Experiment:
    faults = Faults()
    _check_units(instance, faults)
    factors, responses = read_factors(instance.factors, faults, instance.levels), index(instance.responses)
    significance, confidence = value(instance.statistics, "significance"), value(instance.statistics, "confidence")
    faults.raise_any()
    specs = read_model_specs(instance, factors, responses, faults)
    trials = read_trials(instance, factors, responses, process, faults)
    factors = completed(factors, trials.settings, faults)
    given = read_models(instance.models, factors, confidence, faults)
    faults.raise_any()
    return Experiment(factors, trials, specs, given, significance, confidence)


def _check_units(instance: Instance, faults: Faults) -> None:
    """Every solution repeats the units, so a long one would swell the reply."""
    for table in ("factors", "responses"):
        for number, row in enumerate(getattr(instance, table)):
            if len(row.unit) > MAX_ID_LENGTH:
                faults.add(
                    f"instance.{table}[{number}].unit",
                    f"has {len(row.unit):,} characters; the limit is {MAX_ID_LENGTH}",
                )
