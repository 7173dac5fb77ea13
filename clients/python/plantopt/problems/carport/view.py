"""A frame in parallel projection. A plane frame is seen square on."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from plantopt.api.carport.v1 import carport_pb2 as pb
from plantopt.report.style import INK, MUTED

Points = NDArray[np.float64]

_TURN, _TILT = np.radians([-34, 21])


class View:
    def __init__(self, instance: pb.Instance) -> None:
        self._nodes = instance.nodes
        self.xyz = {node.id: np.array([node.x_m, node.y_m, node.z_m]) for node in instance.nodes}
        # [member, end, axis]
        self.ends = np.array([[self.xyz[row.from_node_id], self.xyz[row.to_node_id]] for row in instance.members])
        self.extent = np.ptp(self.ends, axis=(0, 1))
        right = np.array([np.cos(_TURN), -np.sin(_TURN), 0])
        up = np.array([np.sin(_TURN) * np.sin(_TILT), np.cos(_TURN) * np.sin(_TILT), np.cos(_TILT)])
        # A level frame is loaded across its plane, so it keeps the oblique view.
        flat = np.flatnonzero(self.extent[:2] < 1e-6 * self.extent.max())
        self._screen = np.array([np.eye(3)[1 - flat[-1]], [0, 0, 1]] if len(flat) else [right, up])
        self.line_width = float(np.clip(22 / np.sqrt(len(self.ends)), 0.8, 3.6))

    def project(self, points: Points) -> Points:
        return np.asarray(points @ self._screen.T)

    def height_for(self, width: float) -> float:
        across, up = np.ptp(self.project(self.ends), axis=(0, 1))
        return float(np.clip(width * up / max(across, 1e-9), 2.6, 5.6))

    def draw_members(self, axes: Axes, colours: Any) -> None:
        """The far ones first."""
        order = np.argsort(self.ends.mean(axis=1) @ np.cross(*self._screen), kind="stable")
        lines = list(self.project(self.ends[order]))
        axes.add_collection(
            LineCollection(lines, colors=np.array(colours)[order], lw=self.line_width, capstyle="round")
        )

    def finish(self, axes: Axes) -> None:
        """The supports, the directions of the axes and the overall size."""
        for held, marker in ((range(3, 6), "^"), ((6,), "s"), ((1, 2), "o")):
            points = [self.xyz[node.id] for node in self._nodes if self._held_count(node) in held]
            if points:
                look: dict[str, Any] = {"color": INK, "markersize": 2 + 1.4 * self.line_width, "linestyle": ""}
                axes.plot(*self.project(np.array(points)).T, marker=marker, zorder=3, **look)
        axes.set_aspect("equal", adjustable="datalim")
        # Leaves the lower left corner to the arrows.
        low, size = self.project(self.ends).min(axis=(0, 1)), np.ptp(self.project(self.ends), axis=(0, 1))
        axes.update_datalim([low - (0.1 * size.max() if not self._screen.any(axis=0).all() else 0)])
        axes.autoscale()
        axes.margins(0.06)
        axes.set_axis_off()
        for name, direction, size in zip("XYZ", self._screen.T, self.extent, strict=True):
            if direction.any():
                axes.annotate(
                    f"{name} {size:,.3g} m" if size else name,
                    (0.02, 0.05),
                    tuple(30 * direction),
                    xycoords="axes fraction",
                    textcoords="offset points",
                    arrowprops={
                        "arrowstyle": "<-",
                        "color": MUTED,
                        "lw": 0.7,
                        "shrinkA": 1,
                        "shrinkB": 0,
                        "relpos": (0.5 * (not direction[0]), 0.5),
                    },
                    ha="left" if direction[0] else "center",
                    va="center",
                    color=MUTED,
                    size=7.5,
                )

    def _held_count(self, node: pb.Node) -> int:
        """A restraint that only keeps a plane frame in its plane is not drawn."""
        held = {*node.restraints, *range(1, 1 + 3 * node.support)}
        return len(held) if any(freedom <= 3 and self._screen[:, freedom - 1].any() for freedom in held) else 0
