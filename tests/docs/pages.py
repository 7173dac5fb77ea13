"""The pages of the manual, and the code in them."""

import re

from tests.deploy.programs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "docs/problems").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def worked_example(problem_name):
    """Its command, and the passages that it is shown to print."""
    (block,) = blocks(ROOT / "docs/problems" / f"{problem_name}.md", "console")
    command, _, output = block.partition("\n")
    return command.removeprefix("$ "), [passage for passage in output.split("...\n") if passage]
