"""What the server knows of this problem."""

from plantopt.api.turning.v1 import turning_pb2
from plantopt_kernels.problems.turning.economics import ceilings, extend
from plantopt_kernels.response_study.definition import problem_of
from plantopt_kernels.response_study.study import Process

PROBLEM = problem_of("turning", Process(turning_pb2, extend=extend, ceilings=ceilings))
