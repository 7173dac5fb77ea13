"""How a study's tables look in a spreadsheet."""

from collections.abc import Collection, Iterator, Sequence

from google.protobuf.message import Message

from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.notices import Notice, warning
from plantopt.response_study import units
from plantopt.tables.forms import Form, Wide
from plantopt.tables.names import key

_LOW, _HIGH = ("min", "minimum", "lower limit", "lower bound"), ("max", "maximum", "upper limit", "upper bound")
_SPECIFIED = {"low": (*_LOW, "lsl"), "high": (*_HIGH, "usl")}
_TO_LIMITS = {
    "a limit goes in the table goal.limits": (*_SPECIFIED["low"], *_SPECIFIED["high"], "low", "high", "limit", "spec")
}
_SENSE = ("goal", "direction", "objective")
_SUMMARIES = {"mean", "average", "avg", "median", "stdev", "stddev", "standarddeviation", "mittelwert"}


def _exclude_summaries(runs: Sequence[pb.Run], given: Collection[str]) -> Iterator[Notice]:
    for run in runs if "excluded" not in given else ():
        if key(run.id) in _SUMMARIES:
            run.excluded = True
            yield warning("total_row_ignored", f"the row '{run.id}' sums up the runs, and is excluded", [run.id])


FORMS: dict[type[Message], Form] = {
    pb.Factor: Form(
        aliases={
            "id": ("name", "parameter", "variable"),
            "unit": ("units",),
            "low": (*_LOW, "low level"),
            "high": (*_HIGH, "high level"),
            "step": ("increment", "step size"),
        },
        unit_of=units.of_own_row,
        refused={
            "a setting that is fixed goes in the table pins": ("fixed", "fixed at", "pin", "pinned", "hold at"),
            "today's setting goes in the table current_levels": ("current", "current setting", "current value"),
            "list the levels in the column levels, as 1|2|3": ("level 1", "level 2", "level 3"),
            "list the choices of a factor that is no number under categories": ("categorical",),
            "trials are planned in a fully random order, with no split plots": ("hard to change",),
        },
    ),
    pb.Response: Form(
        aliases={"id": ("name",), "unit": ("units",)},
        refused={
            **_TO_LIMITS,
            "what is wanted of a response goes in the table goal.objectives": (
                *_SENSE,
                *("sense", "target", "weight", "importance", "priority"),
            ),
        },
    ),
    pb.Run: Form(
        aliases={
            "id": ("trial", "trial no", "run order", "exp no", "experiment", "experiment no", "test no"),
            "block": ("blocks", "blk", "block no", "block id", "block number"),
            "excluded": ("exclude", "omit", "ignore"),
            "held_out": ("holdout",),
        },
        complete=_exclude_summaries,
        refused={
            "give each replicate a row of its own, or number a response's columns, as in Ra 1 and Ra 2": (
                "replicates",
                "repeats",
                "frequency count",
                "number of replicates",
            ),
            "runs with equal settings are replicates as they stand; if each round had its own day or batch, head "
            "it block": ("replicate", "rep", "replicate no"),
            "mark the runs to leave out in the column excluded": ("include", "included"),
            "split plots are not modelled; head it block if an offset for each whole plot will do": (
                "wp",
                "whole plot",
                "whole plots",
            ),
        },
    ),
    pb.Level: Form(
        wide=Wide("factor_id", "value", "category", among="factors", beside="runs", key="run_id"),
        unit_of=units.of_named_factor,
    ),
    pb.Setting: Form(unit_of=units.of_named_factor),
    pb.Reading: Form(
        wide=Wide("response_id", "value", among="responses", beside="runs", key="run_id", repeats=True),
        unit_of=units.of_named_response,
    ),
    pb.Code: Form(wide=Wide("factor_id", "value", among="factors")),
    pb.Aim: Form(
        aliases={"sense": _SENSE, "weight": ("importance",)}, refused=_TO_LIMITS, unit_of=units.of_named_response
    ),
    pb.Limit: Form(
        aliases=_SPECIFIED,
        refused={"a target goes in the table goal.objectives": ("target",)},
        unit_of=units.of_named_response,
    ),
}
