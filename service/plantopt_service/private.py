"""The pipe between a private server and the command or client that owns it."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from typing import Any

from plantopt_kernels.problem import Problem
from plantopt_kernels.runtime.compiler import Need
from plantopt_kernels.runtime.resources import Resources

# Loading from the disk cache is quicker than this.
_SILENT_SECONDS = 2


def obey_owner(problems: Sequence[Problem[Any]], resources: Resources, on_gone: Callable[[], object]) -> None:
    """Each line of input names a problem to prepare, and gets a line back. The end of input ends the server.

    The server's own warm-up would come too late for the one Solve that a private server lives for.
    """
    for line in sys.stdin:
        steps = [(each.name, step) for each in problems if each.name == line.strip() for step in each.native_steps]
        orders = [resources.native.order(step, step.compile, Need.SEARCH, name) for name, step in steps]
        if wait(orders, _SILENT_SECONDS).not_done:
            print("\rcompiling the search; this happens once on each machine", file=sys.stderr, flush=True)
        wait(orders)
        print("prepared", flush=True)
    on_gone()
