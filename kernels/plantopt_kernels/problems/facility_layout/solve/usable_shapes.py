"""Keeps departments without a rule of shape compact, but never at the price of finding no layout."""

import math
from collections.abc import Callable
from dataclasses import replace

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.notices import warning
from plantopt_kernels.problems.facility_layout.instance.site import USUAL_RATIO, Site
from plantopt_kernels.problems.facility_layout.solve.incumbents import Layouts
from plantopt_kernels.runtime.run import Run

_WIDER_RATIOS = (2 * USUAL_RATIO, 5 * USUAL_RATIO, math.inf)


def with_usable_shapes(search: Callable[[Layouts], None]) -> Callable[[Site, api.Plan | None, Run], None]:
    """A method that searches again with longer shapes, and at last with any, while it finds no layout."""

    def method(site: Site, start: api.Plan | None, run: Run) -> None:
        with Layouts(site, start, run) as layouts:
            search(layouts)
        for ratio in _WIDER_RATIOS if site.may_lack_room else ():
            if layouts.is_feasible:
                break
            if ratio == math.inf or not run.stopped:
                with Layouts(replace(site, assumed_ratio=ratio), start, run) as layouts:
                    search(layouts)
        if layouts.is_feasible and layouts.site is not site:
            text = f"No layout was found with every department at most {USUAL_RATIO:g} times as long as wide."
            run.pool.warn(warning("shapes_widened", text, site.named(site.is_shape_assumed)))

    return method
