"""What the server knows of this problem."""

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.bulk_port import fitness, warm_up
from plantopt_kernels.problems.bulk_port.check import checker, rows
from plantopt_kernels.problems.bulk_port.instance.read import read
from plantopt_kernels.problems.bulk_port.methods import METHODS, ranking
from plantopt_kernels.problems.bulk_port.moves import ANNEALER
from plantopt_kernels.problems.bulk_port.paper import swarm
from plantopt_kernels.problems.bulk_port.solve import splicing
from plantopt_kernels.problems.bulk_port.solve.relaxation import ASCENT
from plantopt_kernels.problems.bulk_port.what_if.comparison import compare
from plantopt_kernels.problems.bulk_port.what_if.delays import simulate

PROBLEM = Problem(
    name="bulk-port",
    service=api.DESCRIPTOR.services_by_name["BulkPortService"],
    read=read,
    check=checker.check,
    adopt=rows.adopt,
    methods=METHODS,
    encode=fitness.encode,
    decoder=fitness.decoder,
    warm_up=warm_up.requests,
    search_work=lambda *shape: [splicing.sample_work(*shape), *swarm.sample_work(*shape)],
    native_steps=(ANNEALER.step, ASCENT),
    ranking=ranking,
    warnings=lambda port: port.notices,
    extra_rpcs={"Compare": compare, "Simulate": simulate},
)
