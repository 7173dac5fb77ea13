"""A scan's deviations as a histogram and, where its points have positions, as a colour map."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as pb
from plantopt.readable import count
from plantopt.report.style import TODAY
from plantopt.text import printable

_MOST_CELLS = 120


def draw_scan(figure: Figure, place: SubplotSpec, instance: pb.Instance, scan: pb.ScanReport) -> None:
    own = (row for row in instance.scan_points if row.scan_id in (scan.scan_id, ""))
    values = (cell for row in own for cell in (row.deviation_mm, row.x_mm, row.y_mm, row.z_mm))
    points = np.fromiter(values, np.float64).reshape(-1, 4)
    points = points[(scan.min_mm <= points[:, 0]) & (points[:, 0] <= scan.max_mm)]
    deviations, positions = points[:, 0], points[:, 1:]
    extents = np.ptp(positions, axis=0)
    has_map = np.count_nonzero(extents) > 1
    grid = place.subgridspec(1, 1 + int(has_map))
    axes = figure.add_subplot(grid[0], xlabel="Deviation (mm)", ylabel="Points")
    axes.set_title(f"Scan {printable(scan.scan_id, 24)}, {count(scan.cut_off_count, 'point')} cut off")
    axes.hist(deviations, bins=int(np.clip(len(deviations) ** 0.5, 5, 60)), color=TODAY)
    if not has_map:
        return
    # Seen along the axis in which the part is thinnest.
    across, up = sorted(np.argsort(extents)[1:])
    cells = int(np.clip(round(len(points) ** 0.5), 2, _MOST_CELLS))
    counts, xs, ys = np.histogram2d(positions[:, across], positions[:, up], cells)
    sums = np.histogram2d(positions[:, across], positions[:, up], cells, weights=deviations)[0]
    axes = figure.add_subplot(grid[1], xlabel=f"{'xyz'[across]} (mm)", ylabel=f"{'xyz'[up]} (mm)", facecolor="0.75")
    means, most = sums / np.where(counts > 0, counts, np.nan), np.abs(deviations).max() or 1
    extent = (xs[0], xs[-1], ys[0], ys[-1])
    image = axes.imshow(
        means.T, "RdBu_r", vmin=-most, vmax=most, origin="lower", extent=extent, interpolation="nearest"
    )
    figure.colorbar(image, ax=axes, label="Mean deviation (mm)")
