"""A response study of the pressure that forms a pair of welded sheets."""

from plantopt.api.hydroforming.v1 import hydroforming_pb2
from plantopt.problems.hydroforming.examples import DESIGN_EXAMPLES, EXAMPLES, FIT_EXAMPLES
from plantopt.problems.hydroforming.forms import FORMS
from plantopt.response_study.declaration import problem_of

PROBLEM = problem_of(
    "hydroforming",
    "From forming trials to the pressure for a blank, or the blanks that a pressure suits",
    hydroforming_pb2,
    EXAMPLES,
    FIT_EXAMPLES,
    DESIGN_EXAMPLES,
    FORMS,
)
