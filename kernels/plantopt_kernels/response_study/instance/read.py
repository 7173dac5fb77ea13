"""An instance and a goal to a Study. Models that are not given are fitted here."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.fit.diagnosis import diagnose_all
from plantopt_kernels.response_study.instance.experiment import read_experiment
from plantopt_kernels.response_study.instance.factors import read_pins, read_settings, row_of
from plantopt_kernels.response_study.instance.goal import read_goal
from plantopt_kernels.response_study.instance.stored import stored
from plantopt_kernels.response_study.models import Model
from plantopt_kernels.response_study.study import Known, Process, Stock, Study, tolerance
from plantopt_kernels.validation import Faults, quote, refuse


def read(process: Process, instance: Any, goal: api.Goal) -> Study:
    experiment, faults = read_experiment(process, instance), Faults()
    factors = experiment.factors
    pins = read_pins(instance.pins, factors, faults)
    current = read_settings("instance.current_levels", instance.current_levels, factors, faults)
    stock = process.stock(instance, factors, faults)
    faults.raise_any()

    diagnoses = diagnose_all(experiment)
    models = {name: diagnosis.model for name, diagnosis in diagnoses.items()}
    units = {recipe.id: recipe.unit for recipe in experiment.recipes}
    require_positive("instance.current_levels", instance.current_levels, current, factors, models, faults)
    extension = process.extend(instance, Known(factors, models, units), faults)
    faults.raise_any()
    extension = extension._replace(derived=tuple(each for each in extension.derived if each.id not in models))
    units |= {each.id: each.unit for each in extension.derived}
    wanted = read_goal(goal, models, units, faults)
    faults.raise_any()

    pinned = ~np.isnan(pins)
    least = np.where(pinned, pins, [factor.low for factor in factors])
    most = np.where(pinned, pins, [factor.high for factor in factors])
    centre = np.where(pinned, pins, [0 if each.categories else (each.low + each.high) / 2 for each in factors])
    warnings = [*(text for diagnosis in diagnoses.values() for text in diagnosis.warnings), *extension.warnings]
    if stock:
        warnings += _stock_warnings(stock, factors)
    return Study(
        process,
        factors,
        least,
        most,
        pinned,
        stock and _usable(stock, least, most),
        np.where(np.isnan(current), centre, current),
        ~np.isnan(current),
        models,
        extension,
        units,
        wanted,
        stored(models, factors),
        [diagnosis.summary for diagnosis in diagnoses.values()],
        tuple(dict.fromkeys(warnings)),
    )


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


def _within(stock: Stock, least: Iterable[float], most: Iterable[float]) -> list[bool]:
    low = np.array([value - tolerance(value) / 2 for value in least])[stock.factors]
    high = np.array([value + tolerance(value) / 2 for value in most])[stock.factors]
    return [bool(((low <= row) & (row <= high)).all()) for row in stock.settings]


def _usable(stock: Stock, least: Floats, most: Floats) -> Stock:
    rows = np.flatnonzero(_within(stock, least, most))
    if not len(rows):
        refuse("instance.stock", "nothing in stock lies within the factors' bounds and pins")
    return Stock(tuple(stock.ids[row] for row in rows), stock.factors, stock.settings[rows])


def _stock_warnings(stock: Stock, factors: Sequence[Factor]) -> list[str]:
    inside = _within(stock, (factor.low for factor in factors), (factor.high for factor in factors))
    outside = inside.count(False)
    return [f"Items of stock outside the factors' bounds are left out: {outside:,} of {len(inside):,}."] * bool(outside)
