"""How the line's tables look in a spreadsheet."""

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as pb
from plantopt.tables.forms import Form, Forms

_MODEL = ("product", "variant")
_OPERATION = ("op", "op id", "op no", "task", "task id")
_STATION = ("robot", "workstation")
_KEYS = {"model_id": _MODEL, "operation_id": _OPERATION}
_TIMES = ("start", "end")

FORMS = Forms(
    {
        pb.Station: Form(
            aliases={"id": _STATION, "tip_life_spots": ("tip life", "tool life"), "tip_cost": ("tool cost",)}
        ),
        pb.Model: Form(
            aliases={
                "id": _MODEL,
                "demand": ("yearly demand",),
                "target_cycle_seconds": ("target cycle", "takt", "takt time"),
            },
            hints={"target_cycle_seconds": ("cycle", "cycle time")},
        ),
        pb.Operation: Form(
            filled_down=("model_id",),
            aliases={
                "model_id": _MODEL,
                "id": _OPERATION,
                "spot_count": ("spots", "welds", "weld spots"),
                "time_seconds": ("task time", "duration"),
                "allowed_station_ids": ("allowed stations", "reach"),
            },
        ),
        pb.Precedence: Form(
            filled_down=("model_id",),
            aliases={"model_id": _MODEL, "before_operation_id": ("predecessor",), "after_operation_id": ("successor",)},
        ),
        pb.GroupMember: Form(filled_down=("group", "model_id"), aliases=_KEYS),
        pb.Assignment: Form(filled_down=("model_id",), aliases={**_KEYS, "station_id": _STATION}),
        pb.MixDemand: Form(filled_down=("mix",), aliases={"model_id": _MODEL}),
        pb.CalendarInstance: Form(moments=("now", "end")),
        pb.Tool: Form(aliases={"id": ("tip", "robot", "gun"), "welded_spots": ("counter", "spot counter")}),
        pb.Break: Form(moments=_TIMES),
        pb.CalendarBreak: Form(moments=_TIMES),
        pb.Stop: Form(moments=("time",)),
        pb.ToolLife: Form(moments=("start",)),
    }
)
