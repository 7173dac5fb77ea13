import pytest

from tests.response_study.commands import command_on


@pytest.fixture
def run(server, capsys):
    return command_on(server, capsys)
