"""A problem's own output formats, through the command's outputs."""

import dataclasses

import pytest

from plantopt import InvalidInputError, NotInstalledError
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.cli.arguments import parse
from plantopt.cli.outputs import Outputs
from plantopt.problem import Format
from plantopt.problems.distributed_scheduling import PROBLEM
from plantopt.result import Result
from tests.client.shops import final, two_jobs

FORMATS = {
    ".job": Format("a job list", lambda scene: "".join(row.job_id for row in scene.shown.plan.operations).encode()),
    ".cad": Format("a drawing", lambda _: b"", needs="no_such_package"),
}
WITH_FORMATS = dataclasses.replace(PROBLEM, formats=FORMATS)


def outputs(*flags, problem=WITH_FORMATS):
    return Outputs(problem, parse(["solve", PROBLEM.name, "--example", "case1", "--json", *map(str, flags)]), None)


@pytest.mark.parametrize("flag", ["--out", "--picture"])
def test_it_is_written_if_there_is_a_plan(flag, tmp_path, capsys):
    path = tmp_path / "plan.JOB"
    outputs(flag, path).deliver(Result(WITH_FORMATS, two_jobs(), pb.SolveResponse()))
    assert not path.exists() and "was not written" in capsys.readouterr().err
    outputs(flag, path).deliver(Result(WITH_FORMATS, two_jobs(), final(9)))
    assert path.read_bytes() == b"AABB"


def test_what_cannot_be_written_is_refused_before_the_solve(tmp_path):
    with pytest.raises(InvalidInputError, match="there is no folder"):
        outputs("--out", tmp_path / "absent" / "plan.job")
    with pytest.raises(InvalidInputError, match=r"must be a \.json"):
        outputs("--out", tmp_path / "plan.job", problem=PROBLEM)
    with pytest.raises(InvalidInputError, match=r"\.png or \.job"):
        outputs("--picture", tmp_path / "plan.gif")
    with pytest.raises(NotInstalledError, match="a drawing needs no_such_package"):
        outputs("--out", tmp_path / "plan.cad")
