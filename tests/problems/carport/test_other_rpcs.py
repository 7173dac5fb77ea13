"""Generate and Rank, over a real channel."""

import pytest

from plantopt import InvalidInputError, read_request, write_request
from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems.carport import PROBLEM, examples
from tests.problems.carport.frames import cantilever, random_design
from tests.problems.carport.reference import load, plan_of


def ranked(client, request):
    response = client.call(PROBLEM, "Rank", request)
    return response, {row.alternative_id: row for row in response.standings}


def generated(client, name):
    rank = examples.RANK["concepts"].request()
    concept = next(row for row in rank.concepts if row.id == name)
    return client.call(PROBLEM, "Generate", api.GenerateRequest(concept=concept, site=rank.site)).instance


def test_the_example_portal_is_what_generate_builds(client):
    stored = examples.SOLVE["portal"].request().instance
    stored.name = "portal"
    assert stored == generated(client, "portal")


def refused(client, rpc, request):
    with pytest.raises(InvalidInputError) as raised:
        client.call(PROBLEM, rpc, request)
    return [error.path for error in raised.value.errors]


@pytest.mark.parametrize(
    ("example", "indices"), [("paper", [0.31, 3.55, 0.20, 0.56, 0.39]), ("paper-whole", [0.18, 2.94, 0.48, 0.75, 0.65])]
)
def test_the_published_indices(client, example, indices):
    response, rows = ranked(client, examples.RANK[example].request())
    assert [round(rows[f"Model {number}"].performance_index, 2) for number in range(1, 6)] == indices
    assert response.recommended_id == "Model 2" and "not a code check" in response.notice


def test_only_an_alternative_that_passes_is_recommended(client):
    request = examples.RANK["paper"].request()
    request.max_displacement_m = 0.03
    response, rows = ranked(client, request)
    assert (response.recommended_id, rows["Model 2"].rank, rows["Model 2"].passes) == ("Model 4", 1, False)
    assert "69.97 mm" in response.warnings[0]
    request.max_displacement_m = 0.001
    assert not ranked(client, request)[0].recommended_id


def test_concepts_are_sized_and_then_ranked(client):
    request = examples.RANK["concepts"].request()
    request.options.time_limit.seconds = 200
    response, rows = ranked(client, request)
    masses = {"inset": 273.400, "portal": 359.261, "tee": 363.774, "cantilever": 1311.538}
    assert {name: row.mass_kg for name, row in rows.items()} == pytest.approx(masses, abs=5e-4)
    assert response.recommended_id == "inset" and {row.sizing for row in rows.values()} == {common.STATUS_OPTIMAL}


def test_the_indices_of_the_reference_designs(client, data_folder):
    request, designs = api.RankRequest(), load(data_folder, "reference_designs")["designs"][4:]
    for known in designs:
        model = generated(client, known["model"].removeprefix("carport_"))
        request.frames.add(id=known["model"], instance=model, plan=plan_of(known["design"]))
    indices = {name: row.performance_index for name, row in ranked(client, request)[1].items()}
    assert indices == pytest.approx({known["model"]: known["index_snow_wind"] for known in designs}, abs=1e-4)


def test_with_no_time_every_concept_still_has_a_design(client):
    request = examples.RANK["concepts"].request()
    request.options.time_limit.nanos = 1_000_000
    response, rows = ranked(client, request)
    assert len(rows) == 4 and "not proven" in response.warnings[-1]


def test_a_frame_is_ranked_beside_results_from_elsewhere(client):
    beam = api.Frame(id="beam", instance=cantilever(fz_n=-100).instance, plan=plan_of({"beam": "bar"}))
    request = api.RankRequest(frames=[beam], analyzed=[{"id": "other", "mass_kg": 32}], include_first_mode=True)
    for case in ("all", "modal"):
        request.case_results.add(alternative_id="other", case_id=case, mean_displacement_m=1, peak_displacement_m=2)
    # A cantilever's mean over its tip is 3/8 under a tip load, and 0.3915 in its first mode.
    ours, theirs = (0.375 + 0.3915) / 16, 1 / 32
    assert ranked(client, request)[1]["beam"].performance_index == pytest.approx(2 * ours / (ours + theirs), rel=0.005)
    del request.case_results[1]
    assert refused(client, "Rank", request) == ["analyzed[0].id"]
    request.frames[0].instance.members[0].group_id = "none"
    assert refused(client, "Rank", request) == ["frames[0].instance.members[0].group_id"]


def test_a_peak_of_zero_or_a_lone_alternative_is_refused(client):
    request = examples.RANK["paper"].request()
    request.case_results[2].peak_displacement_m = 0
    assert refused(client, "Rank", request) == ["case_results[2].peak_displacement_m"]
    request = examples.RANK["paper"].request()
    del request.analyzed[1:]
    assert refused(client, "Rank", request) == ["concepts"]


def test_each_generated_load_adds_up_to_its_pressure_times_its_area(client):
    concept = api.Concept(bay_count=2, bay_length_m=3, span_m=5, height_m=2, purlin_count=4, column_positions_m=[1, 4])
    site = api.Site(snow_pa=100, uplift_pa=200, downforce_pa=50, side_wind_pa=1000, exposed_width_m=0.1, impact_n=7000)
    model = client.call(PROBLEM, "Generate", api.GenerateRequest(concept=concept, site=site)).instance
    cases = {row.id for row in model.load_cases}
    assert {row.load_case_id for row in model.factors} == cases
    for case in cases:
        model.combinations.add(id=f"only {case}", kind=api.COMBINATION_KIND_REPORT)
        model.factors.add(combination_id=f"only {case}", load_case_id=case)
    report = client.evaluate(PROBLEM, api.SolveRequest(instance=model), random_design(model, 0)).solutions[0].report
    totals = {row.combination_id: [row.reaction_x_n, row.reaction_y_n, row.reaction_z_n] for row in report.combinations}
    # The roof is 30 m² on plan and rises 0.5 m. Columns are 13.5 m in all, rafters 15.075 m and eaves 12 m.
    expected = {
        "snow": [0, 0, 3000],
        "snow-low": [0, 0, 1500],
        "snow-high": [0, 0, 1500],
        "uplift": [0, 600, -6000],
        "downforce": [0, -150, 1500],
        "wind+x": [-100 * (13.5 + 15.075), 0, 0],
        "wind-y": [0, 100 * (13.5 + 12) + 3000, 0],
        "impact-1-2+y": [0, -7000, 0],
    }
    for case, forces in expected.items():
        assert totals[f"only {case}"] == pytest.approx(forces, abs=0.1), case


@pytest.mark.parametrize(
    ("changes", "path"),
    [
        ({"span_m": float("nan")}, "concept.span_m"),
        ({"column_positions_m": [9]}, "concept.column_positions_m"),
        ({"purlin_count": 1}, "concept.purlin_count"),
        ({"bay_count": 100, "purlin_count": 50}, "concept"),
    ],
)
def test_a_bad_concept_is_refused(client, changes, path):
    request = examples.GENERATE["four-bays"].request()
    request.concept.MergeFrom(api.Concept(**changes))
    assert refused(client, "Generate", request)[0] == path


def test_tables_in_a_suppliers_units_are_converted(tmp_path):
    write_request(PROBLEM, tmp_path / "frame", cantilever())
    (tmp_path / "frame" / "sections.csv").write_text("Profile,A (cm²),Iy (cm4)\nbar,10,200\n", encoding="utf-8")
    (tmp_path / "frame" / "node_loads.csv").write_text("Case,Node,Fz (kN),My (kNm)\ntip,b,-2,3\n", encoding="utf-8")
    model = read_request(PROBLEM, tmp_path / "frame").message.instance
    section, load = model.sections[0], model.node_loads[0]
    assert [section.area_m2, section.iy_m4, load.fz_n, load.my_nm] == pytest.approx([1e-3, 2e-6, -2000, 3000])
