"""A worksheet as teams keep it."""

from plantopt.api.pfmea.v1 import pfmea_pb2 as pb
from plantopt.tables.forms import Form, Forms, Wide

_RATINGS = {"severity": ("s", "sev"), "occurrence": ("o", "occ", "occur"), "detection": ("d", "det", "detec")}
_ROW = {
    "id": ("no", "row", "line", "mode id"),
    "step": ("process step", "process step / function", "process function", "process", "operation"),
    "failure": ("mode", "failure mode", "potential failure mode"),
    "effect": ("effects", "failure effect", "potential effect of failure", "potential effects of failure"),
    "cause": ("causes", "failure cause", "root cause", "potential cause of failure", "potential causes of failure"),
    "standardized": ("standardised",),
}
_ACTION = {
    "name": ("description", "recommended action"),
    "required_ids": ("requires",),
    "excluded_ids": ("excludes",),
    "owner": ("responsible", "responsibility"),
    "due_date": ("due", "deadline", "target date"),
}

FORMS = Forms(
    {
        pb.WorksheetRow: Form(aliases=_ROW | _RATINGS, filled_down=("step", "failure", "effect", "severity")),
        pb.Action: Form(aliases=_ACTION),
        pb.Effect: Form(
            aliases={name: (*short, f"new {name}") for name, short in _RATINGS.items()}, filled_down=("action_id",)
        ),
        pb.Usage: Form(wide=Wide("budget_id", "amount", among="budgets", beside="actions", key="action_id")),
        pb.PriorityRule: Form(aliases={"priority": ("ap", "action priority")}),
        pb.Note: Form(wide=Wide("name", "text", beside="modes", key="mode_id")),
    }
)
