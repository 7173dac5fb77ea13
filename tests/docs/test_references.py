"""What the manual points to is there."""

import ast
import importlib.util
import re

import pytest

from plantopt.problems import PROBLEMS
from tests.docs.pages import PAGES, ROOT


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.stem)
def test_links_modules_and_make_targets_exist(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"
    for module in re.findall(r"python -m ([\w.]+)", text):
        assert importlib.util.find_spec(module), module
    for target in re.findall(r"`make (\w+)", text):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()


@pytest.mark.parametrize("page", ["README.md", "docs/choosing.md"])
def test_a_reader_is_led_to_every_problem(page):
    assert set(re.findall(r"problems/([\w-]+)\.md", (ROOT / page).read_text(encoding="utf-8"))) == set(PROBLEMS)


def test_every_code_of_a_notice_is_in_the_manual():
    """As far as the call that makes the notice spells its code out."""
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    sources = (path for folder in ("service", "kernels", "clients/python") for path in (ROOT / folder).rglob("*.py"))
    calls = (node for path in sources for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Call))
    codes = {
        argument.value
        for call in calls
        if getattr(call.func, "id", getattr(call.func, "attr", "")) in ("note", "warn", "warning", "critical")
        for argument in call.args[:2]
        if isinstance(argument, ast.Constant) and re.fullmatch("[a-z_0-9]+", str(argument.value))
    }
    assert len(codes) > 50 and not [code for code in codes if f"`{code}`" not in manual]
