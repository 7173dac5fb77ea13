"""Run each problem's worked example, which draws its picture in docs/pictures, and print its output."""

import os
import shlex
import sys
from pathlib import Path

from plantopt.cli.main import main
from plantopt.problems import PROBLEMS

DOCS = Path(__file__).resolve().parent.parent / "docs"

if __name__ == "__main__":
    os.chdir(DOCS / "pictures")
    for name in sys.argv[1:] or PROBLEMS:
        page = (DOCS / "problems" / f"{name}.md").read_text(encoding="utf-8")
        command = next(line for line in page.splitlines() if line.startswith("$ "))
        print(command)
        if status := main([*shlex.split(command)[2:], "--quiet", "--time-limit", "200"]):
            sys.exit(status)
