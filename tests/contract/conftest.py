import pytest

from plantopt import Client
from plantopt.problems import PROBLEMS
from tests.contract.cases import cases_of


@pytest.fixture(scope="session")
def client(server):
    with Client(server.address) as connected:
        yield connected


@pytest.fixture(params=list(PROBLEMS))
def problem(request):
    return PROBLEMS[request.param]


@pytest.fixture
def cases(problem):
    return cases_of(problem.name)
