"""How the line's tables look in a spreadsheet."""

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as pb
from plantopt.problems.robotic_line.task_lists import split_task_lists
from plantopt.tables.forms import Form, Forms

_MODEL = ("product", "variant")
_OPERATION = ("op", "op id", "op no", "task", "task id")
_STATION = ("robot", "workstation")
_KEYS = {"model_id": _MODEL, "operation_id": _OPERATION}
_TIMES = ("start", "end")
_BEFORE = ("predecessor", "predecessors", "immediate predecessor", "immediate predecessors", "pred", "preds")
_AFTER = ("successor", "successors", "immediate successor", "immediate successors", "succ", "followed by")
_PLACED = ("station", "station id", "fixed station", "current station", "assigned station", *_STATION)
_GROUPED = ("together", "same station", "same station as", "apart", "not with", "incompatible tasks", "linked tasks")
_NOT_YEARLY = (
    "daily demand",
    "weekly demand",
    "monthly demand",
    "demand per day",
    "demand per week",
    "demand per month",
)

FORMS = Forms(
    {
        pb.Station: Form(
            aliases={"id": _STATION, "tip_life_spots": ("tip life", "tool life"), "tip_cost": ("tool cost",)},
            refused={"give it as time_factor, where 0.5 is twice as fast": ("speed", "speed factor")},
            out_of_play="take out the stations that cannot be used",
        ),
        pb.Model: Form(
            aliases={
                "id": _MODEL,
                "demand": ("yearly demand", "annual demand", "yearly volume", "annual volume"),
                "target_cycle_seconds": ("target cycle", "takt", "takt time"),
            },
            hints={"target_cycle_seconds": ("cycle", "cycle time")},
            refused={"give the parts of a whole year as demand": _NOT_YEARLY},
        ),
        pb.Operation: Form(
            filled_down=("model_id",),
            aliases={
                "model_id": _MODEL,
                "id": _OPERATION,
                "spot_count": ("spots", "welds", "weld spots"),
                "time_seconds": ("task time", "operation time", "op time", "duration"),
                "allowed_station_ids": ("allowed stations", "reach"),
                "predecessor_ids": (*_BEFORE, "preceded by", "preceding tasks", "depends on", "must follow"),
                "successor_ids": (*_AFTER, "followers", "immediate followers", "must precede"),
            },
            hints={"predecessor_ids": ("precedence", "precedences", "dependencies", "after", "before")},
            refused={
                "give a station that is decided in the table pins, and today's in current_assignments": _PLACED,
                "give the order as each operation's predecessor_ids": ("sequence", "seq", "sequence no", "order"),
                "give the stations that reach an operation as its allowed_station_ids": ("zone", "side"),
                "give groups of operations in the tables together and apart": _GROUPED,
                "add it to time_seconds, or to the station's overhead_seconds": ("setup", "setup time", "changeover"),
                "give the time or the spots for all the repeats in one part": ("count", "quantity", "qty", "frequency"),
            },
            prepare=split_task_lists,
        ),
        pb.Precedence: Form(
            filled_down=("model_id",),
            aliases={"model_id": _MODEL, "before_operation_id": ("predecessor",), "after_operation_id": ("successor",)},
        ),
        pb.GroupMember: Form(filled_down=("group", "model_id"), aliases=_KEYS),
        pb.Assignment: Form(filled_down=("model_id",), aliases={**_KEYS, "station_id": _STATION}),
        pb.MixDemand: Form(filled_down=("mix",), aliases={"model_id": _MODEL}),
        pb.Tool: Form(aliases={"id": ("tip", "robot", "gun"), "welded_spots": ("counter", "spot counter")}),
        pb.Break: Form(
            period=_TIMES,
            aliases={"start": ("from", "start time", "start date"), "end": ("to", "end time", "end date")},
        ),
    }
)
