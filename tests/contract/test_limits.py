from pathlib import Path

from tests.contract.limits import table_row


def test_every_table_has_a_limit_and_the_page_states_it(problem):
    page = (Path(__file__).parents[2] / "docs/limits.md").read_text()
    assert table_row(problem) in page.splitlines()
