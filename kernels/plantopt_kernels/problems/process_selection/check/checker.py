"""Checks a plan, and puts its objectives, violations and report together as a Solution."""

import math

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.assessment import assess, maximized, minimized, term_of, violation
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.process_selection.check.report import candidates, listing
from plantopt_kernels.problems.process_selection.check.rows import Pick, read_picks
from plantopt_kernels.problems.process_selection.check.rules import broken_rules, is_related
from plantopt_kernels.problems.process_selection.instance.read import SelectionProblem
from plantopt_kernels.validation import listed, quote


def check(problem: SelectionProblem, plan: api.Plan) -> api.Solution:
    picks, solution = read_picks(problem, plan), api.Solution(plan=plan)
    report = solution.report
    chosen: list[api.Candidate] = []
    violations, related = [], []
    for number, query in enumerate(cancellable(problem.queries)):
        report.MergeFrom(listing(problem, number))
        if (pick := picks.get(number)) is None:
            violations.append(violation("missing", [query.id], 1, f"Query {quote(query.id)} has no case."))
            continue
        chosen.append(_select(problem, number, pick, report))
        violations += broken_rules(problem, number, pick)
        if is_related(problem, number, pick):
            other = f"a related material, {quote(pick.material)}, not in {quote(query.material)}"
            said = f"The case for query {quote(query.id)} is in {other}: try it before relying on it."
            related.append(warning("related_material", said, [query.id, pick.case_id]))
    for process in sorted({each.process for each in chosen}):
        report.processes.add(process=process, query_ids=[each.query_id for each in chosen if each.process == process])
    if problem.cap and (over := len(report.processes) - problem.cap) > 0:
        said = f"The plan uses {len(report.processes)} processes; the cap is {problem.cap}."
        violations.append(violation("max_process_count", [], over, said))
    for case_id in dict.fromkeys(each.case_id for each in (*chosen, *report.candidates) if each.case_id):
        for name, value in cancellable(problem.base.settings.get(problem.base.numbers[case_id], {}).items()):
            report.machine_settings.add(case_id=case_id, name=name, value=value)

    count = len(problem.queries)
    terms = [term_of("score", "query", each.score / count, each.query_id) for each in chosen]
    measures = {
        "score": maximized("score", math.fsum(each.score for each in chosen) / count),
        "processes": minimized("processes", len(report.processes)),
        "margin": maximized("margin", math.fsum(each.margin for each in chosen) / count),
    }
    objectives = [measures[name] for name in problem.objective_names]
    notices = [*_shortfalls(chosen), *related, *problem.notices]
    solution.assessment.CopyFrom(assess(objectives, terms, violations, notices))
    return solution


def _shortfalls(chosen: list[api.Candidate]) -> list[Notice]:
    """The closest case is no violation, but a program must be able to see that it is not good enough."""
    ids = sorted(each.query_id for each in chosen if each.unmet)
    said = f"The choice misses at least one requirement for these queries: {listed(ids)}."
    return [warning("requirement_unmet", said, ids)] if ids else []


def _select(problem: SelectionProblem, number: int, pick: Pick, report: api.Report) -> api.Candidate:
    """Adds a choice to the report's selections, and to its candidates unless it is one."""
    candidate = next((each for each in listing(problem, number).candidates if each.case_id == pick.case_id), None)
    if candidate is None:
        report.MergeFrom(candidates(problem, number, [pick]))
        candidate = report.candidates[-1]
    report.selections.add(
        query_id=candidate.query_id,
        case_id=candidate.case_id,
        process=candidate.process,
        score=candidate.score,
        rank=candidate.rank,
        meets_all=not candidate.unmet,
        unmet=candidate.unmet,
    )
    return candidate
