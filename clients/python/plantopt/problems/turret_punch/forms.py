"""How the turret's tables look in a spreadsheet."""

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as pb
from plantopt.tables.forms import Chart, Form, Forms

_TOOL = ("tool name", "punch")
_STATION = ("pocket", "slot")
_FIXED = {"list the tools that may not move in the table pins": ("fixed", "pinned", "locked", "permanent")}
_TODAY = "give today's layout in the table current_placements, and what is decided in pins"
_INDEXED = ("indexable", "rotating", "rotatable", "rotation", "ai")

FORMS = Forms(
    {
        pb.Instance: Form(
            refused={
                "name the sheet current_placements": ("current layout", "current turret", "turret list", "today"),
                "name the sheet nests": ("programs", "sheets"),
                "name the sheet pins": ("fixed", "fixed tools"),
                "give it as the demand of each row in parts": ("orders", "demand", "demands"),
                "name the sheet flows, or distances if it holds turns": ("from-to", "from-to chart", "tool changes"),
            }
        ),
        pb.Station: Form(
            aliases={"id": _STATION, "angle_degrees": ("angle",), "size": ("station size",)},
            hints={
                "size": ("type", "station type", "diameter", "max diameter"),
                "auto_index": _INDEXED,
                "keep_empty": ("blocked", "broken", "damaged", "reserved", "disabled"),
            },
            refused={
                _TODAY: ("tool", "tool id", "current tool", "loaded tool", "fixed", "locked"),
                "mark the stations that may not be used with keep_empty": ("available", "usable", "active"),
            },
        ),
        pb.Distance: Form(
            chart=Chart("from_id", "to_id", "length", mirrored=True), aliases={"length": ("distance", "steps")}
        ),
        pb.Tool: Form(
            aliases={"id": _TOOL, "size": ("station size",), "needs_auto_index": ("auto index",)},
            hints={"size": ("station type",), "needs_auto_index": _INDEXED, "sleeve_sizes": ("sleeve", "adapter")},
            refused={
                _TODAY: ("station", "station id", "current station", "fixed station", *_STATION, "position"),
                "give each copy of a tool a row and an id of its own": ("count", "quantity", "qty", "copies"),
                "give the order of tools as stage, from 0 to 4": ("priority", "sequence", "order", "first", "last"),
                "neighbours are not checked; use allowed_station_ids, and keep_empty for the stations beside it": (
                    "blocks adjacent",
                    "adjacent empty",
                    "stations needed",
                    "not next to",
                ),
                **_FIXED,
            },
        ),
        pb.Placement: Form(aliases={"tool_id": _TOOL, "station_id": _STATION}, refused=_FIXED),
        pb.Part: Form(
            aliases={
                "demand": ("quantity", "qty", "pieces", "volume", "count"),
                "tool_ids": ("tools",),
                "area_m2": ("area",),
            },
            refused={
                "list the tools in that order in tool_ids, and set fixed_order": ("sequence", "tool sequence"),
                "give pairs of tools in the table precedences": ("predecessors", "precedence", "before", "after"),
                "give the sheets in the table nests, or the part's area_m2": ("parts per sheet", "per sheet"),
            },
        ),
        pb.Precedence: Form(filled_down=("part_id",)),
        pb.Nest: Form(
            aliases={
                "id": ("program",),
                "count": ("sheets", "quantity", "qty", "runs", "repeats", "times run"),
                "tool_ids": ("tools",),
                "part_ids": ("parts",),
            },
            refused={
                "give a program whose order is fixed as a row of parts, with fixed_order": (
                    "sequence",
                    "tool sequence",
                    "fixed order",
                )
            },
        ),
        pb.Flow: Form(
            chart=Chart("from_id", "to_id", "count", undirected=True),
            aliases={"count": ("changes", "flow", "frequency", "quantity", "qty")},
        ),
    }
)
