"""What the server knows of this problem."""

from plantopt.api.hydroforming.v1 import hydroforming_pb2
from plantopt_kernels.problems.hydroforming.press import extend, read_stock
from plantopt_kernels.response_study.definition import problem_of
from plantopt_kernels.response_study.study import Process

PROBLEM = problem_of("hydroforming", Process(hydroforming_pb2, stock=read_stock, extend=extend))
