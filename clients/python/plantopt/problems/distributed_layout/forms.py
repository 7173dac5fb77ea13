"""How the layout problem's tables look in a spreadsheet."""

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as pb
from plantopt.tables.forms import Chart, Form, Forms

_MACHINE = ("resource", "work centre", "work center", "department")
_LOCATION = ("position", "bay")
_PRODUCT = ("part", "part number", "item", "sku")
_PLACED = {"machine_id": _MACHINE, "location_id": _LOCATION}
_QUANTITY = {"product_id": _PRODUCT, "quantity": ("qty", "units", "volume", "demand", "pieces")}
_SEQUENCE = ("seq", "step", "step no", "op", "op no", "op seq", "operation no", "operation number")

_FIXED = {"list the machines that may not move in the table pins": ("fixed", "pinned", "locked", "movable", "monument")}
_SIZE = {
    "a machine takes one location of any size, so list those that it does not fit in forbidden_locations": (
        "area",
        "size",
        "footprint",
        "width",
        "length",
        "depth",
        "height",
        "weight",
        "max weight",
        "floor load",
    )
}
_WHEN = {
    "number the periods from 1 in the column period": (
        "month",
        "week",
        "quarter",
        "year",
        "date",
        "due",
        "due date",
        "delivery date",
    )
}
_SETUP_TIME = {
    "set-ups take no time here; take them off the machines' capacity, and give the products a setup_cost": (
        "setup time",
        "changeover",
        "changeover time",
    )
}
_YIELD = {"add the losses to the quantity in demands": ("scrap", "scrap rate", "yield")}
_USABLE = ("efficiency", "oee", "availability", "utilization", "utilisation", "shifts", "hours")

FORMS = Forms(
    {
        pb.Instance: Form(
            refused={
                "name the sheet operations": ("routing", "routings", "routes"),
                "name the sheet demands": ("orders", "forecast"),
                "name the sheet flows, or distances if it holds lengths": ("from-to", "from-to chart", "traffic"),
                "name the sheet current_placements": ("current layout", "existing layout", "today"),
                "name the sheet pins": ("fixed", "fixed machines", "fixed locations"),
                "give closeness as weight in flows, and keep machines apart by forbidden_locations": (
                    "relationships",
                    "rel chart",
                    "adjacency",
                    "closeness",
                    "separation",
                ),
                "limit the moves by goal.max_move_count": ("budget", "move budget", "relocation budget"),
            }
        ),
        pb.Machine: Form(
            aliases={"id": _MACHINE},
            refused={
                "name it move_cost if it is for each move, or move_cost_per_length": ("relocation cost", "moving cost"),
                "give each machine a row, all with the same capability": ("count", "quantity", "qty", "copies"),
                "give today's locations in current_placements, and those that are decided in pins": (
                    "location",
                    "location id",
                    "current location",
                    "fixed location",
                    *_LOCATION,
                    "x",
                    "y",
                ),
                "list the locations that it may not take in forbidden_locations": ("allowed locations", "zone"),
                "give the time that is left for work in a period as capacity": _USABLE,
                **_FIXED,
                **_SIZE,
                **_SETUP_TIME,
            },
        ),
        pb.Location: Form(
            aliases={"id": _LOCATION},
            refused={
                "list the locations that must stay empty in forbidden_locations": (
                    "blocked",
                    "forbidden",
                    "available",
                    "usable",
                    "reserved",
                ),
                "give today's machines in current_placements, and those that are decided in pins": (
                    "machine",
                    "machine id",
                    "current machine",
                    "occupied by",
                    "fixed",
                ),
                "give the trips between floors in the table distances": ("z", "floor", "level"),
                **_SIZE,
            },
        ),
        pb.Product: Form(
            aliases={
                "id": _PRODUCT,
                "opening_stock": ("initial stock", "on hand"),
                "max_sublot_count": ("max sublots",),
            },
            refused={
                "give it in the table demands": ("demand", "annual demand", "quantity", "qty", "volume"),
                "give a row for each step in the table operations": ("route", "routing", "sequence", "machines"),
                "add it to the last period's demand": ("safety stock", "min stock", "closing stock"),
                "lots have any size here; max_sublot_count limits their number, and handling_cost is for one unit": (
                    "lot size",
                    "batch size",
                    "min lot",
                    "max lot",
                    "moq",
                    "unit load",
                    "units per trip",
                ),
                **_SETUP_TIME,
                **_YIELD,
            },
        ),
        pb.Operation: Form(
            filled_down=("product_id",),
            aliases={
                "product_id": _PRODUCT,
                "sequence": _SEQUENCE,
                "capability": ("element", "resource element"),
                "machine_id": _MACHINE,
                "unit_time": ("time per unit", "time per piece", "cycle time"),
            },
            hints={"sequence": ("operation", "operation id", "order"), "unit_time": ("run time", "processing time")},
            refused={
                "give the machines one capability, and name that here": ("alternative", "alternative machine"),
                "give the order of the steps as sequence": ("predecessor", "predecessors"),
                **_SETUP_TIME,
                **_YIELD,
            },
        ),
        pb.Demand: Form(filled_down=("product_id",), aliases=_QUANTITY, refused=_WHEN),
        pb.Flow: Form(
            chart=Chart("from_id", "to_id", "weight", undirected=True),
            aliases={"weight": ("trips", "flow", "loads")},
            hints={"weight": ("quantity", "qty", "volume", "frequency")},
            refused={
                "multiply the trips by it, and give that as weight": ("cost", "unit cost", "cost per trip", "factor"),
                "give it in the table distances": ("distance",),
                **_WHEN,
            },
        ),
        pb.Distance: Form(
            chart=Chart("from_id", "to_id", "length", mirrored=True),
            aliases={"length": ("distance",)},
            refused={"give the way back a row of its own, with its longer length": ("one way", "direction")},
        ),
        pb.Capacity: Form(filled_down=("machine_id",), aliases={"machine_id": _MACHINE}, hints={"capacity": _USABLE}),
        pb.Position: Form(aliases=_PLACED, refused={"these rows hold for all periods": ("period",), **_FIXED}),
        pb.ForbiddenLocation: Form(aliases=_PLACED, refused={"these rows hold for all periods": ("period",)}),
        pb.Placement: Form(filled_down=("period",), aliases=_PLACED, refused=_WHEN),
        pb.Sublot: Form(aliases={"product_id": _PRODUCT, "machine_ids": ("route",), "size": ("quantity", "qty")}),
        pb.Purchase: Form(aliases=_QUANTITY, refused=_WHEN),
    }
)
