"""Adds flows, product routings and the closeness chart up to one weight for each pair."""

from collections.abc import Mapping
from itertools import chain, pairwise

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import column, index, references, rows_by_owner, value
from plantopt_kernels.implicit_ids import resolve, resolve_ends
from plantopt_kernels.validation import Faults, listed, quote

_END = "department or dock"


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

    def _add_flows(self, instance: api.Instance) -> None:
        rows, weight = instance.flows, column(instance.flows, "weight")
        source, target = resolve_ends("instance.flows", rows, self._ends, _END, self._faults)
        # A from-to chart may have zeros on its diagonal.
        for at in np.flatnonzero((source == target) & (source >= 0) & (weight > 0)).tolist():
            reason = f"a flow cannot lead from {quote(rows[at].from_id)} to itself"
            self._faults.add(f"instance.flows[{at}].to_id", reason)
        np.add.at(self.weights, (source, target), weight)

    def _add_routings(self, instance: api.Instance) -> None:
        path, products, steps = "instance.routing_steps", instance.products, instance.routing_steps
        stop = resolve(path, steps, "department_id", self._ends, _END, self._faults)
        product, volume = references(steps, "product_id", index(products)), column(products, "volume")
        routings = rows_by_owner(steps, "product_id", index(products))
        ordered = (self._faults.in_sequence(path, steps, own, "product") for own in cancellable(routings))
        leaves, arrives = np.fromiter(chain.from_iterable(map(pairwise, ordered)), (np.int64, 2)).T
        own_load = column(steps, "unit_load")
        unit_load = np.where(own_load > 0, own_load, column(products, "unit_load")[product])
        weight = (volume * column(products, "handling_cost"))[product] / unit_load
        np.add.at(self.weights, (stop[leaves], stop[arrives]), weight[leaves] * (stop[leaves] != stop[arrives]))
        idle = [row.id for row, own in zip(products, routings, strict=True) if len(own) < 2 or not row.volume]
        if idle:
            text = f"These products cause no travel, as they have no volume or fewer than two steps: {listed(idle)}."
            self.notices.append(warning("product_without_travel", text, idle))

    def _add_closeness(self, instance: api.Instance) -> None:
        faults, rows = self._faults, instance.closeness
        scale = {letter: value(instance.closeness_scale, f"{letter.lower()}_weight") for letter in "AEIO"}
        scale |= {"U": 0, "X": 0}
        rated: dict[tuple[int, ...], str] = {}
        ends = resolve_ends("instance.closeness", rows, self._ends, _END, faults)
        for at, (row, pair) in enumerate(zip(cancellable(rows), zip(*ends.tolist(), strict=True), strict=True)):
            path, rating, key = f"instance.closeness[{at}]", row.rating.strip().upper(), tuple(sorted(pair))
            if min(pair) < 0:
                continue
            if rating not in scale:
                faults.add(f"{path}.rating", f"must be A, E, I, O, U or X, not {quote(row.rating)}")
            elif pair[0] == pair[1]:
                faults.add(f"{path}.to_id", f"{quote(row.from_id)} cannot be rated against itself")
            elif (earlier := rated.get(key)) is not None:
                if earlier != rating:
                    faults.add(f"{path}.rating", f"an earlier row rates the same pair {earlier}")
            elif rating == "X" and max(pair) >= len(instance.departments):
                faults.add(f"{path}.rating", "X is for two departments; keep a dock clear with a block")
            else:
                rated[key] = rating
                self.weights[pair] += scale[rating]
                if rating == "X":
                    self.undesirable.append(pair)
