"""A synthetic line of the common size. The server compiles its shape as it starts."""

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.problems.robotic_line.generate import synthetic_line
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.problems.robotic_line.instance.read import read


def requests() -> list[api.SolveRequest]:
    return [api.SolveRequest(instance=synthetic_line(many_models=True, high_profit=True, seed=0))]


def small_line() -> Line:
    return read(synthetic_line(many_models=False, high_profit=False, seed=0), api.Goal())
