import pytest

from plantopt.readable import number, percent
from plantopt.report.grid import Series, grid_of
from plantopt.report.markup import tag
from plantopt.text import printable


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2140.0, "2,140"),
        (2145865.4213, "2,145,865.42"),
        (0.871934, "0.87193"),
        (0.1 + 0.2, "0.3"),
        (-0.0, "0"),
        (3e-9, "3e-09"),
        (float("inf"), "inf"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


def test_a_small_gap_is_not_shown_as_none():
    assert [percent(gap) for gap in (0, 1e-5, 0.0123)] == ["0.0%", "under 0.1%", "1.2%"]


def test_a_column_shares_its_decimals_and_hides_no_small_value():
    grid = grid_of("", [Series("Lag", [1200.0, 0.5, 0.0, 0.0004, None], "min")])
    assert (grid.headings, grid.rows) == (["Lag (min)"], [["1,200.0"], ["0.5"], ["0.0"], ["0.0004"], [""]])


def test_a_long_id_keeps_both_its_ends():
    assert printable("ORDER-2027-000000123", 10) == "ORDER…0123"


def test_text_and_attributes_are_escaped_once():
    assert tag("p", tag("b", "<&>"), title='"') == '<p title="&quot;"><b>&lt;&amp;&gt;</b></p>'
