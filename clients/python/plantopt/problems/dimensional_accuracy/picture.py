"""Each feature's error with ±3S over its tolerance, as measured and as predicted; a panel a treatment, then scans."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as pb
from plantopt.problem import Scene
from plantopt.problems.dimensional_accuracy.description import changes_something
from plantopt.problems.dimensional_accuracy.scan_picture import draw_scan
from plantopt.report.charts import draw_boxes, number_ticks
from plantopt.report.style import FAULT, GRID, MUTED, PROPOSAL, TODAY
from plantopt.text import printable

_MOST_TREATMENTS = 6
_MOST_SCANS = 2
_MOST_FEATURES = 60


def draw(figure: Figure, scene: Scene[pb.Instance, pb.Solution]) -> None:
    report = scene.shown.report
    best_first = sorted(
        report.treatments,
        key=lambda row: (row.treatment_id != report.treatment_id, -row.predicted_min_ppk, row.leave_one_out_rms_mm),
    )
    rows, scans = best_first[:_MOST_TREATMENTS], [scan for scan in report.scans if scan.point_count][:_MOST_SCANS]
    figure.set_size_inches(10, 1.6 + 2.3 * len(rows) + 2.6 * len(scans))
    grid, shown = figure.add_gridspec(len(rows) + len(scans), 1), _shown_features(scene)
    panels = [figure.add_subplot(grid[place]) for place in range(len(rows))]
    for axes, row in zip(panels, rows, strict=True):
        _draw_errors(axes, scene, row, shown)
    # One scale for all, so that treatments can be compared by eye.
    limits = [end for axes in panels for end in axes.get_ylim()]
    for axes in panels:
        _draw_tolerances(axes, [report.features[number] for number in shown], min(limits), max(limits))
    for place, scan in enumerate(scans, len(rows)):
        draw_scan(figure, grid[place], scene.instance, scan)

    cuts = [
        f"the {len(some):,} {what} of {len(whole):,}"
        for some, whole, what in (
            (shown, scene.instance.features, "worst features"),
            (rows, report.treatments, "best treatments"),
            (scans, report.scans, "first scans"),
        )
        if len(some) < len(whole)
    ]
    title = printable(scene.instance.name, 70) or "Dimensional accuracy"
    figure.suptitle(title + (f"\nShowing {', '.join(cuts)}" if cuts else ""), x=0.01, ha="left")
    _legend(figure, scene, rows)


def _shown_features(scene: Scene[pb.Instance, pb.Solution]) -> list[int]:
    report = scene.shown.report
    rows = [row for row in report.predictions if row.treatment_id == report.treatment_id]
    badness = [
        (row.predicted_ppk if row.HasField("predicted_ppk") else np.inf, -abs(row.predicted_error_mm)) for row in rows
    ]
    return sorted(sorted(range(len(rows)), key=badness.__getitem__)[:_MOST_FEATURES])


def _draw_errors(axes: Axes, scene: Scene[pb.Instance, pb.Solution], row: pb.TreatmentReport, shown: list[int]) -> None:
    report, changed = scene.shown.report, changes_something(row)
    first = list(report.treatments).index(row) * len(scene.instance.features)
    measured = [report.features[first + number] for number in shown]
    places, whiskers = np.arange(len(shown)) - 0.15 * changed, [3 * each.sd_mm for each in measured]
    size = 4.5 if len(shown) < 30 else 3
    errors = np.array([each.error_mm for each in measured])
    axes.errorbar(places, errors, whiskers, fmt="o", color=TODAY, ms=size, elinewidth=1, capsize=size / 2)
    if changed:
        predicted = [report.predictions[first + number].predicted_error_mm for number in shown]
        axes.errorbar(
            places + 0.3, predicted, whiskers, fmt="s", color=PROPOSAL, ms=size, elinewidth=1, capsize=size / 2
        )
    odd = [each.outlier for each in measured]
    axes.plot(places[odd], errors[odd], "o", ms=3 * size, mfc="none", mec=FAULT)
    axes.axhline(0, color=MUTED, lw=0.6, zorder=0.9)
    axes.update_datalim([(0, 1.1 * end) for each in measured for end in _band(each, 0, 0)])
    axes.autoscale_view()

    names = [printable(each.feature_id, 14) for each in measured]
    axes.set_xticks(range(len(names)), names, rotation=90 * (len(names) * max(map(len, names)) > 90), size=8)
    axes.set(xlim=(-0.6, len(names) - 0.4), ylabel="Error (mm)")
    number_ticks(axes.yaxis)
    chosen = " (chosen)" if row.treatment_id == report.treatment_id and len(report.treatments) > 1 else ""
    axes.set_title(printable(row.treatment_id, 30) + chosen)
    name, before, after = (
        ("Lowest Ppk", row.min_ppk, row.predicted_min_ppk)
        if row.HasField("min_ppk")
        else ("RMS in mm", row.off_target_mm, row.predicted_off_target_mm)
    )
    then = f", {after:.3f} predicted" if changed else "; no new compensation"
    axes.set_title(f"{name}: {before:.3f} measured{then}", loc="right", size=9, weight="normal")


def _band(row: pb.FeatureReport, bottom: float, top: float) -> tuple[float, float]:
    """The limits as deviations. A side with no limit runs to the edge."""
    nominal = row.mean_mm - row.error_mm
    return (
        row.lower_limit_mm - nominal if row.HasField("lower_limit_mm") else bottom,
        row.upper_limit_mm - nominal if row.HasField("upper_limit_mm") else top,
    )


def _draw_tolerances(axes: Axes, features: list[pb.FeatureReport], bottom: float, top: float) -> None:
    boxes = [
        (place - 0.45, place + 0.45, *_band(each, bottom, top))
        for place, each in enumerate(features)
        if each.HasField("in_tolerance")
    ]
    draw_boxes(axes, boxes, facecolor=GRID, linewidth=0, zorder=0.5)
    axes.set_ylim(bottom, top)


def _legend(figure: Figure, scene: Scene[pb.Instance, pb.Solution], rows: list[pb.TreatmentReport]) -> None:
    keys: list[Line2D | Patch] = [Line2D([], [], marker="o", color=TODAY, ls="", label="Measured mean ± 3S")]
    if any(map(changes_something, rows)):
        keys.append(Line2D([], [], marker="s", color=PROPOSAL, ls="", label="Predicted after compensation"))
    if any(each.HasField("in_tolerance") for each in scene.shown.report.features):
        keys.append(Patch(color=GRID, label="Tolerance"))
    if any(row.HasField("rms_without_outliers_mm") for row in rows):
        keys.append(Line2D([], [], marker="o", ms=11, mfc="none", mec=FAULT, ls="", label="Outlier"))
    figure.legend(handles=keys, loc="outside lower center", ncols=4)
