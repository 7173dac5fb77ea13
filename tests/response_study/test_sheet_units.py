"""Units and words as engineers type them into a study's sheets. The trials are synthetic."""

import itertools

import pytest

from plantopt import read_request
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.errors import InvalidInputError
from plantopt.problems.hydroforming import PROBLEM
from tests.response_study.commands import folder_of

ROWS = "".join(f"{at},{x},{t},{x * t / 5}\n" for at, (x, t) in enumerate(itertools.product((100, 200), (1, 2)), 1))
TABLES = {
    "factors": "id,unit\nyield_strength,MPa\nthickness,mm\n",
    "responses": "id,unit\npressure,bar\n",
    "runs": "Run,yield_strength,thickness,pressure\n" + ROWS,
}


@pytest.fixture
def read(tmp_path):
    def reader(**tables):
        named = {name.replace("goal_", "goal."): text for name, text in tables.items()}
        return read_request(PROBLEM, folder_of(tmp_path / "in", **TABLES | named)).message

    return reader


def test_a_response_without_a_unit_takes_its_headers(read):
    request = read(responses="id\npressure\n", runs="Run,A:yield_strength,B:thickness,pressure (MPa)\n" + ROWS)
    assert request.instance.responses[0].unit == "MPa" and request.instance.readings[0].value == 20


def test_numbers_are_converted_to_the_unit_of_their_factor_or_response(read):
    request = read(
        factors="Parameter,Units,High level (in)\nyield_strength,MPa,\nthickness,mm,0.1\n",
        goal_limits="Response,Max,Unit\npressure,5,MPa\nset_point,60,bar\nclamping_force,400000,N\n",
        goal_objectives="Response,Target (MPa)\npressure,4\n",
        pins="Factor,Value (in)\nthickness,0.05\n",
        stock="Grade,Yield strength (GPa),Thickness (in)\nDC04,0.16,0.05|0.1\n",
        settings="setting,value,unit\npress.pump_limit,7,MPa\npress.projected_area_mm2,10 cm2,\n",
    )
    instance, goal = request.instance, request.goal
    assert [limit.high for limit in goal.limits] == [50, 60, 400] and goal.objectives[0].target == 40
    assert (instance.factors[1].high, instance.pins[0].value) == (2.54, 1.27)
    assert (instance.stock[0].yield_strength, instance.stock[0].thicknesses) == (160, [1.27, 2.54])
    assert (instance.press.pump_limit, instance.press.projected_area_mm2) == (70, pytest.approx(1000))


def test_a_limit_in_a_unit_of_another_kind_is_refused_at_its_cell(read):
    with pytest.raises(InvalidInputError, match=r"row 2, column B.*give high in bar"):
        read(goal_limits="Response,Max (kN)\npressure,5\n")


def test_a_mean_is_no_run_and_a_star_no_reading(read):
    instance = read(runs=TABLES["runs"] + "5,150,1,*\nMean,150,1.5,45\n").instance
    assert [run.id for run in instance.runs if run.excluded] == ["Mean"]
    assert "5" not in {reading.run_id for reading in instance.readings}


def test_a_sense_is_known_by_its_usual_words(read):
    goal = read(goal_objectives="Response,Goal\npressure,Smaller is better\nset_point,Max\n").goal
    assert [aim.sense for aim in goal.objectives] == [common.SENSE_MINIMIZE, common.SENSE_MAXIMIZE]
