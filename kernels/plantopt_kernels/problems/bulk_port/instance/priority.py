"""The paper's priority index."""

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.columns import value
from plantopt_kernels.validation import Faults, quote

_WEIGHTED = (api.OBJECTIVE_WEIGHTED_SERVICE, api.OBJECTIVE_WEIGHTED_WAITING)


def read_priority(instance: api.Instance, goal: api.Goal, faults: Faults, notices: list[Notice]) -> Floats:
    alpha, beta, gamma = instance.priority.alpha, instance.priority.beta, instance.priority.gamma
    indexed = bool(alpha or beta or gamma)
    if not indexed and (instance.cargo_weights or instance.trade_weights or any(v.rating for v in instance.vessels)):
        lack = "ratings, cargo weights and trade weights have no effect without the coefficients in priority"
        if goal.objective in _WEIGHTED or (not goal.objective and len({v.rating for v in instance.vessels}) > 1):
            faults.add("instance.priority", f"is required, unless goal.objective names an unweighted objective: {lack}")
        notices.append(warning("priority_unused", f"{lack.capitalize()}."))
    weights = {
        "cargo": {row.cargo: row.weight for row in instance.cargo_weights},
        "trade": {row.trade: row.weight for row in instance.trade_weights},
    }
    priorities = []
    for at, row in enumerate(instance.vessels):
        path = f"instance.vessels[{at}]"
        index = alpha * row.rating
        for field, coefficient in (("cargo", beta), ("trade", gamma)):
            name, known = getattr(row, field), weights[field]
            if coefficient and known and name and name not in known and not row.HasField("weight"):
                faults.add(f"{path}.{field}", f"{quote(name)} has no row in {field}_weights")
            index += coefficient * known.get(name, 0)
        # Rounded, so that 0.5 * 9 + 0.3 * 4 + 0.2 * 10 is 7.7.
        priorities.append(value(row, "weight", float(f"{index:.13g}") if indexed else 1))
    return np.array(priorities, float)
