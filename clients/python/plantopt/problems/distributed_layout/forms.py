"""How the layout problem's tables look in a spreadsheet."""

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as pb
from plantopt.tables.forms import Chart, Form, Forms

_MACHINE = ("resource", "work centre", "work center", "department")
_LOCATION = ("position", "bay")
_PRODUCT = ("part", "part number", "item", "sku")
_PLACED = {"machine_id": _MACHINE, "location_id": _LOCATION}
_QUANTITY = {"product_id": _PRODUCT, "quantity": ("qty", "units", "volume")}

FORMS = Forms(
    {
        pb.Machine: Form(
            aliases={"id": _MACHINE, "move_cost_per_length": ("relocation cost",)},
            hints={"move_cost": ("moving cost",)},
        ),
        pb.Location: Form(aliases={"id": _LOCATION}),
        pb.Product: Form(
            aliases={
                "id": _PRODUCT,
                "opening_stock": ("initial stock", "on hand"),
                "max_sublot_count": ("max sublots",),
            }
        ),
        pb.Operation: Form(
            filled_down=("product_id",),
            aliases={
                "product_id": _PRODUCT,
                "sequence": ("seq", "step", "op no"),
                "capability": ("element", "resource element"),
                "machine_id": _MACHINE,
                "unit_time": ("time per unit", "time per piece", "cycle time"),
            },
        ),
        pb.Demand: Form(filled_down=("product_id",), aliases=_QUANTITY),
        pb.Flow: Form(chart=Chart("from_id", "to_id", "weight"), aliases={"weight": ("trips", "flow", "loads")}),
        pb.Distance: Form(chart=Chart("from_id", "to_id", "length"), aliases={"length": ("distance",)}),
        pb.Capacity: Form(filled_down=("machine_id",), aliases={"machine_id": _MACHINE}),
        pb.Position: Form(aliases=_PLACED),
        pb.ForbiddenLocation: Form(aliases=_PLACED),
        pb.Placement: Form(filled_down=("period",), aliases=_PLACED),
        pb.Sublot: Form(aliases={"product_id": _PRODUCT, "machine_ids": ("route",)}),
        pb.Purchase: Form(aliases=_QUANTITY),
    }
)
