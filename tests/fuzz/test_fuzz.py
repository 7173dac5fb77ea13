"""The quick, seeded fuzz. `make fuzz` is the long one."""

import pytest

from plantopt.keys import digest_of, parse_keys
from plantopt.problems import PROBLEMS
from tests.fuzz.calls import fuzz_calls
from tests.fuzz.files import fuzz_files
from tests.fuzz.mutations import for_each, spoiled_text


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_spoiled_request_gets_an_answer_or_invalid_argument(server, name):
    findings = fuzz_calls(server, PROBLEMS[name], count=40, seed=0, seconds=0.05, quick=True)
    assert not findings.failures and findings.outcomes["answer"] and findings.outcomes["refused"]


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_spoiled_file_is_read_or_refused(name, tmp_path):
    assert not fuzz_files(PROBLEMS[name], tmp_path, count=20, seed=0)


def test_a_spoiled_keys_file_is_read_or_refused_without_being_quoted():
    def read(content):
        try:
            assert all(len(digest) == 71 for digest in parse_keys(content))
        except ValueError as error:
            assert str(error).startswith("line ") and "north" not in str(error)

    for_each(spoiled_text(f"# keys\nnorth {digest_of('a')}\nsouth {digest_of('b')}  # new\n"), 200, 0, read)
