"""What an engineer asks first: which treatment, what to change, and which features to look at."""

import math
from collections.abc import Iterable, Iterator
from typing import TypeVar

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as pb
from plantopt.problem import Listing, Scene
from plantopt.readable import count, percent
from plantopt.text import first_few

LISTINGS = (
    Listing("Treatments", "report.treatments"),
    Listing("Compensations", "plan.compensations"),
    Listing("Corrections to single features", "plan.corrections"),
    Listing("Outliers", "report.outliers"),
    Listing("Every model's fit", "report.models"),
    Listing("Clearances", "report.matings"),
    Listing("Scans", "report.scans"),
    Listing("Features as measured", "report.features"),
    Listing("Sizes to command, and predictions", "report.predictions"),
)
BOOTSTRAP_LISTINGS = (
    Listing("Features", "feature_intervals", order=("predicted_ppk.value",)),
    Listing("Models selected", "model_shares"),
    Listing("Treatments", "treatment_intervals", order=("-best_share",)),
)
_MOST_NAMED = 3
_Row = TypeVar("_Row", pb.FeatureReport, pb.Prediction)


def describe(scene: Scene[pb.Instance, pb.Solution]) -> list[str]:
    report = scene.shown.report
    row = next(row for row in report.treatments if row.treatment_id == report.treatment_id)
    return [
        *_choice(scene, row),
        *_conformance(report, row),
        *_compensation(scene, row),
        *_passed_over(report, row),
        *_features(report, row),
        *_scans(report),
    ]


def changes_something(row: pb.TreatmentReport) -> bool:
    return row.model != pb.MODEL_NONE or row.corrected_count > 0


def _own(rows: Iterable[_Row], row: pb.TreatmentReport) -> list[_Row]:
    return [each for each in rows if each.treatment_id == row.treatment_id]


def _conformance(report: pb.Report, row: pb.TreatmentReport) -> Iterator[str]:
    if outside := [each.feature_id for each in _own(report.features, row) if each.outside_count]:
        verb = "is" if row.outside_part_count == 1 else "are"
        yield (
            f"As measured, {row.outside_part_count:,} of {count(row.part_count, 'part')} {verb} outside the limits, "
            f"at {first_few(outside, _MOST_NAMED)}."
        )


def _choice(scene: Scene[pb.Instance, pb.Solution], row: pb.TreatmentReport) -> Iterator[str]:
    report, name = scene.shown.report, row.treatment_id
    if len(report.treatments) == 1:
        return
    today = next((each.treatment_id for each in scene.instance.current_compensations if each.chosen), None)
    instead = f" in place of {today}" if today else ""
    yield f"The plan keeps {name}." if today == name else f"The plan uses {name}{instead}."
    if report.best_as_measured_id != name:
        yield f"As measured, {report.best_as_measured_id} is the best."
    if any(map(changes_something, report.treatments)):
        yield "Each treatment is compared under the plan's compensation for it, not under every possible one."


def _compensation(scene: Scene[pb.Instance, pb.Solution], row: pb.TreatmentReport) -> Iterator[str]:
    report, name = scene.shown.report, row.treatment_id
    if not changes_something(row):
        selected = next(each.model for each in report.models if each.selected and each.treatment_id == name)
        if selected != pb.MODEL_NONE:
            yield "These are the parts as measured, with no new compensation."
        elif not any(each.HasField("target_mm") for each in _own(report.features, row)):
            yield "No feature has a target size, so there is nothing to compensate."
        elif scene.instance.current_compensations or scene.instance.current_corrections:
            yield "Change nothing: keep the compensation that the parts were built with."
        else:
            yield "Do not compensate: keep the model at its nominal sizes."
        if row.HasField("min_ppk"):
            yield f"The lowest Ppk is {row.min_ppk:.3f}, at {row.worst_feature_id}."
        return
    if row.model != pb.MODEL_NONE:
        given = next(each for each in scene.shown.plan.compensations if each.treatment_id in (name, ""))
        yield f"Compensate{', in total,' if scene.instance.current_compensations else ''} for {_errors(given)}."
    yield from _single_features(scene, row)
    if row.off_target_mm:
        what = "error" if math.isclose(row.off_target_mm, row.rms_mm) else "distance from the targets"
        unseen = f", and to be {row.leave_one_out_rms_mm:.4f} mm on a feature that the fit has not seen"
        yield (
            f"The RMS {what} is predicted to go from {row.off_target_mm:.4f} to {row.predicted_off_target_mm:.4f} mm"
            f"{unseen if len(scene.instance.features) > 1 and not row.corrected_count else ''}."
        )
    if row.HasField("min_ppk"):
        yield (
            f"The lowest Ppk is predicted to go from {row.min_ppk:.3f} to {row.predicted_min_ppk:.3f}, "
            f"at {row.predicted_worst_feature_id}."
        )
    if row.outside_part_count or row.predicted_outside_part_count:
        yield f"Of these parts, {row.predicted_outside_part_count or 'none'} would then have been outside."
    yield "Confirm that with a build."


def _single_features(scene: Scene[pb.Instance, pb.Solution], row: pb.TreatmentReport) -> Iterator[str]:
    """The sizes to command, where a feature stands alone or has a new correction of its own."""
    predictions, measured = _own(scene.shown.report.predictions, row), _own(scene.shown.report.features, row)
    alone = [each.feature_id for each in measured if each.HasField("target_mm")]
    if row.corrected_count:
        before, after = (
            {each.feature_id: each.correction_mm for each in rows if each.treatment_id in (row.treatment_id, "")}
            for rows in (scene.instance.current_corrections, scene.shown.plan.corrections)
        )
        alone = [name for name, value in after.items() if value != before.get(name, 0)]
        yield f"Correct {count(row.corrected_count, 'feature')} alone."
    elif len(alone) > 1:
        return
    named = set(alone[:_MOST_NAMED])
    for now, then in zip(measured, predictions, strict=True):
        if now.feature_id in named:
            move = then.predicted_error_mm - now.error_mm
            action = f"Take {-move:.4g} mm off" if move < 0 else f"Add {move:.4g} mm to"
            yield f"{action} {now.feature_id}: make it {then.commanded_mm:.7g} mm in the model."


def _passed_over(report: pb.Report, row: pb.TreatmentReport) -> Iterator[str]:
    fits = [each for each in report.models if each.treatment_id == row.treatment_id and not each.skipped]
    lowest = min(fits, key=lambda each: each.leave_one_out_rms_mm)
    selected = next(each for each in fits if each.selected)
    if lowest.leave_one_out_rms_mm < selected.leave_one_out_rms_mm * (1 - 1e-3) and row.model == selected.model:
        name = pb.Model.Name(lowest.model).removeprefix("MODEL_").lower()
        yield (
            f"The model {name} has a lower leave-one-out RMS, {lowest.leave_one_out_rms_mm:.4f} mm, but the goal "
            "passes it over; set goal.model to take it."
        )


def _errors(given: pb.Compensation) -> str:
    along = {"x": given.scale_x, "y": given.scale_y, "z": given.scale_z}
    parts = []
    if any(along.values()):
        scales = ", ".join(f"{given.scale + value:+.3%} along {axis}" for axis, value in along.items() if value)
        others = f", {given.scale:+.3%} otherwise" if given.scale and not all(along.values()) else ""
        parts.append(f"scale errors of {scales}{others}")
    elif given.scale:
        parts.append(f"a scale error of {given.scale:+.3%}")
    if given.offset_mm:
        parts.append(f"a size offset of {given.offset_mm:+.4f} mm ({given.offset_mm / 2:+.4f} mm on each wall)")
    return " and ".join(parts) or "nothing"


def _features(report: pb.Report, row: pb.TreatmentReport) -> Iterator[str]:
    wide = [each.feature_id for each in _own(report.features, row) if each.HasField("pp") and each.pp < 1]
    if wide:
        yield f"No compensation cures scatter, and that of {first_few(wide, _MOST_NAMED)} is wider than the tolerance."
    # One that the plan brings into line needs no correction of its own.
    odd = [
        each
        for each in report.outliers
        if each.treatment_id == row.treatment_id
        and abs(each.further_correction_mm) > max(row.predicted_off_target_mm, 1e-6 * row.off_target_mm)
    ]
    for each in sorted(odd, key=lambda each: -abs(each.further_correction_mm))[:_MOST_NAMED]:
        yield (
            f"{each.feature_id} is an outlier: measure it again and, if that agrees, correct it alone by "
            f"{each.further_correction_mm:+.3g} mm."
        )


def _scans(report: pb.Report) -> Iterator[str]:
    for scan in report.scans[:_MOST_NAMED]:
        cut = f"{count(scan.cut_off_count, 'point')} cut off"
        if scan.point_count:
            yield (
                f"The scan {scan.scan_id} runs from {scan.min_mm:+.3f} to {scan.max_mm:+.3f} mm and deviates by "
                f"{scan.mean_absolute_mm:.4f} mm on average, with {cut}."
            )
        else:
            yield f"The scan {scan.scan_id} has no point to judge, with {cut}."


def confidence_of(request: pb.BootstrapRequest) -> str:
    return f"{100 * (request.confidence or 0.95):.4g}%"


def describe_bootstrap(request: pb.BootstrapRequest, response: pb.BootstrapResponse) -> list[str]:
    if not response.replicate_count:
        return ["The request is valid." if request.options.validate_only else "No replicate was made in time."]
    replicates = count(response.replicate_count, "replicate")
    row = next((row for row in response.treatment_intervals if row.treatment_id == response.treatment_id), None)
    if row is None:
        some = percent(sum(each.best_share for each in response.treatment_intervals))
        return ["No treatment reaches the required Ppk.", f"One did in {some} of {replicates}."]
    if len(response.treatment_intervals) > 1:
        said = [f"{row.treatment_id} is the best treatment, and stays so in {percent(row.best_share)} of {replicates}."]
    else:
        said = [f"{row.treatment_id} was resampled in {replicates}."]
    if (ppk := row.predicted_min_ppk).HasField("value"):
        said.append(
            f"Its lowest Ppk after compensation is {ppk.value:.2f}, with a {confidence_of(request)} interval "
            f"from {ppk.low:.2f} to {ppk.high:.2f}."
        )
    if row.HasField("qualifying_share"):
        said.append(f"It reaches the required Ppk in {percent(row.qualifying_share)} of the replicates.")
        if ppk.low < request.goal.required_ppk:
            said.append("These parts do not yet prove that it does: the interval starts below the required Ppk.")
    return [*said, "The intervals assume normal scatter, as Ppk does."]
