"""How a site's tables look in a spreadsheet."""

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as pb
from plantopt.tables.forms import Chart, Form, Forms

_DEPARTMENT = ("dept", "dept id", "work center", "work centre")
_PER_PERIOD = tuple(f"{what} per {when}" for what in ("trips", "loads") for when in ("day", "week", "month", "year"))
_PAIR = {"from_id": ("dept 1", "department 1", "dept a"), "to_id": ("dept 2", "department 2", "dept b")}
_PRODUCT = ("part", "part id", "item")
_SIDES = {"width": ("w",), "height": ("h", "depth")}
# Beside a length, "width" is the extent along y and "height" the way up to the roof.
_ON_PLAN = {"the two sides on plan are called width (along x) and height (along y); rename both": ("length", "l")}
_PLACED = Form(
    aliases={"department_id": ("id", *_DEPARTMENT), **_SIDES},
    refused=_ON_PLAN | {"give width and height as it stands on the floor": ("rotation", "angle", "orientation")},
)

FORMS = Forms(
    {
        pb.Instance: Form(
            aliases={"default_max_aspect_ratio": ("max aspect ratio", "aspect ratio")},
            hints={"aisle_width": ("aisle", "clearance")},
            refused={
                "distances follow from the layout; give loads in flows, and least gaps in pair_rules": ("distances",),
                "give loads between departments in the table flows": ("from to", "from to chart", "trips", "traffic"),
                "give ratings from A to X in the table closeness": ("relationships", "rel chart", "adjacency"),
                "give floor that cannot be used in the table blocks": (
                    "obstacles",
                    "columns",
                    "pillars",
                    "walls",
                    "aisles",
                ),
            },
        ),
        pb.Floor: Form(refused=_ON_PLAN),
        pb.Department: Form(
            aliases={"id": _DEPARTMENT, "area": ("floor area",), "max_aspect_ratio": ("aspect ratio",), **_SIDES},
            hints={
                "min_side": ("min width", "min length", "min depth"),
                "may_turn": ("rotate", "rotatable", "rotation"),
            },
            refused=_ON_PLAN
            | {
                "give each of several like machines a row and an id of its own": ("count", "quantity", "qty"),
                "give a place that is decided in pins, and today's in current_rectangles": (
                    *("x", "y", "fixed", "pinned", "locked", "movable"),
                ),
                "limit a shape by max_aspect_ratio or min_side": ("max length", "max width", "max side"),
                "give aisle_width for all, or a pair's gap in pair_rules": ("clearance", "gap", "aisle"),
                "rate pairs that must be near or apart in the table closeness": ("adjacent to", "next to", "away from"),
                "a layout has one storey; solve each on its own": ("storey", "story", "floor level"),
            },
        ),
        pb.Flow: Form(
            chart=Chart("from_id", "to_id", "weight", undirected=True),
            aliases={"weight": ("flow", "loads", "trips", *_PER_PERIOD)},
            refused={
                "multiply the loads by their cost for each unit of length, and give that as weight": (
                    *("cost", "unit cost", "handling cost", "cost per m", "frequency", "unit load"),
                ),
                "a least gap goes in pair_rules; rate a pair A in closeness to keep it near": (
                    *("min distance", "max distance"),
                ),
            },
        ),
        pb.Closeness: Form(
            chart=Chart("from_id", "to_id", "rating", undirected=True),
            aliases={"rating": ("closeness", "relation"), **_PAIR},
        ),
        pb.Product: Form(
            aliases={"id": _PRODUCT, "volume": ("quantity", "qty", "demand")},
            hints={"unit_load": ("batch size", "lot size", "load size", "transfer batch")},
            refused={"give each stop a row in the table routing_steps": ("routing", "route", "sequence")},
        ),
        pb.RoutingStep: Form(
            filled_down=("product_id",),
            aliases={"product_id": _PRODUCT, "department_id": _DEPARTMENT, "sequence": ("seq", "step", "op no")},
        ),
        pb.PairRule: Form(aliases={"min_gap": ("gap", "clearance"), **_PAIR}),
        pb.Block: Form(aliases=_SIDES, refused=_ON_PLAN),
        pb.Pin: _PLACED,
        pb.Rectangle: _PLACED,
    }
)
