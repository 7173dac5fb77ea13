"""What the server knows of this problem."""

from plantopt.api.machining.v1 import machining_pb2
from plantopt_kernels.problems.machining.measurements import readings
from plantopt_kernels.response_study.definition import problem_of
from plantopt_kernels.response_study.study import Process

PROBLEM = problem_of("machining", Process(machining_pb2, readings=readings))
