"""The units that a header may convert from."""

import pytest

from plantopt import units


@pytest.mark.parametrize(
    ("declared", "written", "ratio"),
    [
        ("N", "kN", 1000),
        ("N/m", "kN/m", 1000),
        ("N·m", "kNm", 1000),
        ("Pa", "N/mm^2", 1e6),
        ("MPa", "ksi", 6.894757),
        ("m²", "in2", 6.4516e-4),
        ("m²", "sq ft", 0.09290304),
        ("m⁴", "cm⁴", 1e-8),
        ("m³", "in cm3", 1e-6),
        ("m", "µm", 1e-6),
    ],
)
def test_a_written_unit_against_the_declared_one(declared, written, ratio):
    family = units.family_of(declared)
    assert units.size(written, family) / units.size(declared, family) == pytest.approx(ratio)


def test_a_unit_of_another_kind_has_no_size():
    assert units.size("kN", units.family_of("Pa")) is None
    assert units.family_of("nm") == units.family_of("mm/min") == ""
