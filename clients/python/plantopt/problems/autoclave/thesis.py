"""The thesis's autoclave and its reconstructed model, with synthetic parts and history. thesis.json labels each."""

import csv
import json
from collections import Counter
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

from plantopt.api.autoclave.v1 import autoclave_pb2 as pb

_FACTORS = {"P": "weight", "L": "length", "W": "width", "B": "load_weight", "F": "front_weight"}
_BED: dict[str, Any] = {"row_count": 6, "column_count": 3}
_UNITS: dict[str, Any] = {"weight_unit": "lb", "length_unit": "in"}
_SOURCE = "An example, of no real autoclave: Kirdar's coefficients, with reconstructed means and synthetic ranges"


@cache
def _data() -> dict[str, Any]:
    return dict(json.loads(files(__package__).joinpath("thesis.json").read_text(encoding="utf-8")))


def part_ids(load: str = "") -> list[str]:
    """Of "batch1" to "batch5" or "queue45", one for each piece; else of the whole catalogue."""
    return list(_data()["loads"][load].split() if load else _data()["parts"])


def thesis_model() -> pb.ThermalModel:
    def factors(values: Iterable[tuple[str, float]]) -> pb.Factors:
        return pb.Factors(**{_FACTORS[letter]: value for letter, value in values})

    model = pb.ThermalModel(source=_SOURCE, **_BED, **_UNITS)
    for area in _data()["areas"]:
        model.areas.add(
            area=area["area"],
            intercept_minutes=area["intercept"],
            residual_minutes=area["s"],
            record_count=area["records"],
            mean=factors(area["means"].items()),
            least=factors(zip(_FACTORS, area["least"], strict=True)),
            most=factors(zip(_FACTORS, area["most"], strict=True)),
        )
        for letters, coefficient in area["terms"].items():
            term = model.terms.add(area=area["area"], coefficient=coefficient)
            for field, letter in zip(("factor", "second_factor"), letters, strict=False):
                setattr(term, field, pb.Factor.Value(f"FACTOR_{_FACTORS[letter].upper()}"))
    return model


def thesis_instance(pieces: Iterable[str], name: str) -> pb.Instance:
    autoclave = pb.Autoclave(
        max_pieces_per_area=2, max_pieces_per_row=4, max_piece_count=18, width=96, length=275, **_BED
    )
    instance = pb.Instance(name=name, autoclave=autoclave, model=thesis_model(), **_UNITS)
    for part_id, quantity in Counter(pieces).items():
        weight, length, width = _data()["parts"][part_id]
        instance.parts.add(id=part_id, weight=weight, length=length, width=width, quantity=quantity)
    return instance


def synthetic_history() -> pb.FitRequest:
    request = pb.FitRequest(name="Synthetic history", **_BED, **_UNITS)
    _label, *lines = files(__package__).joinpath("history.csv").read_text(encoding="utf-8").splitlines()
    for row in csv.DictReader(lines):
        weight, length, width = _data()["parts"][row["part"]]
        record = request.history.add(run_id=row["run"], part_id=row["part"], weight=weight, length=length, width=width)
        record.area, record.measured_minutes = int(row["area"]), float(row["minutes"])
    return request
