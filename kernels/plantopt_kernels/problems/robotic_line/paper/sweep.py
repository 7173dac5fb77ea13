"""Algorithm 1, a greedy sweep over ever shorter cycles; the surrogate problem; and Algorithm 2, which joins them."""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.notices import warning
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.exact import scip
from plantopt_kernels.problems.robotic_line.design import Design, largest_loads, periods_of, tightened
from plantopt_kernels.problems.robotic_line.exact import thesis
from plantopt_kernels.problems.robotic_line.greedy import first_fit
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.problems.robotic_line.solve.context import Context
from plantopt_kernels.problems.robotic_line.solve.proof import scip_step
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.validation import refuse

MAX_CHOICES = 50_000
_SURROGATE_NODES = 5000


class Pass(NamedTuple):
    caps: Floats
    cycles: Floats
    station_count: int


def algorithm1(line: Line, _start: api.Plan | None, run: Run) -> None:
    drive(line, run, lambda context: (None for _ in sweep(context)))


def algorithm2(line: Line, _start: api.Plan | None, run: Run) -> None:
    """The sweep does not depend on the surrogate's answers, so it goes first: a short run is never below it."""

    def steps(context: Context) -> SearchTask:
        passes = []
        for each in sweep(context):
            passes.append(each)
            yield
        for caps, cycles, count in passes:
            if count == 1 or not (yield from _surrogate(context, cycles, count - 1)):
                yield from _surrogate(context, caps, count)

    check_size(line, MAX_CHOICES)
    drive(line, run, steps)


def surrogate(line: Line, _start: api.Plan | None, run: Run) -> None:
    def steps(context: Context) -> SearchTask:
        if not (yield from _surrogate(context, line.models.max_cycle, line.max_stations)):
            run.pool.warn(warning("method_found_nothing", "The surrogate problem found no plan."))

    check_size(line, MAX_CHOICES)
    drive(line, run, steps)


def drive(line: Line, run: Run, steps: Callable[[Context], SearchTask]) -> None:
    context = Context(line, run)
    if not context.is_infeasible:
        run.drive([steps(context)])


def check_size(line: Line, most: int, *, with_breaks: bool = False) -> None:
    size = int(line.allowed.sum()) * (line.break_count if with_breaks else 1)
    if size > most:
        what = "operations times stations" + " times breaks" * with_breaks
        refuse("goal.method", f"this method takes at most {most:,} for {what}, not {size:,}; use hybrid")


def sweep(context: Context) -> Iterator[Pass]:
    """Offers each pass's plan, unpaced."""
    line, blocks = context.line, context.blocks
    caps, domains = line.models.max_cycle, blocks.domains(np.arange(len(line.stations.ids)))
    while domains is not None and (caps >= line.models.min_cycle).any():
        if (station := first_fit(line, blocks, domains, caps, literal=True)) is None:
            break
        found = context.add_design(Design(station, np.zeros(len(caps))))
        cycles = largest_loads(line, station)
        yield Pass(caps, cycles, found.station_count)
        caps = cycles - 1
        if (caps <= 0).any():
            break
    if not context.kept:
        text = "Algorithm 1 found no station for some operation in its first pass."
        context.run.pool.warn(warning("method_found_nothing", text))


def _surrogate(context: Context, caps: Floats, count: int) -> Generator[None, None, bool]:
    """Whether it has a solution. The plans on the way to its optimum count too."""
    found, effort = [], scip.Effort(_SURROGATE_NODES, context.run.seed)

    def keep(station: Ints) -> None:
        found.append(context.add_design(_paced_if_needed(context.line, station, caps)))

    yield from scip_step(context.run, thesis.surrogate).call(context.line, caps, count, effort, keep=keep)
    return bool(found)


def _paced_if_needed(line: Line, station: Ints, caps: Floats) -> Design:
    unpaced = Design(station, np.zeros(len(caps)))
    return unpaced if periods_of(line, unpaced).all() else tightened(line, Design(station, caps))
