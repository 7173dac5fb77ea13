"""How the autoclave's tables look in a spreadsheet."""

from plantopt.api.autoclave.v1 import autoclave_pb2 as pb
from plantopt.tables.forms import Form, Forms

_PART = ("part", "part number")
_RECIPE = ("cure cycle", "cure spec", "cure profile", "cure program", "cure programme", "cure recipe", "cure schedule")
_AREA = {"area": ("zone", "position")}
_TOOL = {
    "add it to the column weight, which is of the part with its mould": (
        "tool weight",
        "mould weight",
        "mold weight",
        "tooling weight",
        "tool mass",
    )
}
_MEASURED = {
    "measured_minutes": (
        "heat up",
        "heat up time",
        "measured",
        "minutes",
        "minutes to cure temp",
        "minutes to cure temperature",
    )
}

FORMS = Forms(
    {
        pb.Part: Form(
            aliases={
                "id": _PART,
                "weight": ("mass",),
                "quantity": ("qty",),
                "recipe_id": _RECIPE,
                "due_minutes": ("due", "due date", "due time", "deadline"),
            },
            refused={
                **_TOOL,
                "give an urgent part an early due time, or pin it to a load in the table pins": ("priority", "urgent"),
                "every part is taken to be ready at the origin; leave out those that are not, or pin them to a later "
                "load in the table pins": ("release", "release date", "ready", "ready date", "available from"),
                "give the time by which it must be cured as its due time": (
                    "out time",
                    "out life",
                    "expiry",
                    "expiry date",
                    "cure by",
                ),
                "a place that is decided goes in the table pins": ("area", "zone", "position", "load", "load no"),
                "name its cure cycle under recipe_id, and give that cycle's times in the table recipes": (
                    *("hold", "hold minutes", "dwell", "soak", "cure time", "cooling", "changeover"),
                ),
                "parts that need different cycles must have different labels under recipe_id": (
                    "cure temp",
                    "cure temperature",
                    "cure pressure",
                ),
                "all pieces take the same number, the setting autoclave.channels_per_piece": (
                    "thermocouples",
                    "channels",
                ),
            },
        ),
        pb.Recipe: Form(
            aliases={
                "id": ("recipe", *_RECIPE),
                "hold_minutes": ("hold", "dwell", "soak", "hold time", "dwell time", "soak time", "cure time"),
                "cooling_minutes": ("cooling", "cool down", "cool down time", "cooling time"),
                "changeover_minutes": ("changeover",),
            },
            refused={
                "heat-up times come from the model; add any other ramp to hold_minutes": (
                    "ramp",
                    "ramp time",
                    "heat up",
                )
            },
        ),
        pb.Pin: Form(aliases={"part_id": _PART, **_AREA}),
        pb.Record: Form(
            filled_down=("run_id",),
            refused=_TOOL,
            aliases={"run_id": ("cycle", "batch"), "part_id": _PART, "weight": ("mass",), **_AREA, **_MEASURED},
        ),
        pb.Placement: Form(aliases={"part_id": _PART, **_AREA, **_MEASURED}),
    }
)
