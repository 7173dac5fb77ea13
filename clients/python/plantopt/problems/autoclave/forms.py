"""How the autoclave's tables look in a spreadsheet."""

from plantopt.api.autoclave.v1 import autoclave_pb2 as pb
from plantopt.tables.forms import Form, Forms

_PART = ("part", "part number")
_AREA = {"area": ("zone", "position")}
_MEASURED = {"measured_minutes": ("measured", "minutes", "minutes to cure temp", "minutes to cure temperature")}

FORMS = Forms(
    {
        pb.Part: Form(
            moments=("due_minutes",),
            aliases={
                "id": _PART,
                "weight": ("mass",),
                "quantity": ("qty",),
                "recipe_id": ("cure cycle",),
                "due_minutes": ("due", "due date", "due time", "deadline"),
            },
        ),
        pb.Recipe: Form(
            aliases={
                "id": ("recipe", "cure cycle"),
                "hold_minutes": ("hold", "dwell", "soak"),
                "cooling_minutes": ("cooling",),
                "changeover_minutes": ("changeover",),
            }
        ),
        pb.Pin: Form(aliases={"part_id": _PART, **_AREA}),
        pb.Record: Form(
            filled_down=("run_id",),
            aliases={"run_id": ("cycle", "batch"), "part_id": _PART, "weight": ("mass",), **_AREA, **_MEASURED},
        ),
        pb.Placement: Form(aliases={"part_id": _PART, **_AREA, **_MEASURED}),
        pb.LoadReport: Form(moments=("start_minutes", "end_minutes")),
    }
)
