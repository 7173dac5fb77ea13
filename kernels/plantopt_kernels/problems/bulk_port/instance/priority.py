"""The paper's priority index."""

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.validation import Faults, quote

_MOST = 1e6


def read_priority(instance: api.Instance, faults: Faults, warnings: list[str]) -> Floats:
    alpha, beta, gamma = (
        faults.number("instance.priority", instance.priority, name, most=_MOST) for name in ("alpha", "beta", "gamma")
    )
    indexed = bool(alpha or beta or gamma)
    if not indexed and (instance.cargo_weights or instance.trade_weights or any(v.rating for v in instance.vessels)):
        warnings.append("Ratings, cargo weights and trade weights have no effect without the coefficients in priority.")
    weights = {field: _read_weights(instance, field, faults) for field in ("cargo", "trade")}
    priorities = []
    for at, row in enumerate(instance.vessels):
        path = f"instance.vessels[{at}]"
        index = alpha * faults.number(path, row, "rating", most=_MOST)
        for field, coefficient in (("cargo", beta), ("trade", gamma)):
            name, known = getattr(row, field), weights[field]
            if coefficient and known and name and name not in known and not row.HasField("weight"):
                faults.add(f"{path}.{field}", f"{quote(name)} has no row in {field}_weights")
            index += coefficient * known.get(name, 0)
        # Rounded, so that 0.5 * 9 + 0.3 * 4 + 0.2 * 10 is 7.7.
        priorities.append(faults.optional(path, row, "weight", float(f"{index:.13g}") if indexed else 1, most=_MOST))
    return np.array(priorities, float)


def _read_weights(instance: api.Instance, field: str, faults: Faults) -> dict[str, float]:
    weights: dict[str, float] = {}
    for at, row in enumerate(getattr(instance, f"{field}_weights")):
        path, name = f"instance.{field}_weights[{at}]", getattr(row, field)
        if faults.id(f"{path}.{field}", name) and name in weights:
            faults.add(f"{path}.{field}", f"an earlier row is for the same {field}")
        weights[name] = faults.number(path, row, "weight", most=_MOST)
    return weights
