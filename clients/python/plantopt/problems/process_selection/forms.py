"""How the case base and the queries look in a spreadsheet."""

from plantopt.api.process_selection.v1 import process_selection_pb2 as pb
from plantopt.tables.forms import Form, Forms, Matrix, Wide

_SHAPE = ("feature",)

FORMS = Forms(
    {
        pb.Instance: Form(matrices={"value_matrix": Matrix("cases", "attributes")}),
        pb.Attribute: Form(aliases={"better": ("direction",), "log_scale": ("log",)}),
        pb.Case: Form(aliases={"id": ("job", "job no"), "shape": _SHAPE}),
        pb.Value: Form(wide=Wide("attribute_id", "value", "text", among="attributes", beside="cases", key="case_id")),
        pb.Setting: Form(wide=Wide("name", "value", beside="cases", key="case_id")),
        pb.Query: Form(aliases={"shape": _SHAPE}),
        pb.Requirement: Form(
            filled_down=("query_id",),
            aliases={"low": ("lo", "min", "minimum"), "high": ("hi", "max", "maximum"), "hard": ("must",)},
        ),
        pb.TrialValue: Form(filled_down=("query_id",)),
    }
)
