"""JSON as programs write it and people edit it."""

import json
from pathlib import Path

import pytest
from google.protobuf import json_format

from plantopt.tables import to_json
from tests.client.tables.samples import fault, faults, instance, load, pb

REQUEST = pb.SolveRequest(
    instance=pb.Instance(jobs=[pb.Job(id="Zoë", due_time=0, batch_size=2.5), pb.Job(id="7")], time_unit=3),
    options={"time_limit": {"seconds": 1, "nanos": 500_000_000}},
)
TEXT = json_format.MessageToJson(REQUEST, ensure_ascii=False)


def saved(content):
    text = content if isinstance(content, str | bytes) else json.dumps(content)
    Path("in.json").write_bytes(text.encode() if isinstance(text, str) else text)
    return "in.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_any_usual_encoding(encoding):
    assert load(saved(TEXT.replace("\n", "\r\n").encode(encoding))).message == REQUEST


def test_loose_spellings_mean_the_same():
    jobs = [{"ID": "Zoë", "Due Time": "0", "batch_size": "2,5"}, {"id": 7, "due_time": None, "batch_size": ""}]
    loose = {"instance": {"jobs": jobs, "time_unit": "hours"}, "options": {"time_limit": 1.5}, "# note": "mine"}
    loaded = load(saved(loose))
    assert (loaded.message, loaded.warnings) == (REQUEST, [])


def test_an_instance_alone_is_a_request():
    assert instance(saved(to_json(REQUEST.instance))) == REQUEST.instance


def test_dates_are_read_wherever_the_origin_stands():
    shop = {"jobs": [{"id": "J", "due_time": "28.03.2027 06:00"}], "time_origin": "2027-03-27 06:00"}
    assert instance(saved({"instance": shop | {"time_zone": "Europe/Berlin"}})).jobs[0].due_time == 23 * 60


def test_all_errors_come_at_once_with_their_paths():
    text = """{"instance": {
        "jobs": [{"id": "A", "due_tme": 1}, {"id": "B", "due_time": 1, "due_time": 2}, {"id": [], "batch_size": NaN},
                 {"id": "D", "dueTime": 1, "due_time": 2}, null, {"id": "\\ud800", "deadline": 4}],
        "machines": {"id": "M"}, "time_unit": "fortnights"},
        "time_limit": 5, "options": {"seed": true}}"""
    expected = {
        "instance.jobs[0].due_tme": "is it due_time?",
        "instance.jobs[1].due_time": "stands twice",
        "instance.jobs[2].id": "not a list",
        "instance.jobs[2].batch_size": "not NAN",
        "instance.jobs[3].due_time": "are one field",
        "instance.jobs[4]": "not null",
        "instance.jobs[5].id": "half of a character",
        "instance.jobs[5].deadline": "is it due_time?",
        "instance.machines": "a list [...] is expected",
        "instance.time_unit": "not one of seconds, minutes",
        "options.seed": "not TRUE",
        "time_limit": "belongs at options.time_limit",
    }
    found = {error.path: error.message for error in faults(saved(text))}
    assert found.keys() == expected.keys()
    assert all(cause in found[path] for path, cause in expected.items())


def test_an_unrelated_field_warns_once():
    loaded = load(saved({"instance": {"jobs": [{"id": "A", "customer": "x"}, {"id": "B", "customer": "y"}]}}))
    assert loaded.warnings == ["in.json (instance.jobs[0].customer): the field 'customer' is ignored"]
    assert loaded.locate("instance.jobs[1].id") == "in.json"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{\n"instance": {},\n}', "line 3, column 1: JSON allows no comma after the last item"),
        ("// mine\n{}", "line 1, column 1: JSON allows no comments"),
        ("{'instance': {}}", "straight double quotes"),
        ('{"instance": {', "ends too early"),
        ("", "the file is empty"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "an object {...} is expected"),
        ('{"solutions": []}', "the answer to a request"),
        ('{"instance": {"time_zone": "../Berlin"}}', "not an IANA time zone"),
        ('{"options": {"seed": 1' + "0" * 400 + "}}", "too large"),
    ],
    ids=lambda text: text[:30],
)
def test_broken_json_names_its_cause(text, cause):
    assert cause in fault(saved(text))


def test_written_json_has_proto_names_and_zeros_and_protobuf_reads_it():
    assert json.loads(to_json(REQUEST))["instance"]["jobs"][1] == {"id": "7", "release_time": 0}
    assert json_format.Parse(to_json(REQUEST), pb.SolveRequest()) == REQUEST
