"""The paper's priority index."""

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.validation import Faults, quote

_MOST = 1e6
_WEIGHTED = (api.OBJECTIVE_WEIGHTED_SERVICE, api.OBJECTIVE_WEIGHTED_WAITING)


def read_priority(instance: api.Instance, goal: api.Goal, faults: Faults, notices: list[Notice]) -> Floats:
    alpha, beta, gamma = (
        faults.number("instance.priority", instance.priority, name, most=_MOST) for name in ("alpha", "beta", "gamma")
    )
    indexed = bool(alpha or beta or gamma)
    if not indexed and (instance.cargo_weights or instance.trade_weights or any(v.rating for v in instance.vessels)):
        lack = "ratings, cargo weights and trade weights have no effect without the coefficients in priority"
        if goal.objective in _WEIGHTED or (not goal.objective and len({v.rating for v in instance.vessels}) > 1):
            faults.add("instance.priority", f"is required, unless goal.objective names an unweighted objective: {lack}")
        notices.append(warning("priority_unused", f"{lack.capitalize()}."))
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
