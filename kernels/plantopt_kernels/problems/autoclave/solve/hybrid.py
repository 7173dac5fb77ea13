"""The default method: annealing finds layouts, and CP-SAT completes and proves them."""

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.problems.autoclave.instance.cell import Cell
from plantopt_kernels.problems.autoclave.solve import local
from plantopt_kernels.problems.autoclave.solve.exact_steps import Polish, Proof
from plantopt_kernels.problems.autoclave.solve.findings import Findings
from plantopt_kernels.problems.autoclave.solve.first_plans import begin
from plantopt_kernels.problems.autoclave.solve.one_load import OneLoad
from plantopt_kernels.problems.autoclave.solve.several_loads import SeveralLoads
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.portfolio import Phase, play


def hybrid(cell: Cell, start: api.Plan | None, run: Run) -> None:
    # The exact models know predicted times only.
    if cell.goal.is_sampled:
        annealing(cell, start, run)
        return
    findings = Findings(cell, run)
    if begin(findings, start):
        exact = Proof(findings) if cell.goal.is_one_load else Polish(findings)
        by_solver = Phase(exact.round, lambda: exact.share * run.worker_available, exclusive=True)
        play(run, [*_annealing_phases(findings), by_solver], lambda: exact.is_settled)


def annealing(cell: Cell, start: api.Plan | None, run: Run) -> None:
    findings = Findings(cell, run)
    if begin(findings, start):
        play(run, _annealing_phases(findings), lambda: False)


def _annealing_phases(findings: Findings) -> list[Phase]:
    def compiled() -> bool:
        return findings.run.is_compiled(local.ANNEAL)

    if findings.cell.goal.is_one_load:
        return [Phase(OneLoad(findings).round, compiled)]
    queue = SeveralLoads(findings)
    return [
        Phase(queue.whole, lambda: compiled() * queue.whole_share),
        Phase(queue.group, lambda: compiled() and findings.is_feasible),
    ]
