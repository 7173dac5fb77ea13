"""Each check on a cantilever, by hand, and what is refused. See `frames.cantilever` for its round figures."""

import math

import pytest

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.problems.carport.definition import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.problems.carport.frames import BAR, cantilever, long_carport, random_frame
from tests.problems.carport.reference import plan_of, utilizations


def judged(request, **design):
    return PROBLEM.check(PROBLEM.read(request.instance, request.goal), plan_of(design or {"beam": "bar"}))


def broken(request, **design):
    return {row.rule: row.amount for row in judged(request, **design).assessment.violations}


def refusal(request):
    with pytest.raises(InvalidInput) as raised:
        judged(request)
    return raised.value.faults[0]


def test_stress_joins_every_action():
    request = cantilever(fx_n=10_000, fy_n=400, fz_n=-1000, mx_nm=500)
    request.instance.limits.material_factor = 1.1
    # In MPa: normal 10 + 50 + 40; shear 10 + max(1, 2).
    report = judged(request).report
    assert utilizations(report)["stress"] == pytest.approx(1.1 * math.sqrt(100**2 + 3 * 12**2) / 200)
    assert (report.checks[0].member_id, report.checks[0].station_m) == ("ab", 0)
    assert "preliminary design, not a code check" in report.notice


@pytest.mark.parametrize(("stress", "passes"), [(200.0001e6, True), (200.0003e6, False)])
def test_the_pass_mark(stress, passes):
    assert judged(cantilever(fx_n=stress * 1e-3)).assessment.feasible == passes


def test_member_buckling_follows_the_curve_and_can_be_switched_off():
    request = cantilever(fx_n=-120_000)
    # Ncr = A fy, so the slenderness is 1, where EN 1993-1-1's curve c gives 0.5399.
    request.instance.members[0].buckling_length_z_m = math.pi
    assert broken(request) == pytest.approx({"buckling": 0.6 / 0.5399 - 1}, abs=2e-4)
    request.instance.limits.check_member_buckling = False
    assert not broken(request)


def test_displacement_counts_in_service_and_the_tightest_limit_holds():
    request = cantilever(fz_n=-1500)
    limits = request.instance.displacement_limits
    limits.add(max_displacement_m=0.02)
    limits.add(axes=[api.AXIS_Z], max_displacement_m=0.008, node_ids=["b"])
    limits.add(axes=[api.AXIS_Y], max_displacement_m=1e-6)
    # 1,500 x 8 / (3 x 400,000) = 10 mm.
    assert broken(request) == pytest.approx({"displacement": 0.25})
    request.instance.combinations[0].kind = api.COMBINATION_KIND_STRENGTH
    assert "would go unchecked" in refusal(request).message
    request.instance.combinations.add(id="half", kind=api.COMBINATION_KIND_SERVICE)
    request.instance.factors.add(combination_id="half", load_case_id="tip", factor=0.5)
    assert not broken(request)


def test_deflection_is_from_the_chord():
    request = cantilever(my_nm=2000)
    request.instance.members[0].span_ratio = 1000
    request.instance.displacement_limits.add(max_displacement_m=1)
    # M L² / 8 EI = 2.5 mm, against 2 mm.
    assert broken(request) == pytest.approx({"deflection": 0.25})
    request.instance.combinations[0].kind = api.COMBINATION_KIND_REPORT
    assert not broken(request)


def test_limits_on_the_modes_and_the_warning_below_ten():
    request = cantilever(fx_n=-20_000)
    assert "6.17" in judged(request).assessment.warnings[0]
    request.instance.limits.min_frequency_hz, request.instance.limits.min_buckling_factor = 30, 10
    frequency, factor = 1.875104**2 / (8 * math.pi) * math.sqrt(2e5 / 8), math.pi**2 * 2e5 / 16 / 20_000
    assert broken(request) == pytest.approx(
        {"frequency": 30 / frequency - 1, "buckling_factor": 10 / factor - 1}, rel=1e-3
    )


def test_a_frame_that_buckles_fails_unless_the_limit_is_lifted():
    # Euler's load of the cantilever is 123.4 kN. The member's own check, over its length alone, passes.
    request = cantilever(fx_n=-130_000)
    assert broken(request) == pytest.approx({"buckling_factor": 130_000 / (math.pi**2 * 2e5 / 16) - 1})
    request.instance.limits.min_buckling_factor = 0
    verdict = judged(request).assessment
    assert verdict.feasible and verdict.notices[0].code == "frame_buckles"


def test_a_load_that_only_a_service_combination_holds_is_checked_for_strength():
    request = cantilever(fz_n=-5000)
    request.instance.combinations[0].kind = api.COMBINATION_KIND_SERVICE
    # 10 kNm on 40 cm³ is 250 MPa.
    assert broken(request)["buckling"] == pytest.approx(0.25)


def test_a_bar_bends_under_a_load_across_it():
    request = cantilever()
    model = request.instance
    model.members[0].kind, model.nodes[1].support = api.MEMBER_KIND_TRUSS, api.SUPPORT_PINNED
    model.member_loads.add(load_case_id="tip", member_id="ab", wz_n_per_m=-20_000)
    # w L² / 8 is 10 kNm.
    assert broken(request)["stress"] == pytest.approx(0.25)
    model.sections[0].ClearField("wy_m3")
    assert "put that load on the nodes" in refusal(request).message


@pytest.mark.parametrize(("moment", "warned"), [(6100, False), (6250, True)])
def test_a_beam_that_may_tip_over_is_named(moment, warned):
    request = cantilever(my_nm=moment)
    # π / L √(EIz GJ) is 6,161 Nm.
    request.instance.sections[0].j_m4 = 1e-9
    assert (judged(request).assessment.notices[0].code == "lateral_torsional_buckling") == warned


@pytest.mark.parametrize(("limit", "warned"), [(0.0053, False), (0.0051, True)])
def test_a_span_that_sags_past_the_limit_of_its_nodes_is_named(limit, warned):
    request = cantilever()
    model = request.instance
    model.nodes[1].support = api.SUPPORT_FIXED
    # w L⁴ / 384 EI is 5.21 mm.
    model.member_loads.add(load_case_id="tip", member_id="ab", wz_n_per_m=-50_000)
    model.displacement_limits.add(max_displacement_m=limit)
    assert ("moves_between_nodes" in [row.code for row in judged(request).assessment.notices]) == warned


def two_groups():
    request = cantilever(fz_n=-100)
    model = request.instance
    model.sections.add(id="other", **BAR)
    model.groups.add(id="arm")
    model.nodes.add(id="c", x_m=2, y_m=1.5)
    model.members.add(id="bc", from_node_id="b", to_node_id="c", group_id="arm")
    return request


def test_pins_lists_and_the_cap():
    request = two_groups()
    request.goal.max_section_count = 1
    request.instance.pins.add(group_id="beam", section_id="other")
    request.instance.groups[1].section_ids.append("bar")
    assert broken(request, beam="bar", arm="other") == {"pin": 1, "allowed_section": 1, "max_section_count": 1}


def test_cost_and_the_cut_list():
    request = two_groups()
    model = request.instance
    model.sections[0].price_per_m, model.sections[1].price_per_m = 10, 4
    model.nodes.add(id="d", x_m=2, y_m=2.5)
    model.members.add(id="cd", from_node_id="c", to_node_id="d", group_id="arm", piece="arm")
    model.members[1].piece, request.goal.objective = "arm", api.OBJECTIVE_COST
    solution = judged(request, beam="bar", arm="other")
    assert [(row.name, row.value) for row in solution.assessment.objectives[:2]] == [("cost", 30), ("mass", 36)]
    cuts = [(row.section_id, row.length_m, row.piece_count) for row in solution.report.cut_list]
    assert cuts == [("bar", 2, 1), ("other", 2.5, 1)]


def test_a_base_takes_the_worst_of_each_action():
    request = cantilever(fx_n=300, fy_n=400, fz_n=-1000)
    request.instance.combinations.add(id="reversed")
    request.instance.factors.add(combination_id="reversed", load_case_id="tip", factor=-0.5)
    (base,) = judged(request).report.bases
    assert [base.uplift_n, base.bearing_n, base.shear_n, base.moment_nm] == pytest.approx([500, 1000, 500, 2000])
    assert (base.uplift_combination_id, base.bearing_combination_id) == ("reversed", "all")


def test_a_mechanism_is_told_by_the_nodes_that_move():
    request = two_groups()
    request.instance.members[1].releases.append(api.RELEASE_MY_I)
    path, message = refusal(request)
    assert path == "instance.nodes[2].restraints" and "'c' (uz, rx)" in message and "'b'" not in message


@pytest.mark.parametrize("build", [lambda: random_frame(1), lambda: long_carport(33)])
def test_a_frame_that_can_slide_is_a_mechanism_at_any_size(build):
    request = build()
    for node in request.instance.nodes:
        if node.support:
            node.support = 0
            node.restraints.extend(range(2, 7))
    assert "mechanism" in refusal(request).message and "(ux)" in refusal(request).message


def test_a_slender_mast_is_no_mechanism():
    model = (request := cantilever()).instance
    for number in range(200):
        model.nodes.add(id=str(number), x_m=2.25 + number / 4)
        model.members.add(id=str(number), from_node_id=model.nodes[-2].id, to_node_id=str(number), group_id="beam")
    model.node_loads.add(load_case_id="tip", node_id="199", fz_n=3)
    assert judged(request).report.displacements[-1].uz_m == pytest.approx(52**3 / 4e5, rel=1e-6)


@pytest.mark.parametrize(
    ("table", "field", "value", "path", "words"),
    [
        ("nodes", "x_m", 0, "members[0].to_node_id", "0 m long"),
        ("members", "up_x", 1, "members[0].up_x", "along the member"),
        ("members", "kind", api.MEMBER_KIND_TRUSS, "node_loads[0].my_nm", "takes no moment"),
        ("materials", "elastic_modulus_pa", 210_000, "materials[0].elastic_modulus_pa", "or more"),
        ("load_cases", "roof_snow_pa", 750, "load_cases[0].roof_snow_pa", "roof_width_m"),
    ],
)
def test_a_fault_names_its_field(table, field, value, path, words):
    request = cantilever(my_nm=1)
    setattr(getattr(request.instance, table)[-1], field, value)
    fault = refusal(request)
    assert fault.path == f"instance.{path}" and words in fault.message


def test_a_design_whose_stiffnesses_are_too_far_apart_to_analyse_does_not_pass():
    request = cantilever(fz_n=-1)
    model = request.instance
    model.sections.add(id="hair", **BAR | dict.fromkeys(("iy_m4", "iz_m4", "j_m4"), 1e-16))
    model.sections.add(id="block", **BAR | dict.fromkeys(("iy_m4", "iz_m4", "j_m4"), 10))
    model.groups.add(id="end")
    model.nodes.add(id="c", x_m=2.1)
    model.members.add(id="bc", from_node_id="b", to_node_id="c", group_id="end")
    assert broken(request, beam="bar", end="bar") == {}
    assert list(broken(request, beam="hair", end="block")) == ["conditioning"]
