"""How the case base and the queries look in a spreadsheet."""

from plantopt.api.process_selection.v1 import process_selection_pb2 as pb
from plantopt.tables.forms import Form, Forms, Matrix, Wide

_SHAPE = ("feature",)
_ASKED = "give what a query asks for in the table requirements"
_UNIT = {"give the number in the unit that the attribute has in the table attributes": ("unit", "units", "uom")}

FORMS = Forms(
    {
        pb.Instance: Form(
            matrices={"value_matrix": Matrix("cases", "attributes")},
            refused={
                _ASKED: ("weights", "limits", "constraints", "specifications", "specs"),
                "list the processes that the plant has in the setting owned_processes": (
                    "machines",
                    "processes",
                    "available processes",
                    "excluded processes",
                ),
            },
        ),
        pb.Attribute: Form(
            aliases={"better": ("direction",), "log_scale": ("log",)},
            refused={_ASKED: ("weight", "importance", "priority", "min", "max", "low", "high", "target", "hard")},
        ),
        pb.Case: Form(aliases={"id": ("job", "job no"), "shape": _SHAPE}),
        pb.Value: Form(
            wide=Wide("attribute_id", "value", "text", among="attributes", beside="cases", key="case_id"), refused=_UNIT
        ),
        pb.Setting: Form(wide=Wide("name", "value", beside="cases", key="case_id")),
        pb.Query: Form(
            aliases={"shape": _SHAPE},
            refused={
                _ASKED: ("tolerance", "roughness", "ra", "surface finish", "thickness", "cost", "max cost", "budget"),
                "give a decided case in the table pins, or limit the setting owned_processes": (
                    "process",
                    "case",
                    "case id",
                    "allowed processes",
                    "excluded processes",
                ),
                "every query counts the same; give a feature that counts twice two rows": (
                    "weight",
                    "priority",
                    "quantity",
                    "qty",
                    "count",
                ),
            },
        ),
        pb.Requirement: Form(
            filled_down=("query_id",),
            aliases={
                "low": ("lo", "min", "minimum", "lower limit", "at least"),
                "high": ("hi", "max", "maximum", "upper limit", "at most"),
                "hard": ("must", "must have", "mandatory"),
            },
            hints={"hard": ("required", "critical", "strict")},
            refused={
                "give the range as low and high": ("target", "nominal", "tolerance", "value", "limit", "operator"),
                "give it as weight, where more counts more": ("priority", "importance", "rank"),
                **_UNIT,
            },
        ),
        pb.TrialValue: Form(filled_down=("query_id",), refused=_UNIT),
    }
)
