"""A response study of turning."""

from plantopt.api.turning.v1 import turning_pb2
from plantopt.problems.turning.examples import DESIGN_EXAMPLES, EXAMPLES, FIT_EXAMPLES
from plantopt.response_study.declaration import problem_of

PROBLEM = problem_of(
    "turning",
    "From trial cuts to a speed, feed and depth that keep force, roughness and tool life in limits",
    turning_pb2,
    EXAMPLES,
    FIT_EXAMPLES,
    DESIGN_EXAMPLES,
)
