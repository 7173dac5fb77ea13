"""A column, setting, key or sheet that states a rule is read or refused, and # switches any of them off."""

import json
from pathlib import Path

import pytest

from plantopt.tables import Form, Forms, read_message
from tests.client.tables.samples import fault, folder, pb

DECLARED = Forms(
    {
        pb.Job: Form(refused={"give it in the table coatings": ("paint shade",)}),
        pb.Instance: Form(refused={"give it in the table ovens": ("curing",)}),
    }
)


def declared(path):
    return read_message(path, pb.SolveRequest, DECLARED)


@pytest.mark.parametrize(
    ("files", "start"),
    [
        ({"jobs": "id,Paint Shade (RAL)\nJ1,7016\n"}, "shop/jobs.csv, row 1, column B (instance.jobs): the column"),
        ({"settings": "setting,value\nCuring,3\n"}, "shop/settings.csv, row 2, column A: the setting 'Curing'"),
        ({"Curing": "oven,hours\nO1,3\n"}, "shop/Curing.csv: the sheet 'Curing'"),
    ],
)
def test_a_declared_rule_is_refused_with_its_advice(files, start):
    message = fault(folder(**files), declared)
    assert message.startswith(start)
    assert "give it in the table" in message
    assert message.endswith("put # before its name")


def test_a_declared_rule_without_data_loses_nothing():
    assert declared(folder(jobs="id,paint shade\nJ1,\n")).message.instance.jobs[0].id == "J1"


def test_a_declared_rule_is_refused_in_json():
    Path("in.json").write_text(json.dumps({"jobs": [{"id": "J1", "paintShade": 7016}, {"id": "J2", "paintShade": 1}]}))
    assert "(instance.jobs[0].paintShade): the field 'paintShade' states a rule" in fault("in.json", declared)


def test_a_hash_switches_off_what_is_known_and_what_is_refused():
    path = folder(jobs="id,#batch_size,# paint shade\nJ1,5,7016\n", settings="setting,value\n#name,Hall\n#curing,3\n")
    loaded = declared(path)
    found = loaded.message.instance
    assert (found.name, found.jobs[0], loaded.warnings) == ("", pb.Job(id="J1"), [])
