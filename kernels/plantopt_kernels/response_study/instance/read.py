"""An instance and a goal to a Study. Models that are not given are fitted here."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt.notices import Notice, note, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.response_study.check.outcomes import reaches_beyond_trials, scales_of
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.fit.diagnosis import diagnose_all
from plantopt_kernels.response_study.instance.experiment import read_experiment
from plantopt_kernels.response_study.instance.factors import read_pins, read_settings, row_of
from plantopt_kernels.response_study.instance.goal import read_goal
from plantopt_kernels.response_study.instance.stored import stored
from plantopt_kernels.response_study.messages import Instance
from plantopt_kernels.response_study.models import Model
from plantopt_kernels.response_study.study import HOW_TO_EXTRAPOLATE, Process, ProcessInputs, Stock, Study
from plantopt_kernels.validation import Faults, quote, refuse


def read(process: Process, instance: Instance, goal: api.Goal) -> Study:
    experiment, faults = read_experiment(process, instance), Faults()
    factors = experiment.factors
    pins = read_pins(instance.pins, factors, faults)
    current = read_settings("instance.current_levels", instance.current_levels, factors, faults)
    faults.raise_any()
    stock = process.stock(instance, factors)

    diagnoses = diagnose_all(experiment)
    models = {name: diagnosis.model for name, diagnosis in diagnoses.items()}
    units = {spec.id: spec.unit for spec in experiment.specs}
    require_positive("instance.current_levels", instance.current_levels, current, factors, models, faults)
    extension = process.extend(instance, ProcessInputs(factors, models, units), faults)
    faults.raise_any()
    extension = extension._replace(derived=tuple(each for each in extension.derived if each.id not in models))
    units |= {each.id: each.unit for each in extension.derived}
    wanted = read_goal(goal, models, units, faults)
    faults.raise_any()

    pinned = ~np.isnan(pins)
    least = np.where(pinned, pins, [factor.low for factor in factors])
    most = np.where(pinned, pins, [factor.high for factor in factors])
    centre = np.where(pinned, pins, [0 if each.categories else (each.low + each.high) / 2 for each in factors])
    notices = [*(each for diagnosis in diagnoses.values() for each in diagnosis.notices), *extension.notices]
    if stock:
        notices += _unused_stock(stock, factors)
        if not (stock := stock.within(factors, least, most)).ids:
            refuse("instance.stock", "nothing in stock lies within the factors' bounds and pins")
    study = Study(
        process,
        factors,
        least,
        most,
        pinned,
        stock,
        np.where(np.isnan(current), centre, current),
        ~np.isnan(current),
        models,
        extension,
        units,
        wanted,
        stored(models, factors),
        [diagnosis.summary for diagnosis in diagnoses.values()],
    )
    if wanted.is_trust_assumed and reaches_beyond_trials(study):
        text = f"Settings within the bounds but beyond the trials are ruled out. {HOW_TO_EXTRAPOLATE}"
        notices.append(note("within_trials", text))
    return replace(study, notices=tuple(notices), scales=scales_of(study))


def require_positive(
    path: str,
    rows: Sequence[api.Setting],
    settings: Floats,
    factors: Sequence[Factor],
    models: Mapping[str, Model],
    faults: Faults,
) -> None:
    for number in np.flatnonzero(settings <= 0).tolist():
        for name, model in models.items():
            if model.basis.log_x and number in model.basis.numeric_factors:
                message = f"must be above 0, because the model of {quote(name)} takes its logarithm"
                faults.add(f"{path}[{row_of(rows, factors[number])}].value", message)
                break


def _unused_stock(stock: Stock, factors: Sequence[Factor]) -> list[Notice]:
    total = len(stock.ids)
    inside = stock.within(factors, *np.array([(factor.low, factor.high) for factor in factors]).T)
    outside = Counter(stock.ids) - Counter(inside.ids)
    text = f"Items of stock outside the factors' bounds are left out: {outside.total():,} of {total:,}."
    return [warning("stock_outside_bounds", text, outside)] if outside else []
