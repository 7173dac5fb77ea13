"""Puts a plan's figures and violations together as a Solution."""

from collections import Counter
from collections.abc import Iterator
from itertools import compress

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.assessment import assess, minimized, term_of
from plantopt_kernels.problems.autoclave.check.heating import Load, loads_of
from plantopt_kernels.problems.autoclave.check.notices import of_plan
from plantopt_kernels.problems.autoclave.check.report import write_solution
from plantopt_kernels.problems.autoclave.check.rows import read_rows
from plantopt_kernels.problems.autoclave.check.rules import violations
from plantopt_kernels.problems.autoclave.instance.cell import Cell


def check(cell: Cell, plan: api.Plan) -> api.Solution:
    loads = loads_of(cell, read_rows(cell, plan))
    solution = api.Solution()
    write_solution(cell, loads, solution)
    report = solution.report
    values = _values(cell, loads, report)
    objectives = [minimized(name, values[name], "" if name == "load_count" else "min") for name in cell.objective_names]
    terms = _terms_of_one_load(cell, loads, values) if cell.goal.is_one_load else _terms_of_loads(cell, loads, report)
    placed = {(row.part_id, row.piece) for row in report.pieces}
    pieces = compress(zip(cell.pieces.part_ids, cell.pieces.numbers, strict=True), cell.may_wait)
    left_out = Counter(piece[0] for piece in pieces if piece not in placed)
    notices = [*cell.notices, *of_plan(cell, report, left_out)]
    solution.assessment.CopyFrom(assess(objectives, terms, violations(cell, loads), notices))
    solution.assessment.left_out_ids.extend(left_out)
    return solution


def _values(cell: Cell, loads: list[Load], report: api.Report) -> dict[str, float]:
    prefix = cell.goal.prefix
    heat_ups, spreads = ([load.figures[prefix][which] for load in loads] for which in (0, 1))
    return {
        f"{prefix}heat_up": max(heat_ups, default=0),
        f"{prefix}spread": max(spreads, default=0),
        f"total_{prefix}heat_up": sum(heat_ups),
        "load_count": len(loads),
        "lateness": sum(row.lateness_minutes for row in report.pieces),
    }


def _terms_of_one_load(cell: Cell, loads: list[Load], values: dict[str, float]) -> Iterator[common.Term]:
    heat_up, spread = (max((load.figures[""][which] for load in loads), default=0) for which in (0, 1))
    prefix = cell.goal.prefix
    yield term_of(f"{prefix}heat_up", "until_the_fastest_is_hot", heat_up - spread)
    yield term_of(f"{prefix}heat_up", "waiting_for_the_slowest", spread)
    if prefix:
        yield term_of(f"{prefix}heat_up", "scatter", values[f"{prefix}heat_up"] - heat_up)
        yield term_of(f"{prefix}spread", "predicted", spread)
        yield term_of(f"{prefix}spread", "scatter", values[f"{prefix}spread"] - spread)


def _terms_of_loads(cell: Cell, loads: list[Load], report: api.Report) -> Iterator[common.Term]:
    prefix = cell.goal.prefix
    for load in loads:
        heat_up = load.figures[prefix][0]
        yield term_of(f"total_{prefix}heat_up", f"load_{load.number + 1}", heat_up)
    lateness: dict[str, float] = {}
    for row in report.pieces:
        lateness[row.part_id] = lateness.get(row.part_id, 0) + row.lateness_minutes
    for part_id, minutes in lateness.items():
        if minutes:
            yield term_of("lateness", "part", minutes, part_id)
