"""A worksheet as teams keep it."""

from plantopt.api.pfmea.v1 import pfmea_pb2 as pb
from plantopt.problems.pfmea.standard_forms import ask_for_blank_costs, name_headers, prepare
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
    "required_ids": ("requires", "prerequisites", "depends on", "predecessors"),
    "excluded_ids": ("excludes", "incompatible with"),
    "owner": ("responsible", "responsibility"),
    "due_date": ("due", "deadline", "target date", "target completion date"),
}
_RATING_NAMES = [name for field, short in _RATINGS.items() for name in (field, *short)]
_NO_ACTION_FIELDS = {
    "give the rows that an action is for, and their new ratings, in the table effects": (
        *("mode", "mode id", "modes", "failure mode"),
        *(f"{when} {name}".strip() for when in ("", "new", "revised") for name in _RATING_NAMES),
    ),
    "to force an action in or out, list it in the table pins": ("priority", "mandatory", "must", "funded", "approved"),
}

FORMS = Forms(
    {
        pb.WorksheetRow: Form(
            aliases=_ROW | _RATINGS,
            name_headers=name_headers,
            prepare=prepare,
            filled_down=("step", "failure", "effect", "severity"),
        ),
        pb.Action: Form(aliases=_ACTION, refused=_NO_ACTION_FIELDS, prepare=ask_for_blank_costs),
        pb.Effect: Form(
            aliases={name: (*short, f"new {name}", f"revised {name}") for name, short in _RATINGS.items()},
            filled_down=("action_id",),
        ),
        pb.Usage: Form(wide=Wide("budget_id", "amount", among="budgets", beside="actions", key="action_id")),
        pb.PriorityRule: Form(
            aliases={"priority": ("ap", "action priority")},
            refused={"give each range in two columns, as min_severity and max_severity": tuple(_RATING_NAMES)},
        ),
        pb.Note: Form(wide=Wide("name", "text", beside="modes", key="mode_id")),
    }
)
