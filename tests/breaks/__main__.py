"""Breaks each rule of each checker in turn, and fails unless some test then fails: `python -m tests.breaks`.

The tests of the rules run once as they are. Then each rule is silenced, and the tests that met it run again.
"""

import os
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

from plantopt.problems import PROBLEMS
from tests.breaks import silence
from tests.contract.cases import cases_of
from tests.servers import Server

TESTS = Path(__file__).parents[1]
STUDIES = ("machining", "turning", "hydroforming")
FILES = ("**/test_*rules.py", "**/test_judging.py", *(f"problems/{name}/test_*.py" for name in STUDIES))


def declared_rules():
    checkers = {name: "response_study" if name in STUDIES else name.replace("-", "_") for name in PROBLEMS}
    return {f"{checker}:{rule}" for name, checker in checkers.items() for rule in cases_of(name).rules}


class Breaker:
    def __init__(self, folder):
        self._silenced, self._found = folder / "silenced", folder / "found"
        self._silenced.write_text("")
        self.complaints = ["the tests did not run"]

    def _passes(self, item):
        self._found.write_text("")
        # With the session as what comes next, its server stays up.
        return not any(report.failed for report in runtestprotocol(item, log=False, nextitem=item.session))

    def pytest_runtestloop(self, session):
        meeting, self.complaints = defaultdict(list), []
        for item in session.items:
            if not self._passes(item):
                self.complaints.append(f"{item.nodeid} fails as it is")
                continue
            for rule in set(self._found.read_text().split()):
                meeting[rule].append(item)
        rules = declared_rules()
        self.complaints += [f"{rule} is missing from its cases.py" for rule in meeting.keys() - rules]
        for rule in sorted(rules):
            self._silenced.write_text(rule)
            if catcher := next((item for item in meeting[rule] if not self._passes(item)), None):
                print(f"{rule:<48} caught by {catcher.path.name}::{catcher.name}"[:120])
            else:
                self.complaints.append(f"no test notices a break of {rule}")
        print(f"{len(rules)} rules were broken; {len(self.complaints)} complaints")
        return True


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ[silence.FOLDER_VARIABLE] = folder
        silence.install()
        Server.module = silence.__name__
        breaker = Breaker(Path(folder))
        pytest.main(["-q", "--tb=no", *sorted({str(path) for each in FILES for path in TESTS.glob(each)})], [breaker])
    sys.exit("\n".join(breaker.complaints) or 0)
