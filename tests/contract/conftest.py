import pytest

from plantopt.problems import PROBLEMS
from tests.contract.cases import cases_of


@pytest.fixture(params=list(PROBLEMS))
def problem(request):
    return PROBLEMS[request.param]


@pytest.fixture
def cases(problem):
    return cases_of(problem.name)
