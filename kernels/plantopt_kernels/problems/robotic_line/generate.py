"""The Generate RPC: synthetic lines by the two-by-two design of the thesis's experiments."""

import random
from itertools import product

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.columns import value
from plantopt_kernels.runtime.run import Run

_APPROACH_SECONDS, _SPOT_SECONDS = 1, 2
_LAYER = 3


def generate(request: api.GenerateRequest, _run: Run) -> api.GenerateResponse:
    scale, operation_count = int(value(request, "scale")), request.operation_count
    many, rich = request.model_level == api.LEVEL_HIGH, request.profit_level == api.LEVEL_HIGH
    return api.GenerateResponse(instance=synthetic_line(many, rich, request.seed, scale, operation_count))


def synthetic_line(
    many_models: bool, high_profit: bool, seed: int, scale: int = 1, operation_count: int = 0
) -> api.Instance:
    cluster = "LH"[many_models] + "LH"[high_profit]
    # Of Python's generator, only `random()` is promised to stay the same in later releases.
    uniform = random.Random(f"{cluster} {seed}").random

    def between(least: int, most: int) -> int:
        return least + int(uniform() * (most - least + 1))

    instance = api.Instance(
        name=f"Synthetic line {cluster}, seed {seed}" + (f", scale {scale}" if scale > 1 else ""),
        approach_seconds=_APPROACH_SECONDS,
        spot_seconds=_SPOT_SECONDS,
        period_seconds=6300,
        break_count=72,
        horizons_per_year=45,
    )
    for number in range(1, 6 * scale + 1):
        life = between(3200, 4000)
        instance.stations.add(id=str(number), cost=180_000, overhead_seconds=3, tip_life_spots=life, tip_cost=10)
    for number, demand in enumerate((100_000, 50_000, 50_000, 25_000) if many_models else (150_000, 75_000), 1):
        model_id = str(number)
        spots = [between(6, 15) for _ in range(operation_count or between(8, 15) * scale)]
        mean_time = _APPROACH_SECONDS + _SPOT_SECONDS * sum(spots) / len(spots)
        profit = between(9, 11) if high_profit else between(5, 7)
        instance.models.add(
            id=model_id,
            demand=demand,
            min_cycle_seconds=_nearest(3 * mean_time),
            target_cycle_seconds=_nearest((3.3 + 0.3 * uniform()) * mean_time),
            max_cycle_seconds=_nearest(4 * mean_time),
            profit=profit * scale,
            excess_profit=_nearest(7 * profit / 10) * scale,
        )
        ids = [str(at) for at in range(1, len(spots) + 1)]
        for operation_id, count in zip(ids, spots, strict=True):
            instance.operations.add(model_id=model_id, id=operation_id, spot_count=count)
        for at in range(_LAYER, len(ids), _LAYER):
            for before_id, after_id in product(ids[at - _LAYER : at], ids[at : at + _LAYER]):
                instance.precedences.add(model_id=model_id, before_operation_id=before_id, after_operation_id=after_id)
    return instance


def _nearest(number: float) -> int:
    return int(number + 0.5)
