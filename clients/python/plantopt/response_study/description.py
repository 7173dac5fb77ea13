"""What a planner asks first: what to set, what to expect, and whether to believe it."""

from collections.abc import Iterable, Iterator
from typing import Any

from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.problem import Listing
from plantopt.readable import count, number
from plantopt.response_study.messages import DesignResponse, FitRequest, Instance, Solution, StudyScene

_SHARES: dict[str, Any] = {"R2": "r_squared", "Q2": "predicted_r_squared"}
_FIT_COLUMNS = (
    "response_id",
    "model",
    "run_count",
    "r_squared",
    "predicted_r_squared",
    "s",
    "leave_one_out_rmse",
    "lack_of_fit_f",
    "adequacy",
)
LISTINGS = (
    Listing("Settings", "plan.levels", lookup=("factors", "unit", "low", "high")),
    Listing("Bounds and limits", "report.slacks"),
    Listing("Models", "report.fits", columns=_FIT_COLUMNS),
    Listing("Predictions", "report.predictions"),
)
FIT_LISTINGS = (
    Listing("Terms, in coded units", "term_tests"),
    Listing("Analysis of variance", "variance"),
    Listing("Percentage errors", "fits", columns=("response_id", "all_runs", "held_out", "exact_mean_percent")),
    Listing("Models", "fits", columns=_FIT_COLUMNS),
)
DESIGN_LISTINGS = (Listing("Trials, in the order to run them", "instance.levels", wide=True),)
_MOST_NAMED_SOLUTIONS = 4
_LONGEST_FORMULA = 400


def setting_of(row: pb.Setting) -> float | str:
    return row.category or row.value


def plan_columns(instance: Instance, solution: Solution) -> dict[str, float | str]:
    given = {row.factor_id: setting_of(row) for row in (*instance.pins, *solution.plan.levels)}
    columns = {titled(factor): given[factor.id] for factor in instance.factors}
    return columns | {"Stock": solution.report.stock_id, "Extrapolated": "yes" * solution.report.extrapolated}


def titled(row: pb.Factor | pb.Prediction) -> str:
    name = row.id if isinstance(row, pb.Factor) else row.response_id
    return f"{name} ({row.unit})" if row.unit else name


def describe(scene: StudyScene) -> list[str]:
    report = scene.shown.report
    said = [f"The settings are {_in_words(scene.instance, scene.shown.plan.levels)}."]
    if report.stock_id:
        said.append(f"That is {report.stock_id}, from stock.")
    said += _of_targets(scene)
    aimed = [objective.name for objective in scene.shown.assessment.objectives]
    targeted = [target.response_id for target in report.targets]
    shown = [
        row for row in report.predictions if row.response_id in (*aimed, *targeted) and row.HasField("interval_low")
    ]
    if shown and scene.shown.assessment.feasible and not scene.shown.plan.measurements:
        spans = (
            f"{row.response_id} {number(row.interval_low)} to {number(row.interval_high, row.unit)}" for row in shown
        )
        said.append(f"Confirm them with one run, which should give {', '.join(spans)}.")
    if report.HasField("hypervolume") and len(scene.solutions) > 1:
        said.append(f"The plans' hypervolume is {report.hypervolume:.5f}.")
    if report.HasField("front_generation"):
        said.append(f"No member of the population was dominated in generation {report.front_generation}.")
    return said


def _in_words(instance: Instance, levels: Iterable[pb.Setting]) -> str:
    units = {factor.id: factor.unit for factor in instance.factors}
    return ", ".join(f"{row.factor_id} {row.category or number(row.value, units[row.factor_id])}" for row in levels)


def _of_targets(scene: StudyScene) -> Iterator[str]:
    for target in scene.shown.report.targets:
        row = next(row for row in scene.shown.report.predictions if row.response_id == target.response_id)
        wanted = number(target.target, row.unit)
        if target.reached:
            yield f"They meet the target of {wanted} for {row.response_id}."
        else:
            verdict = "cannot be reached" if target.unreachable else "is missed"
            yield f"The target of {wanted} {verdict}: {row.response_id} is {number(row.value, row.unit)} here."
    others = [
        solution
        for solution in scene.solutions
        if solution.plan != scene.shown.plan and [target.reached for target in solution.report.targets] == [True]
    ]
    if 0 < len(others) <= _MOST_NAMED_SOLUTIONS and len(scene.shown.assessment.objectives) == 1:
        own = list(scene.shown.plan.levels)
        changes = (_in_words(scene.instance, [row for row in each.plan.levels if row not in own]) for each in others)
        yield f"It is also met with {', and with '.join(changes)}."


def describe_fit(_request: FitRequest, response: pb.FitResponse) -> list[str]:
    if not response.fits:
        return ["The request is valid."]
    caveat = (
        f"with {count(len(response.warnings), 'warning')} to read first" if response.warnings else "with no warning"
    )
    said = [f"{count(len(response.fits), 'model')}, {caveat}."]
    for fit in response.fits:
        figures = [
            fit.model,
            *(f"{symbol} {getattr(fit, name):.4f}" for symbol, name in _SHARES.items() if fit.HasField(name)),
        ]
        if fit.HasField("all_runs"):
            figures.append(f"mean error {fit.all_runs.mean_percent:,.2f}%")
        said.append(f"{fit.response_id}: {'; '.join(figures)}.")
        if len(fit.formula) <= _LONGEST_FORMULA:
            said.append(fit.formula)
    return said


def describe_design(_request: object, response: DesignResponse) -> list[str]:
    if not response.instance.runs:
        return ["The request is valid."]
    return [
        f"{count(len(response.instance.runs), 'trial')}, in random order.",
        "Run them in this order, and note the settings that were really used. Saved as a workbook, the plan is a "
        "study: fill in the responses on its sheet runs, then fit it.",
    ]
