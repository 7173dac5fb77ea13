"""A synthetic load of the thesis's size. The server compiles its shapes as it starts."""

from plantopt.api.autoclave.v1 import autoclave_pb2 as api

_ROWS, _COLUMNS = 6, 3


def requests() -> list[api.SolveRequest]:
    instance = api.Instance(weight_unit="kg", length_unit="m")
    autoclave, model = instance.autoclave, instance.model
    model.weight_unit, model.length_unit = instance.weight_unit, instance.length_unit
    autoclave.row_count = model.row_count = _ROWS
    autoclave.column_count = model.column_count = _COLUMNS
    autoclave.max_pieces_per_area, autoclave.max_piece_count = 2, _ROWS * _COLUMNS
    autoclave.width, autoclave.length = 3, 7
    for number in range(1, _ROWS * _COLUMNS + 1):
        instance.parts.add(id=str(number), weight=5 * number, length=1, width=0.3)
        model.areas.add(area=number, intercept_minutes=100 + number, mean=api.Factors(front_weight=0))
        model.terms.add(area=number, factor=api.FACTOR_FRONT_WEIGHT, coefficient=0.05)
    return [api.SolveRequest(instance=instance)]
