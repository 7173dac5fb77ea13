"""The residual plots of a fit."""

from statistics import NormalDist

from matplotlib.figure import Figure

from plantopt.api.autoclave.v1 import autoclave_pb2 as pb
from plantopt.problems.autoclave.description import FIT_NAMES
from plantopt.report.charts import number_ticks
from plantopt.report.style import INK, MUTED, PROPOSAL, TODAY

_MOST_DOTS = 3000


def draw(figure: Figure, _request: pb.FitRequest, response: pb.FitResponse) -> None:
    figure.set_size_inches(10, 6.6)
    by_fit, normal, by_order, by_area = (figure.add_subplot(2, 2, place) for place in range(1, 5))
    stride = 1 + len(response.residuals) // _MOST_DOTS
    rows = response.residuals[::stride]
    residuals = [row.measured_minutes - row.fitted_minutes for row in rows]
    quantiles = [NormalDist().inv_cdf((rank + 0.5) / len(rows)) for rank in range(len(rows))]
    plots = (
        (by_fit, [row.fitted_minutes for row in rows], residuals, "Fitted time (min)"),
        (normal, quantiles, sorted(residuals), "Normal quantile"),
        (by_order, range(1, len(response.residuals) + 1, stride), residuals, "Reading, in the history's order"),
    )
    for axes, xs, ys, name in plots:
        axes.plot(xs, ys, "o", color=PROPOSAL, markersize=2.5, markeredgewidth=0, alpha=0.6)
        slope = (sum(each**2 for each in ys) / max(len(ys), 1)) ** 0.5 if axes is normal else 0
        axes.axline((0, 0), slope=slope, color=MUTED, linewidth=0.8) if slope else axes.axhline(0, color=MUTED, lw=0.8)
        axes.set(xlabel=name, ylabel="Measured less fitted (min)")

    fits = response.area_fits
    tested = [row for row in fits if row.HasField("held_out_rmse_minutes")]
    by_area.bar(
        [row.area - 0.2 for row in fits], [row.residual_minutes for row in fits], 0.4, color=PROPOSAL, label="S"
    )
    errors = [row.held_out_rmse_minutes for row in tested]
    by_area.bar([row.area + 0.2 for row in tested], errors, 0.4, color=TODAY, label="RMSE on held-out runs")
    by_area.set(xlabel="Area", ylabel="Minutes")
    by_area.set_xticks([row.area for row in fits]) if len(fits) <= 20 else number_ticks(by_area.xaxis)
    by_area.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, borderaxespad=0)
    title = f"Residuals of {FIT_NAMES.get(response.method, 'the model')}{f', one in {stride}' * (stride > 1)}"
    figure.suptitle(title, x=0.01, ha="left", size=10.5, weight="bold", color=INK)
