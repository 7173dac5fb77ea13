"""Synthetic frames as engineers type them, each with its answer worked by hand."""

from pathlib import Path

import pytest

from plantopt import InvalidInputError, read_request
from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems.carport import PROBLEM
from plantopt_kernels.problems.carport.definition import PROBLEM as SERVED
from plantopt_kernels.validation import InvalidInput
from tests.problems.carport import peer, verification
from tests.problems.carport.frames import random_design, random_frame
from tests.problems.carport.reference import plan_of, utilizations

COMMON = {
    "materials": "id,E (GPa),density,fy (MPa)\nS235,210,7850,235",
    "sections": "id,depth,width,wall\nbox,100,100,5",
    "groups": "id\ng",
    "load_cases": "id\nL",
    "combinations": "id\nC",
    "factors": "combination,load_case\nC,L",
}
BEAM = {
    "nodes": "id,x,z,support,restraints,unjoined\na,0,3,pinned,rx,\nb,6,3,,uy|uz,",
    "members": "id,from,to,group,span_ratio\nbeam,a,b,g,",
    "member_loads": "case,member,wz\nL,beam,-1000",
}


@pytest.fixture
def typed(tmp_path):
    def read(**sheets):
        for name, text in (COMMON | sheets).items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return read_request(PROBLEM, tmp_path).message

    return read


def judged(request):
    return SERVED.check(SERVED.read(request.instance, request.goal), plan_of({"g": "box"}))


@pytest.mark.parametrize(("x", "y"), [(0, 0), (0, 1e-5), (1e-5, -1e-5), (0, 0.015), (0.05, 0.1)])
@pytest.mark.parametrize("ends", ["a,b", "b,a"])
def test_a_column_off_plumb_keeps_the_turn_of_its_section(typed, x, y, ends):
    request = typed(
        sections="id,depth,width,wall\nbox,200,100,5",
        nodes=f"id,x,y,z,support\na,0,0,0,fixed\nb,{x},{y},3,",
        members=f"id,from,to,group\ncolumn,{ends},g",
        node_loads="case,node,Fy (kN)\nL,b,9",
    )
    # 27 kNm on the weak modulus of 102.5 cm³ is 263.4 MPa; with 9.3 MPa of shear, 263.9.
    solution = judged(request)
    assert not solution.assessment.feasible and solution.report.utilization == pytest.approx(1.123, abs=0.005)
    request.instance.members[0].up_z = 1
    if y < 0.05:
        with pytest.raises(InvalidInput, match="lies along the member"):
            judged(request)


def test_the_moment_is_checked_where_it_peaks(client, typed):
    request = typed(**BEAM | {"member_loads": "case,member,wz\nL,beam,-3720"}, node_loads="case,node,My\nL,b,6696")
    # The left support takes 10,044 N, so the shear is 0 at 2.7 m and the moment there 13,559.4 Nm, on 57.32 cm³.
    solution = judged(request)
    assert solution.report.forces[0].moment_y_peak_nm == pytest.approx(13_559.4)
    assert [solution.report.utilization, solution.report.checks[0].station_m] == pytest.approx([1.0067, 2.7], abs=5e-5)
    assert client.solve(PROBLEM, request, time_limit=200).summary.status == common.STATUS_INFEASIBLE


def test_the_deflection_is_checked_where_it_peaks(typed):
    request = typed(nodes=BEAM["nodes"], members=BEAM["members"] + "200", node_loads="case,node,My\nL,b,7823")
    # M L² / (9 √3 EI) at L / √3 is 30.02 mm, against 30 mm. At 0.6 L it is 29.95 mm.
    solution = judged(request)
    (check,) = [row for row in solution.report.checks if row.check == api.CHECK_DEFLECTION]
    assert [check.utilization, check.station_m] == pytest.approx([1.00065, 6 / 3**0.5], abs=1e-5)
    assert not solution.assessment.feasible


@pytest.mark.parametrize(
    ("top", "words"), [("3,3", "lies on the member 'beam'"), ("3,2.996", "lies on"), ("6,3", "is at the node")]
)
def test_a_post_that_touches_a_beam_without_a_joint_is_refused(typed, top, words):
    nodes = f"{BEAM['nodes']}\nfoot,{top[0]},0,fixed,,\ntop,{top},,,"
    sheets = BEAM | {"nodes": nodes, "members": BEAM["members"] + "\npost,foot,top,g,"}
    with pytest.raises(InvalidInput, match=words) as raised:
        judged(typed(**sheets))
    assert len(raised.value.faults) == 1
    verdict = judged(typed(**sheets | {"nodes": nodes + "yes"})).assessment
    assert [row.ids for row in verdict.notices if row.code == "separate_parts"] == [["post"]]


def test_a_post_that_is_joined_takes_five_eighths_of_the_load(typed):
    request = typed(
        nodes=BEAM["nodes"] + "\nfoot,3,0,fixed,,\ntop,3,3,,,",
        members="id,from,to,group\nleft,a,top,g\nright,top,b,g\npost,foot,top,g",
        member_loads="case,member,wz\nL,left,-1000\n,right,-1000",
    )
    assert judged(request).report.reactions[-1].fz_n == pytest.approx(3750, rel=2e-3)


def test_a_portal_that_buckles_out_of_its_plane_is_not_called_feasible(client):
    loaded = read_request(PROBLEM, Path(__file__).parent / "files" / "portal_in_engineering_units")
    request = loaded.message
    answer = client.solve(PROBLEM, request, time_limit=200)
    assert answer.summary.status == common.STATUS_OPTIMAL and "buckling factor" in answer.summary.notices[0].message
    # The tops are now free across the plane, and each column carries 54 kN.
    for node in request.instance.nodes:
        node.ClearField("restraints")
    answer = client.solve(PROBLEM, request, time_limit=200)
    assert answer.feasible and answer.solutions[0].report.buckling_factor >= 1
    plan = plan_of({"column": "IPE220", "beam": "IPE400"})
    slender = client.evaluate(PROBLEM, request, plan).solutions[0]
    # Alone, an IPE 220 would stand π² EIz / (2 L)², which is 42.5 kN.
    theirs = 1 / verification.softness(peer.analysed(request.instance, plan), request.instance, "ULS", 8)
    assert slender.report.buckling_factor == pytest.approx(theirs, rel=1e-4) and theirs < 42.5 / 54
    assert "buckling_factor" in [row.rule for row in slender.assessment.violations]


@pytest.mark.parametrize(
    ("sheet", "column", "pointer"),
    [
        ("members", "Rotation", "up_x"),
        ("members", "Section", "pins"),
        ("members", "K factor", "buckling_length_y_m"),
        ("member_loads", "Position", "whole member"),
        ("nodes", "Spring", "rigid"),
        ("sections", "Ix", "iy_m4"),
        ("load_cases", "Factor", "factors"),
    ],
)
def test_a_column_that_states_a_rule_is_refused_with_a_pointer(typed, sheet, column, pointer):
    header, *rows = (COMMON | BEAM)[sheet].splitlines()
    with pytest.raises(InvalidInputError, match=pointer):
        typed(**BEAM | {sheet: "\n".join([f"{header},{column}", *(f"{row},2" for row in rows)])})


@pytest.mark.parametrize("seed", range(3))
def test_no_verdict_depends_on_the_origin_or_on_the_size_of_the_forces(seed):
    model = random_frame(seed).instance
    plan, found = random_design(model, seed), []
    for _ in range(2):
        report = SERVED.check(SERVED.read(model, api.Goal(report_modes=True)), plan).report
        found.append(utilizations(report) | {"factor": report.buckling_factor})
        for node in model.nodes:
            node.x_m, node.y_m = node.x_m + 5e5, node.y_m - 4e6
        for row in model.materials:
            row.elastic_modulus_pa, row.yield_strength_pa = row.elastic_modulus_pa / 1000, row.yield_strength_pa / 1000
        for row in model.factors:
            row.factor /= 1000
    assert found[1] == pytest.approx(found[0], rel=1e-6)


@pytest.mark.parametrize(
    ("nodes", "members"),
    [
        ("a,0,3,fixed,\nm,2,3,,", "beam,a,m,g,250"),
        ("a,0,3,pinned,rx\nm,3,3,,uy\nb,6,3,,uy|uz", "beam,a,m,g,250\nrest,m,b,g,250"),
    ],
    ids=["cantilever", "split beam"],
)
def test_a_span_ratio_does_not_pass_for_the_limit_of_a_node_that_nothing_holds(typed, nodes, members):
    sheets = {
        "nodes": f"id,x,z,support,restraints\n{nodes}",
        "members": f"id,Start,End,group,span_ratio\n{members}",
        "node_loads": "case,node,Fz (kN)\nL,m,-5",
    }
    with pytest.raises(InvalidInput, match="give 'm' its limit in displacement_limits"):
        judged(typed(**sheets))
    # It sinks by 22 mm and by 37 mm.
    limited = judged(typed(**sheets, displacement_limits="node_ids,max_displacement (mm)\nm,16"))
    assert [each.rule for each in limited.assessment.violations] == ["displacement"]


def test_small_loads_under_a_header_without_a_unit_are_asked_about(typed):
    with pytest.raises(InvalidInputError, match=r"row 2, column C .* is -5 in N/m or in kN/m"):
        typed(**BEAM | {"member_loads": "case,member,wz\nL,beam,-5"})
    for header, cell, load in (
        ("wz (kN/m)", -5, -5000),
        ("wz", "-5 kN/m", -5000),
        ("wz_n_per_m", -5, -5),
        ("wz (N/m)", -5, -5),
    ):
        request = typed(**BEAM | {"member_loads": f"case,member,{header}\nL,beam,{cell}"})
        assert request.instance.member_loads[0].wz_n_per_m == load
