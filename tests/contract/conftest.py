import pytest

from plantopt.problems import PROBLEMS
from plantopt_kernels.registry import all_problems
from tests.contract.cases import cases_of


@pytest.fixture(params=list(PROBLEMS))
def problem(request):
    return PROBLEMS[request.param]


@pytest.fixture
def cases(problem):
    return cases_of(problem.name)


@pytest.fixture
def served(problem):
    return next(each for each in all_problems() if each.name == problem.name)
