"""What the server knows of this problem."""

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.pfmea import fitness, warm_up
from plantopt_kernels.problems.pfmea.check.rows import adopt
from plantopt_kernels.problems.pfmea.frontier import check_with_frontier
from plantopt_kernels.problems.pfmea.instance.read import read
from plantopt_kernels.problems.pfmea.solve import METHODS, ranking
from plantopt_kernels.problems.pfmea.what_if.curve import curve
from plantopt_kernels.problems.pfmea.what_if.revisions import compare
from plantopt_kernels.problems.pfmea.what_if.stability import sample_work, stability

PROBLEM = Problem(
    name="pfmea",
    service=api.DESCRIPTOR.services_by_name["PfmeaService"],
    read=read,
    check=check_with_frontier,
    adopt=adopt,
    methods=METHODS,
    encode=fitness.encode,
    decoder=fitness.decoder,
    warm_up=warm_up.requests,
    search_work=sample_work,
    ranking=ranking,
    warnings=lambda sheet: sheet.notices,
    extra_rpcs={"Curve": curve, "Stability": stability, "Compare": compare},
)
