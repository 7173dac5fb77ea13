"""How the press and the stock look in a spreadsheet."""

from typing import Any

from google.protobuf.message import Message

from plantopt.api.hydroforming.v1 import hydroforming_pb2 as pb
from plantopt.response_study import units
from plantopt.tables.forms import Form


def _of_pressure(instance: Any, _press: pb.Press, _field: str) -> str:
    return units.of_response(instance, "pressure") or "bar"


def _of_sheet(instance: Any, _material: pb.Material, field: str) -> str:
    return units.of_factor(instance, "thickness" if field == "thicknesses" else field)


FORMS: dict[type[Message], Form] = {
    pb.Press: Form(unit_of=_of_pressure),
    pb.Material: Form(aliases={"id": ("grade",), "thicknesses": ("thickness",)}, unit_of=_of_sheet),
}
