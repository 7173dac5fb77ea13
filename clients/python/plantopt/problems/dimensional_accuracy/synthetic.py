"""Synthetic measurements of any size."""

import random

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as pb

_WALL_SIGNS = {pb.KIND_EXTERNAL: 1, pb.KIND_INTERNAL: -1, pb.KIND_DISTANCE: 0}
_AXES = (pb.AXIS_X, pb.AXIS_Y, pb.AXIS_Z)


def synthetic_study(feature_count: int, treatment_count: int, part_count: int, seed: int = 0) -> pb.Instance:
    """By chance a treatment has no scale error, one, or one for each axis; an offset or none; and its own S."""
    draw, instance = random.Random(seed), pb.Instance(name=f"Synthetic part with {feature_count:,} features")
    for number in range(feature_count):
        instance.features.add(
            id=f"F{number + 1}",
            nominal_mm=round(draw.uniform(5, 120), 1),
            lower_mm=-0.2,
            upper_mm=0.2,
            axis=_AXES[number % 3],
            kind=draw.choice(list(_WALL_SIGNS)),
        )
    for number in range(treatment_count):
        name = instance.treatments.add(id=f"T{number + 1}").id
        by_axis = [draw.uniform(-0.005, 0.005) for _ in _AXES]
        scales = dict(zip(_AXES, draw.choice([[0.0] * 3, by_axis[:1] * 3, by_axis]), strict=True))
        offset, sd = draw.choice([0, draw.uniform(-0.1, 0.1)]), draw.uniform(0.02, 0.04)
        means = {
            row.id: row.nominal_mm * (1 + scales[row.axis]) + _WALL_SIGNS[row.kind] * offset + draw.gauss(0, 0.01)
            for row in instance.features
        }
        for part in map(str, range(1, part_count + 1)):
            for feature, mean in means.items():
                value = round(draw.gauss(mean, sd), 3)
                instance.measurements.add(treatment_id=name, part_id=part, feature_id=feature, value_mm=value)
    return instance


def add_synthetic_scan(instance: pb.Instance, name: str, side: int, seed: int = 0) -> None:
    """A bowed plate of side x side points, with a few stray reflections beyond the cutoff."""
    draw = random.Random(seed)
    instance.scans.add(id=name, cutoff_mm=1)
    for index in range(side * side):
        x, y = (index % side) / (side - 1), (index // side) / (side - 1)
        deviation = 0.8 * (x - 0.5) ** 2 - 0.1 * y + draw.gauss(0, 0.02) + (1.5 if draw.random() < 0.01 else 0)
        position = {"x_mm": round(100 * x, 3), "y_mm": round(60 * y, 3)}
        instance.scan_points.add(scan_id=name, deviation_mm=round(1000 * deviation) / 1000, **position)
