"""What texts, related materials and long ids may cost."""

import pytest

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.problems.process_selection.definition import PROBLEM
from plantopt_kernels.problems.process_selection.instance import attributes, read
from plantopt_kernels.validation import InvalidInput
from tests.problems.process_selection.costly import past_limits, worded


def test_each_text_is_split_once_however_many_queries_ask(monkeypatch):
    request, name_key, calls = worded(50, 40, 5), attributes.name_key, []
    monkeypatch.setattr(attributes, "name_key", lambda word: calls.append(word) or name_key(word))
    rankings = PROBLEM.read(request.instance, request.goal).rankings
    assert len(calls) == (50 + 40) * 5
    texts = [set(row.text.split("|")) for row in request.instance.values]
    for asked, ranking in zip(request.instance.requirements, rankings, strict=True):
        wanted = set(asked.text.split("|"))
        assert ranking.scores == pytest.approx(
            sorted((len(has & wanted) / len(has | wanted) for has in texts), reverse=True)
        )


def test_a_long_text_counts_as_several_comparisons(monkeypatch):
    monkeypatch.setattr(read, "MAX_COMPARISONS", 100)
    short, long = worded(10, 10, 16), worded(10, 10, 17)
    PROBLEM.read(short.instance, short.goal)
    with pytest.raises(InvalidInput, match="make 200 comparisons"):
        PROBLEM.read(long.instance, long.goal)


def test_a_report_that_would_repeat_too_many_bytes_is_refused():
    request = past_limits()["Solve/listed bytes"]()
    with pytest.raises(InvalidInput, match=r"goal\.top_case_count: would list .* bytes"):
        PROBLEM.read(request.instance, request.goal)


def test_a_report_names_at_most_100_related_materials():
    request = worded(150, 1, 1)
    plan = api.Plan(choices=[{"query_id": "0", "case_id": "0"}])
    (pool,) = PROBLEM.check(PROBLEM.read(request.instance, request.goal), plan).report.pools
    assert pool.admissible_count == 150
    assert pool.related_materials == sorted(row.material for row in request.instance.cases)[:100]
