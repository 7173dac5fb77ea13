"""Adds flows, product routings and the closeness chart up to one weight for each pair."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.validation import Faults, listed, quote

_END = "department or dock"
_LEAST_UNIT_LOAD = 1e-9
_DEFAULT_WEIGHTS = {"A": 64.0, "E": 16.0, "I": 4.0, "O": 1.0}


class Traffic:
    """`ends` numbers the departments and docks among all items."""

    def __init__(self, instance: api.Instance, ends: Mapping[str, int], faults: Faults) -> None:
        self._ends, self._faults = ends, faults
        self.weights: Floats = np.zeros((len(ends) + len(instance.blocks),) * 2)
        # The pairs of departments that are rated X.
        self.undesirable: list[tuple[int, int]] = []
        self.notices: list[Notice] = []
        self._add_flows(instance)
        self._add_routings(instance)
        self._add_closeness(instance)
        if not self.weights.any():
            for table, field in (("flows", "weight"), ("products", "volume")):
                if (rows := getattr(instance, table)) and not any(getattr(row, field) for row in rows):
                    faults.add(f"instance.{table}[0].{field}", "is 0 or blank in every row, so nothing would travel")

    def _pair(self, path: str, row: Any) -> tuple[int, int] | None:
        source, target = (self._faults.reference(path, row, field, self._ends, _END) for field in ("from_id", "to_id"))
        return None if source is None or target is None else (source, target)

    def _add_flows(self, instance: api.Instance) -> None:
        for at, row in enumerate(instance.flows):
            path = f"instance.flows[{at}]"
            weight = self._faults.number(path, row, "weight")
            if (pair := self._pair(path, row)) is None:
                continue
            # A from-to chart may have zeros on its diagonal.
            if pair[0] == pair[1] and weight:
                self._faults.add(f"{path}.to_id", f"a flow cannot lead from {quote(row.from_id)} to itself")
            self.weights[pair] += weight

    def _add_routings(self, instance: api.Instance) -> None:
        faults = self._faults
        products = faults.index("instance.products", instance.products)
        routings: dict[int, dict[int, tuple[int, float]]] = {number: {} for number in products.values()}
        for at, step in enumerate(instance.routing_steps):
            path = f"instance.routing_steps[{at}]"
            product = faults.reference(path, step, "product_id", products, "product")
            stop = faults.reference(path, step, "department_id", self._ends, _END)
            unit_load = faults.optional(path, step, "unit_load", 0, least=_LEAST_UNIT_LOAD)
            if product is not None and stop is not None:
                routings[product][at] = stop, unit_load
        idle = []
        for number, steps in routings.items():
            path, row = f"instance.products[{number}]", instance.products[number]
            haul = faults.number(path, row, "volume") * faults.optional(path, row, "handling_cost", 1)
            usual_load = faults.optional(path, row, "unit_load", 1, least=_LEAST_UNIT_LOAD)
            if len(steps) < 2 or not row.volume:
                idle.append(row.id)
            order = faults.in_sequence("instance.routing_steps", instance.routing_steps, list(steps), "product")
            for (source, load), (target, _) in itertools.pairwise(steps[at] for at in order):
                if source != target:
                    self.weights[source, target] += haul / (load or usual_load)
        if idle:
            text = f"These products cause no travel, as they have no volume or fewer than two steps: {listed(idle)}."
            self.notices.append(warning("product_without_travel", text, idle))

    def _add_closeness(self, instance: api.Instance) -> None:
        faults = self._faults
        scale = {"U": 0.0, "X": 0.0} | {
            letter: faults.optional("instance.closeness_scale", instance.closeness_scale, f"{letter.lower()}_weight", w)
            for letter, w in _DEFAULT_WEIGHTS.items()
        }
        rated: dict[frozenset[int], str] = {}
        for at, row in enumerate(instance.closeness):
            path, rating = f"instance.closeness[{at}]", row.rating.strip().upper()
            if (pair := self._pair(path, row)) is None:
                continue
            if rating not in scale:
                faults.add(f"{path}.rating", f"must be A, E, I, O, U or X, not {quote(row.rating)}")
            elif pair[0] == pair[1]:
                faults.add(f"{path}.to_id", f"{quote(row.from_id)} cannot be rated against itself")
            elif (earlier := rated.get(frozenset(pair))) is not None:
                if earlier != rating:
                    faults.add(f"{path}.rating", f"an earlier row rates the same pair {earlier}")
            elif rating == "X" and max(pair) >= len(instance.departments):
                faults.add(f"{path}.rating", "X is for two departments; keep a dock clear with a block")
            else:
                rated[frozenset(pair)] = rating
                self.weights[pair] += scale[rating]
                if rating == "X":
                    self.undesirable.append(pair)
