"""Synthetic studies of any size."""

import itertools
import random

from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.response_study.building import add_runs
from plantopt.response_study.messages import Instance


def fill_synthetic(instance: Instance, factor_count: int, response_count: int, run_count: int, seed: int = 0) -> None:
    """Factors x1, x2, ... from 1 to 3, and responses y1, y2, ...: random quadratics near 50, with a little noise."""
    draw = random.Random(seed)
    instance.name = f"Synthetic: {factor_count} factors, {run_count} runs"
    instance.factors.extend(pb.Factor(id=f"x{number + 1}", low=1, high=3) for number in range(factor_count))
    instance.responses.extend(pb.Response(id=f"y{number + 1}") for number in range(response_count))
    pairs = list(itertools.combinations_with_replacement(range(factor_count + 1), 2))
    laws = [[draw.gauss(0, 0.7 if first else 2) for first, _ in pairs] for _ in range(response_count)]

    def run() -> list[float]:
        codes = [1, *(round(draw.uniform(-1, 1), 3) for _ in range(factor_count))]
        products = [codes[first] * codes[second] for first, second in pairs]
        exact = (sum(weight * product for weight, product in zip(law, products, strict=True)) for law in laws)
        return [*(round(2 + code, 3) for code in codes[1:]), *(round(draw.gauss(50 + each, 0.1), 3) for each in exact)]

    add_runs(instance, (run() for _ in range(run_count)))
