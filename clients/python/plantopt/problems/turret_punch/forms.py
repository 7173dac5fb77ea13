"""How the turret's tables look in a spreadsheet."""

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as pb
from plantopt.tables.forms import Chart, Form, Forms

_TOOL = ("tool name", "punch")
_STATION = ("pocket", "slot")

FORMS = Forms(
    {
        pb.Station: Form(aliases={"id": _STATION, "angle_degrees": ("angle",), "size": ("station size",)}),
        pb.Distance: Form(chart=Chart("from_id", "to_id", "length"), aliases={"length": ("distance", "steps")}),
        pb.Tool: Form(aliases={"id": _TOOL, "size": ("station size",), "needs_auto_index": ("auto index",)}),
        pb.Placement: Form(aliases={"tool_id": _TOOL, "station_id": _STATION}),
        pb.Part: Form(aliases={"demand": ("quantity", "qty", "pieces"), "tool_ids": ("tools",), "area_m2": ("area",)}),
        pb.Precedence: Form(filled_down=("part_id",)),
        pb.Nest: Form(
            aliases={
                "id": ("program",),
                "count": ("sheets", "quantity", "qty", "runs"),
                "tool_ids": ("tools",),
                "part_ids": ("parts",),
            }
        ),
        pb.Flow: Form(chart=Chart("from_id", "to_id", "count"), aliases={"count": ("changes", "flow")}),
    }
)
