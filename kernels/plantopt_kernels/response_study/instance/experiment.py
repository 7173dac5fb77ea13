"""Reads all that Fit needs: the factors, the trials and what to make of them."""

from dataclasses import dataclass
from typing import Any

from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.instance.factors import MAX_FACTORS, completed, read_factors
from plantopt_kernels.response_study.instance.recipes import MAX_RESPONSES, Recipe, read_recipes
from plantopt_kernels.response_study.instance.stored import read_models
from plantopt_kernels.response_study.instance.trials import MAX_RUNS, Trials, read_trials
from plantopt_kernels.response_study.models import MAX_TERMS, Model
from plantopt_kernels.response_study.study import Process
from plantopt_kernels.validation import Faults

_MOST_ROWS = {
    "runs": MAX_RUNS,
    "levels": MAX_RUNS * MAX_FACTORS,
    "codes": MAX_RUNS * MAX_FACTORS,
    "readings": MAX_RUNS * MAX_RESPONSES,
    "fit_terms": MAX_TERMS * MAX_RESPONSES,
    "pins": MAX_FACTORS,
    "current_levels": MAX_FACTORS,
}


@dataclass(frozen=True, eq=False)
class Experiment:
    factors: tuple[Factor, ...]
    trials: Trials
    recipes: list[Recipe]
    # The models that need no fit.
    given: dict[str, Model]
    significance: float
    confidence: float


def read_experiment(process: Process, instance: Any, *, needs_responses: bool = True) -> Experiment:
    faults = Faults()
    faults.size("instance.factors", instance.factors, MAX_FACTORS, required=True)
    faults.size("instance.responses", instance.responses, MAX_RESPONSES, required=needs_responses)
    faults.sizes("instance", instance, _MOST_ROWS)
    faults.size("instance.models.formulas", instance.models.formulas, MAX_RESPONSES)
    faults.size("instance.models.codings", instance.models.codings, MAX_FACTORS * MAX_RESPONSES)
    faults.size("instance.models.tried_ranges", instance.models.tried_ranges, MAX_FACTORS * MAX_RESPONSES)
    faults.size("instance.models.coefficients", instance.models.coefficients, MAX_TERMS * MAX_RESPONSES)
    faults.raise_any()

    factors = read_factors(instance.factors, faults, instance.levels)
    responses = faults.index("instance.responses", instance.responses)
    path, statistics = "instance.statistics", instance.statistics
    significance = faults.optional(path, statistics, "significance", 0.05, least=0.0001, most=0.5)
    confidence = faults.optional(path, statistics, "confidence", 0.95, least=0.5, most=0.9999)
    faults.raise_any()
    recipes = read_recipes(instance, factors, responses, faults)
    trials = read_trials(instance, factors, responses, process, faults)
    factors = completed(factors, trials.settings, faults)
    given = read_models(instance.models, factors, responses, confidence, faults)
    faults.raise_any()
    return Experiment(factors, trials, recipes, given, significance, confidence)
