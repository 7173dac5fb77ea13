"""Small autoclaves for tests, and the reference values."""

import json
from pathlib import Path

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api

P, L, W, B, F = api.FACTOR_WEIGHT, api.FACTOR_LENGTH, api.FACTOR_WIDTH, api.FACTOR_LOAD_WEIGHT, api.FACTOR_FRONT_WEIGHT
UNITS = {"weight_unit": "kg", "length_unit": "cm"}
RAW = api.Factors(weight=0, length=0, width=0, load_weight=0, front_weight=0)
REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())


def cell(parts, intercepts=(100, 110, 120, 130), terms=(), columns=2, **limits):
    """`parts` are id: (weight, length, width); `terms` are (area, coefficient, factors...) of raw factors."""
    bed = {"row_count": len(intercepts) // columns, "column_count": columns}
    autoclave = {"max_pieces_per_area": 2, "max_piece_count": 8, "width": 100, "length": 100, **bed, **limits}
    instance = api.Instance(autoclave=autoclave, model={**bed, **UNITS}, **UNITS)
    for part_id, (weight, length, width) in parts.items():
        instance.parts.add(id=part_id, weight=weight, length=length, width=width)
    for area, intercept in enumerate(intercepts, 1):
        instance.model.areas.add(area=area, intercept_minutes=intercept, mean=RAW)
    for area, coefficient, factor, *second in terms:
        instance.model.terms.add(area=area, coefficient=coefficient, factor=factor, second_factor=sum(second))
    return instance


def plan(*rows):
    """Each row is (part, area) or (part, area, load)."""
    return api.Plan(placements=[dict(zip(("part_id", "area", "load"), row, strict=False)) for row in rows])


def random_cell(seed, count, rows=3, columns=2, *, squares=False, decimals=0, **limits):
    """Synthetic. Every kind of term occurs, and the bed's limits bind."""
    random = np.random.default_rng(seed)
    sizes = random.uniform((10, 10, 10), (60, 45, 35), (count, 3)).round(decimals)
    kinds = [(0.5, P), (0.3, L), (0.02, B), (0.15, F), (0.01, W, F), (0.004, P, L), (2e-4, B, F), (5e-5, B, B)]
    terms = [
        (area, random.normal(0, size), *factors)
        for area in range(1, rows * columns + 1)
        for size, *factors in kinds + [(0.002, F, F)] * squares
    ]
    limits = {"max_piece_count": 18, "max_pieces_per_row": 3, "width": 75, "length": 33 * rows} | limits
    parts = {f"P{number}": size for number, size in enumerate(sizes)}
    instance = cell(parts, random.uniform(100, 125, rows * columns), terms, columns, **limits)
    for area in instance.model.areas:
        area.residual_minutes = random.uniform(1, 4)
        area.mean.CopyFrom(api.Factors(weight=35, length=28, width=22, load_weight=150, front_weight=30))
        area.least.CopyFrom(api.Factors(weight=random.uniform(0, 16), front_weight=0))
        area.most.CopyFrom(api.Factors(load_weight=2000, front_weight=random.uniform(40, 140)))
    return instance


def random_genomes(request, random, rows):
    instance = request.instance
    count = sum(part.quantity if part.HasField("quantity") else 1 for part in instance.parts)
    genomes = random.integers(instance.autoclave.row_count * instance.autoclave.column_count, size=(rows, count))
    if request.goal.objective == api.OBJECTIVE_LOADS:
        genomes = np.hstack([genomes, random.integers(min(count, 5), size=(rows, count))])
    return genomes
