"""What the server knows of this problem."""

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.facility_layout import fitness, slicing, warm_up
from plantopt_kernels.problems.facility_layout.check.checker import check
from plantopt_kernels.problems.facility_layout.check.difference import compare, difference
from plantopt_kernels.problems.facility_layout.instance.read import read
from plantopt_kernels.problems.facility_layout.instance.site import Site
from plantopt_kernels.problems.facility_layout.paper import methods as paper
from plantopt_kernels.problems.facility_layout.solve.basin_hopping import moves as hopping
from plantopt_kernels.problems.facility_layout.solve.construct import adopt
from plantopt_kernels.problems.facility_layout.solve.hybrid import hybrid
from plantopt_kernels.problems.facility_layout.solve.slicing_tree import moves as trees
from plantopt_kernels.problems.facility_layout.solve.usable_shapes import with_usable_shapes
from plantopt_kernels.runtime.solution_pool import Ranking

_SEARCHES = {"hybrid": hybrid, "zone": paper.zone, "zone-lp": paper.zone_lp, "annealing": paper.annealing}


def _ranking(site: Site) -> Ranking:
    return Ranking(alike=lambda one, other: difference(site, one, other) < site.goal.min_difference, resolution=0)


PROBLEM = Problem(
    name="facility-layout",
    service=api.DESCRIPTOR.services_by_name["FacilityLayoutService"],
    read=read,
    check=check,
    adopt=adopt,
    methods={name: with_usable_shapes(search) for name, search in _SEARCHES.items()},
    encode=fitness.encode,
    decoder=slicing.decoder,
    warm_up=warm_up.requests,
    native_steps=(trees.ANNEALER.step, hopping.ANNEALER.step),
    ranking=_ranking,
    warnings=lambda site: site.notices,
    compare=compare,
)
