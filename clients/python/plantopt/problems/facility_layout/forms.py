"""How a site's tables look in a spreadsheet."""

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as pb
from plantopt.tables.forms import Chart, Form, Forms

_DEPARTMENT = ("dept", "dept id", "work center", "work centre")
_PRODUCT = ("part", "part id", "item")
_SIDES = {"width": ("w",), "height": ("h", "depth")}
_PLACED = Form(aliases={"department_id": ("id", *_DEPARTMENT), **_SIDES})

FORMS = Forms(
    {
        pb.Department: Form(
            aliases={"id": _DEPARTMENT, "area": ("floor area",), "max_aspect_ratio": ("aspect ratio",), **_SIDES},
            # A machine's length may lie along either axis.
            hints={"width": ("length",)},
        ),
        pb.Flow: Form(
            chart=Chart("from_id", "to_id", "weight", undirected=True), aliases={"weight": ("flow", "loads", "trips")}
        ),
        pb.Closeness: Form(
            chart=Chart("from_id", "to_id", "rating", undirected=True), aliases={"rating": ("closeness", "relation")}
        ),
        pb.Product: Form(aliases={"id": _PRODUCT, "volume": ("quantity", "qty", "demand")}),
        pb.RoutingStep: Form(
            filled_down=("product_id",),
            aliases={"product_id": _PRODUCT, "department_id": _DEPARTMENT, "sequence": ("seq", "step", "op no")},
        ),
        pb.PairRule: Form(aliases={"min_gap": ("gap", "clearance")}),
        pb.Block: Form(aliases=_SIDES),
        pb.Pin: _PLACED,
        pb.Rectangle: _PLACED,
    }
)
