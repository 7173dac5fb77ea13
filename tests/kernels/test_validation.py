"""What a caller is told about an ordinary slip."""

import pytest

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.validation import Faults, InvalidInput


def said(check, *arguments, **options):
    faults = Faults()
    check(faults, *arguments, **options)
    with pytest.raises(InvalidInput) as raised:
        faults.raise_any()
    return raised.value.faults[0].message


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("Welding", "; did you mean 'Weld'?"),
        ("lathe1", "; did you mean 'Lathe 1'?"),
        ("Weld Paint", "; if these are several, put | between them"),
        ("Lathe 2", ""),
        ("Office", ""),
    ],
)
def test_an_unknown_id_gets_a_guess_only_where_one_is_likely(typed, hint):
    known = {"Weld": 0, "Paint": 1, "Lathe 1": 2}
    message = said(Faults.reference, "flows[0]", api.Flow(to_id=typed), "to_id", known, "department")
    assert message == f"there is no department {typed!r}{hint}"


def test_a_zero_that_may_be_a_blank_is_named_as_both():
    assert said(Faults.number, "floor", api.Floor(), "height", positive=True) == "must be above 0, not 0 or blank"
