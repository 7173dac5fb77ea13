"""Run each problem's worked example, which draws its picture in docs/pictures, and print its output."""

import os
import shlex
import sys

from plantopt.cli.main import main
from plantopt.problems import PROBLEMS
from tests.docs.pages import ROOT, worked_example

if __name__ == "__main__":
    os.chdir(ROOT / "docs/pictures")
    for name in sys.argv[1:] or PROBLEMS:
        command, _ = worked_example(name)
        print("$", command)
        if status := main([*shlex.split(command)[1:], "--quiet", "--time-limit", "200"]):
            sys.exit(status)
