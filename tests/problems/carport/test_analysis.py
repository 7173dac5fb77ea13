"""The analysis against textbook formulas, the reference designs and PyNiteFEA."""

import math

import jax
import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.problems.carport import PROBLEM as CLIENT
from plantopt_kernels.problems.carport.check import peaks
from plantopt_kernels.problems.carport.definition import PROBLEM
from plantopt_kernels.problems.carport.fitness import peaks as kernel_peaks
from tests.problems.carport import peer, reference
from tests.problems.carport.frames import cantilever, random_design, random_frame


def judged(instance, plan):
    return PROBLEM.check(PROBLEM.read(instance, api.Goal(report_modes=True)), plan)


def assert_utilizations(report, known):
    """The reference samples a member at 11 stations, and so misses the peak of its deflection by up to 1.3%."""
    ours, known = reference.utilizations(report), dict(known)
    if "deflection" in known:
        assert 1 <= ours.pop("deflection") / known.pop("deflection") < 1.013
    assert ours == pytest.approx(known, abs=1e-5)


def test_the_textbook_values(data_folder):
    found = list(reference.closed_forms(data_folder, lambda *pair: judged(*pair).report))
    assert len(found) == 17
    for name, check, value in found:
        assert value == pytest.approx(check["value"], rel=check["rtol"]), (name, check["formula"])


@pytest.mark.parametrize("number", range(8))
def test_a_reference_design(data_folder, number):
    known = reference.load(data_folder, "reference_designs")["designs"][number]
    model, plan = reference.named_instance(data_folder, known["model"]), reference.plan_of(known["design"])
    solution = judged(model, plan)
    report = solution.report
    assert solution.assessment.feasible == known["feasible"]
    assert report.mass_kg == pytest.approx(known["mass_kg"], rel=1e-6)
    assert_utilizations(report, known["utilisation"])
    assert peer.displacement_error(peer.analysed(model, plan), report) < 1e-8
    if "frequency_hz" in known:
        assert report.frequency_hz == pytest.approx(known["frequency_hz"], rel=1e-3)
        # In the last design a member buckles between stiff ends, where the reference's mesh is 0.75% too stiff.
        factor = known["buckling_factor_U1"] / (1.0075 if number == 7 else 1)
        assert report.buckling_factor == pytest.approx(factor, rel=1e-3)
        assert bool(solution.assessment.warnings) == (known["buckling_factor_U1"] < 10)
        for row, total in zip(report.combinations[-2:], (22_500, -18_000), strict=True):
            assert row.mean_displacement_m == pytest.approx(known["u_avg_m"][row.combination_id], rel=1e-6)
            assert row.peak_displacement_m == pytest.approx(known["u_max_m"][row.combination_id], rel=1e-6)
            assert row.reaction_z_n == pytest.approx(total, rel=1e-9)


@pytest.mark.parametrize(("example", "number"), [("truss72", 3), ("portal", 4)])
def test_an_example_is_its_reference_model(data_folder, example, number):
    known = reference.load(data_folder, "reference_designs")["designs"][number]
    report = judged(CLIENT.examples[example].request().instance, reference.plan_of(known["design"])).report
    assert report.mass_kg == pytest.approx(known["mass_kg"], rel=1e-6)
    assert_utilizations(report, known["utilisation"])


@pytest.mark.parametrize("seed", range(6))
def test_a_random_frame_agrees_with_pynite(seed):
    model = random_frame(seed, node_count=6 + seed).instance
    plan = random_design(model, seed)
    report, theirs = judged(model, plan).report, peer.analysed(model, plan)
    assert peer.displacement_error(theirs, report) < 1e-8
    assert peer.imbalance(theirs, model, report) < 1e-9
    beams = {row.id for row in model.members if row.kind != api.MEMBER_KIND_TRUSS}
    for row in (row for row in report.forces if row.member_id in beams and row.combination_id == "u"):
        member = theirs.members[row.member_id]
        peaks = [max(member.max_moment(name, "u"), -member.min_moment(name, "u")) for name in ("My", "Mz")]
        assert [row.moment_y_peak_nm, row.moment_z_peak_nm] == pytest.approx(peaks, abs=1e-6)
        assert row.axial_i_n == pytest.approx(-member.axial(0, "u"), abs=1e-6)


@pytest.mark.parametrize(("hinges", "euler", "root"), [(range(1, 5), 1, math.pi), ((), 4, 4.730041)])
def test_a_strut_has_eulers_load_and_a_beams_frequency(hinges, euler, root):
    model = cantilever(fx_n=-10_000).instance
    model.nodes[1].restraints.extend(range(2, 7))
    model.members[0].releases.extend(hinges)
    report = judged(model, reference.plan_of({"beam": "bar"})).report
    assert report.buckling_factor == pytest.approx(euler * math.pi**2 * 2e5 / 4 / 10_000, rel=1e-5)
    assert report.frequency_hz == pytest.approx(root**2 / (8 * math.pi) * math.sqrt(2e5 / 8), rel=1e-5)


def test_a_mast_under_a_load_along_it_buckles_at_greenhills_load():
    model = cantilever().instance
    model.member_loads.add(load_case_id="tip", member_id="ab", wx_n_per_m=-10_000)
    report = judged(model, reference.plan_of({"beam": "bar"})).report
    assert report.buckling_factor == pytest.approx(7.837347 * 2e5 / 8 / 10_000, rel=1e-6)


@jax.enable_x64()
def test_both_searches_for_the_peak_stress_match_a_fine_grid_where_shear_and_torsion_matter():
    random = np.random.default_rng(0)
    ends, load = random.normal(size=(2, 2, 500)), 12 * random.normal(size=(2, 500)) * (random.random((2, 500)) < 0.8)
    bending = np.stack([ends[0], ends[1] - ends[0] - load / 2, load / 2], axis=1)
    shears = random.uniform(0, 0.1, (2, 1, 500)) * np.stack([bending[:, 1], load, 0 * load], axis=1)
    axial, torsion = random.normal(size=(3, 500)) * [[1], [0.5], [0]], random.random(500) * np.array([[1], [0], [0]])

    def squares(places):
        n, my, mz, t, vy, vz = (
            np.abs(polyval(places, each, tensor=False)) for each in (axial, *bending, torsion, *shears)
        )
        return (n + my + mz) ** 2 + 3 * (t + np.maximum(vy, vz)) ** 2

    on_grid = squares(np.linspace(0, 1, 4001)[:, None]).max(axis=0)
    places = peaks.of_stress(axial, tuple(bending), torsion, tuple(shears))
    checked = squares(np.stack([0 * places, places, 0 * places + 1])).max(axis=0)
    scored = jax.jit(kernel_peaks.of_stress)(
        list(axial[:2, None]),
        [list(each) for each in bending[:, :, None]],
        torsion[:1],
        [list(each) for each in shears[:, :2, None]],
    )
    assert (checked > squares(np.linspace(0, 1, 11)[:, None]).max(axis=0) * 1.001).sum() > 100
    np.testing.assert_allclose(checked, on_grid, rtol=1e-6)
    np.testing.assert_allclose(scored[0], checked, rtol=1e-8)


def test_a_round_tube_from_its_sizes():
    model = cantilever(fz_n=-1000, mx_nm=500).instance
    model.sections[0].CopyFrom(api.Section(id="bar", diameter_mm=60.3, wall_mm=3.2))
    report = judged(model, reference.plan_of({"beam": "bar"})).report
    # The tables for CHS 60.3 x 3.2 give 5.74 cm² and 23.5 cm⁴.
    assert report.mass_kg == pytest.approx(5.74e-4 * 2 * 8000, rel=2e-3)
    assert report.displacements[1].uz_m == pytest.approx(-1000 * 8 / (3 * 2e11 * 23.5e-8), rel=2e-3)
    assert report.displacements[1].rx_rad == pytest.approx(500 * 2 / (2e11 / 2.6 * 47e-8), rel=2e-3)
