"""Reads all that Fit needs: the factors, the trials and what to make of them."""

from dataclasses import dataclass
from operator import attrgetter

from plantopt_kernels.columns import index, value
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.instance.factors import completed, read_factors
from plantopt_kernels.response_study.instance.model_specs import ModelSpec, read_model_specs
from plantopt_kernels.response_study.instance.stored import read_models
from plantopt_kernels.response_study.instance.trials import Trials, read_trials
from plantopt_kernels.response_study.messages import Instance
from plantopt_kernels.response_study.models import Model
from plantopt_kernels.response_study.study import Process
from plantopt_kernels.validation import Faults, refuse


@dataclass(frozen=True, eq=False)
class Experiment:
    factors: tuple[Factor, ...]
    trials: Trials
    specs: list[ModelSpec]
    # The models that need no fit.
    given: dict[str, Model]
    significance: float
    confidence: float


def read_experiment(process: Process, instance: Instance, *, needs_responses: bool = True) -> Experiment:
    faults = Faults()
    if needs_responses and not instance.responses:
        refuse("instance.responses", "needs at least one row")
    factors, responses = read_factors(instance.factors, faults, instance.levels), index(instance.responses)
    # These references are checked here and not by the validator, so that a missing table is blamed before its users.
    for table in ("readings", "fit_terms", "models.formulas"):
        for number, row in enumerate(attrgetter(table)(instance)):
            faults.reference(f"instance.{table}[{number}]", row, "response_id", responses, "response")
    significance, confidence = value(instance.statistics, "significance"), value(instance.statistics, "confidence")
    faults.raise_any()
    specs = read_model_specs(instance, factors, responses, faults)
    trials = read_trials(instance, factors, responses, process, faults)
    factors = completed(factors, trials.settings, faults)
    given = read_models(instance.models, factors, confidence, faults)
    faults.raise_any()
    return Experiment(factors, trials, specs, given, significance, confidence)
