"""Small instances by hand, and the specification worked the slow way."""

import itertools
import statistics

import numpy as np
from scipy.stats import t

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api

SIGNS = {api.KIND_UNSPECIFIED: 1, api.KIND_EXTERNAL: 1, api.KIND_INTERNAL: -1, api.KIND_DISTANCE: 0}


def study(*features, **goal):
    """Each feature is (id, nominal, readings, its other fields)."""
    request = api.SolveRequest(goal=goal)
    for name, nominal, readings, fields in features:
        request.instance.features.add(id=name, nominal_mm=nominal, **fields)
        request.instance.measurements.extend(api.Measurement(feature_id=name, value_mm=each) for each in readings)
    return request


def statistics_of(instance, treatment):
    rows = [row for row in instance.measurements if row.treatment_id == treatment]
    readings = [[row.value_mm for row in rows if row.feature_id == feature.id] for feature in instance.features]
    errors = [statistics.mean(values) - row.nominal_mm for values, row in zip(readings, instance.features, strict=True)]
    return np.array(errors), np.array([statistics.stdev(values) for values in readings])


def designs_of(instance):
    nominal = np.array([row.nominal_mm for row in instance.features])
    sign = np.array([float(SIGNS[row.kind]) for row in instance.features])
    by_axis = [nominal * [row.axis == axis for row in instance.features] for axis in (1, 2, 3)]
    columns = [[], [sign], [nominal], [nominal, sign], [*by_axis, sign]]
    return {model: np.array(each).reshape(-1, len(sign)).T for model, each in enumerate(columns, api.MODEL_NONE)}


def left_out_rms(design, errors):
    """By one refit for each feature; None if one of them loses rank."""
    if not design.size:
        return np.sqrt(np.mean(errors**2))
    misses = []
    for out in range(len(errors)):
        coefficients, _, rank, _ = np.linalg.lstsq(np.delete(design, out, 0), np.delete(errors, out))
        if rank < design.shape[1]:
            return None
        misses.append(errors[out] - design[out] @ coefficients)
    return np.sqrt(np.mean(np.square(misses)))


def after_corrections(errors, residuals, sd, limit, parts):
    """A feature is centred if it is outside and no doubtful outlier, or has a Ppk under 1 and is clearly 1 S off."""
    apart = np.abs(errors - np.median(errors))
    is_outlier = 0.6745 * apart > 3.5 * np.median(apart) if np.median(apart) else np.zeros(len(errors), bool)
    is_off = np.abs(residuals) > t.ppf(0.975, parts - 1) * sd / parts**0.5
    gains = is_off & (limit - np.abs(residuals) < 3 * sd) & (np.abs(residuals) >= sd)
    return np.where(gains | ((np.abs(residuals) > limit) & (is_off | ~is_outlier)), 0, residuals)


def brute_force(instance, errors, sd, by_program=False):
    """The automatic model, its leave-one-out RMS and the lowest Ppk after it. Limits are symmetric.

    The program's value is without corrections to single features.
    """
    designs, parts = designs_of(instance), len({row.part_id for row in instance.measurements})
    scores = {model: score for model, each in designs.items() if (score := left_out_rms(each, errors)) is not None}
    model = min(model for model, score in scores.items() if score <= 1.1 * min(scores.values()))
    design = designs[model]
    lower, upper = np.array([(row.lower_mm, row.upper_mm) for row in instance.features]).T
    if by_program and design.size:
        return model, None, best_vertex(design, errors, sd, lower, upper)
    residuals = errors - design @ np.linalg.lstsq(design, errors)[0] if design.size else errors
    residuals = after_corrections(errors, residuals, sd, upper, parts)
    return model, scores[model], (np.minimum(upper - residuals, residuals - lower) / (3 * sd)).min()


def best_vertex(design, errors, sd, lower, upper):
    """The linear program, by trying every set of rows that could bind."""
    rows = np.vstack([np.column_stack([-design, 3 * sd]), np.column_stack([design, 3 * sd])])
    limits = np.concatenate([upper - errors, errors - lower])
    sets = np.array(list(itertools.combinations(range(len(rows)), rows.shape[1])))
    sets = sets[np.abs(np.linalg.det(rows[sets])) > 1e-9]
    points = np.linalg.solve(rows[sets], limits[sets][..., None])[..., 0]
    return points[(points @ rows.T <= limits + 1e-9).all(axis=1), -1].max()
