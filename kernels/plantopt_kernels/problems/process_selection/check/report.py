"""One query's part of the report: what is on record, the best cases, and each of them against each requirement."""

import math
from collections.abc import Sequence

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.process_selection.check.rows import Pick, on_record
from plantopt_kernels.problems.process_selection.check.rules import missed_limits
from plantopt_kernels.problems.process_selection.instance.read import SelectionProblem
from plantopt_kernels.problems.process_selection.ranking import Ranked
from plantopt_kernels.problems.process_selection.similarity import DECIMALS, Comparison, means

_MOST_RELATED_MATERIALS = 100


def listing(problem: SelectionProblem, number: int) -> api.Report:
    """The same for every plan, so it is kept; do not change it."""
    if (kept := problem.listings.get(number)) is not None:
        return kept
    query, ranking = problem.queries[number], problem.rankings[number]
    places = ranking.listed_places(problem.top_count)
    report = candidates(problem, number, [on_record(problem, case) for case in ranking.cases[places].tolist()], places)
    pool = report.pools.add(
        query_id=query.id,
        feasible_processes=ranking.processes,
        matching_count=ranking.matching_count,
        admissible_count=len(ranking.cases),
    )
    if len(ranking.related):
        materials = np.unique(problem.base.material[ranking.cases])[:_MOST_RELATED_MATERIALS]
        pool.related_materials.extend(problem.base.materials[at] for at in materials)
    if ranking.unowned:
        pool.better_unowned_process = on_record(problem, ranking.unowned[0]).process
        pool.unowned_score = ranking.unowned[1]
    if ranking.nearest is not None:
        missed = missed_limits(problem, number, on_record(problem, ranking.nearest))
        report.relaxations.extend(change for _, _, change in missed)
    for each in sorted(query.requirements, key=lambda each: each.row):
        if (attribute := each.attribute).is_numeric:
            report.spans.add(query_id=query.id, attribute_id=attribute.id, span=each.span, from_data=not attribute.span)
    problem.listings[number] = report
    return report


def candidates(problem: SelectionProblem, number: int, picks: Sequence[Pick], places: Sequence[int] = ()) -> api.Report:
    """The candidates and matches of cases on record, or of one trial. `places` are theirs in the ranking, if known."""
    query, ranking, report = problem.queries[number], problem.rankings[number], api.Report()
    if not picks:
        return report
    values, columns = picks[0].values, np.array([pick.number for pick in picks])
    comparison = problem.comparator.compare(query, values, columns)
    scores, margins = means(query, comparison)
    slacks, rivals = _slacks(comparison), _slacks(problem.comparator.compare(query, problem.base.values, ranking.cases))
    totals = sum(rivals, np.zeros(len(ranking.cases)))
    leaders = set(ranking.cases[ranking.leaders].tolist())
    asked = sorted(enumerate(query.requirements), key=lambda pair: pair[1].row)
    similarities, shortfalls, outside = (
        part.T.tolist() for part in (comparison.similarity, comparison.shortfall, comparison.outside)
    )
    for at, pick in enumerate(cancellable(picks)):
        winner = _beaten_by(slacks[:, at], rivals, totals)
        candidate = report.candidates.add(
            query_id=query.id,
            rank=1 + (places[at] if places else _place(ranking, pick, scores[at], margins[at])),
            case_id=pick.case_id,
            process=pick.process,
            score=scores[at],
            margin=margins[at],
            gap=round(float(ranking.scores[0] - scores[at]), DECIMALS) if len(ranking.cases) else None,
            outside=[each.attribute.id for row, each in asked if outside[at][row]],
            material_matches=pick.material == query.material,
            shape_matches=pick.shape == query.shape,
            best_of_process=bool(pick.case_id) and pick.number in leaders,
            beaten_by="" if winner is None else problem.base.ids[ranking.cases[winner]],
        )
        own = values.numbers[:, pick.number].tolist()
        for row, each in asked:
            match = report.matches.add(query_id=query.id, case_id=pick.case_id, attribute_id=each.attribute.id)
            if not math.isnan(shortfall := shortfalls[at][row]):
                match.similarity, match.shortfall = similarities[at][row], shortfall
                if each.attribute.is_numeric:
                    match.value = own[each.column]
                else:
                    match.text = values.texts[each.column][int(own[each.column])]
            if not shortfall <= 0:
                match.unmet = True
                candidate.unmet.append(each.attribute.id)
    return report


def _place(ranking: Ranked, pick: Pick, score: Floats, margin: Floats) -> int:
    """How many admissible cases come before a choice. A trial comes first among its equals."""
    by_score = ranking.scores.round(DECIMALS) - score.round(DECIMALS)
    by_margin = ranking.margins.round(DECIMALS) - margin.round(DECIMALS)
    by_id = ranking.cases < (pick.number if pick.case_id else 0)
    return int(((by_score > 0) | ((by_score == 0) & ((by_margin > 0) | ((by_margin == 0) & by_id)))).sum())


def _slacks(comparison: Comparison) -> Floats:
    return np.where(np.isnan(comparison.shortfall), -np.inf, comparison.slack)


def _beaten_by(own: Floats, rivals: Floats, totals: Floats) -> int | None:
    """The place of the first rival that dominates: it is as good on every requirement, and better on one."""
    # Added in the same order, a dominating rival's slacks cannot have a smaller sum, and few rivals pass that test.
    places = np.flatnonzero(totals >= own.cumsum()[-1])
    others = rivals[:, places]
    better = places[(others >= own[:, None]).all(axis=0) & (others > own[:, None]).any(axis=0)]
    return int(better[0]) if len(better) else None
