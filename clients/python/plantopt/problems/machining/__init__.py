"""A response study of plasma cutting, EDM or any other process with several responses to trade."""

from plantopt.api.machining.v1 import machining_pb2
from plantopt.problems.machining.examples import DESIGN_EXAMPLES, EXAMPLES, FIT_EXAMPLES
from plantopt.response_study.declaration import problem_of

PROBLEM = problem_of(
    "machining",
    "From trial runs to machine settings that trade removal rate against wear and accuracy",
    machining_pb2,
    EXAMPLES,
    FIT_EXAMPLES,
    DESIGN_EXAMPLES,
)
