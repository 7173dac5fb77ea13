"""One query's part of the report: what is on record, the best cases, and each of them against each requirement."""

import math
from collections.abc import Sequence

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.process_selection.check.rows import Pick, on_record
from plantopt_kernels.problems.process_selection.check.rules import missed_limits
from plantopt_kernels.problems.process_selection.instance.read import Inquiry
from plantopt_kernels.problems.process_selection.ranking import Ranked
from plantopt_kernels.problems.process_selection.similarity import DECIMALS, Comparison, means

_MOST_PROCESSES = 20


def listing(inquiry: Inquiry, number: int) -> api.Report:
    """The same for every plan, so it is kept; do not change it."""
    if (kept := inquiry.listings.get(number)) is not None:
        return kept
    query, ranking = inquiry.queries[number], inquiry.rankings[number]
    places = sorted({*range(min(inquiry.top_count, len(ranking.cases))), *ranking.leaders[:_MOST_PROCESSES].tolist()})
    report = candidates(inquiry, number, [on_record(inquiry, case) for case in ranking.cases[places].tolist()], places)
    pool = report.pools.add(
        query_id=query.id,
        feasible_processes=ranking.processes,
        matching_count=ranking.matching_count,
        admissible_count=len(ranking.cases),
    )
    if ranking.related:
        pool.related_materials.extend(sorted({inquiry.base.kinds[case][0] for case in ranking.cases.tolist()}))
    if ranking.unowned:
        pool.better_unowned_process = on_record(inquiry, ranking.unowned[0]).process
        pool.unowned_score = ranking.unowned[1]
    if ranking.nearest is not None:
        missed = missed_limits(inquiry, number, on_record(inquiry, ranking.nearest))
        report.relaxations.extend(change for _, _, change in missed)
    for each in sorted(query.requirements, key=lambda each: each.row):
        if (attribute := each.attribute).is_numeric:
            report.spans.add(query_id=query.id, attribute_id=attribute.id, span=each.span, from_data=not attribute.span)
    inquiry.listings[number] = report
    return report


def candidates(inquiry: Inquiry, number: int, picks: Sequence[Pick], places: Sequence[int] = ()) -> api.Report:
    """The candidates and matches of cases on record, or of one trial. `places` are theirs in the ranking, if known."""
    query, ranking, report = inquiry.queries[number], inquiry.rankings[number], api.Report()
    if not picks:
        return report
    values, columns = picks[0].values, np.array([pick.number for pick in picks])
    comparison = inquiry.yardstick.compare(query, values, columns)
    scores, margins = means(query, comparison)
    merits, rivals = _merits(comparison), _merits(inquiry.yardstick.compare(query, inquiry.base.values, ranking.cases))
    leaders = set(ranking.cases[ranking.leaders].tolist())
    asked = sorted(enumerate(query.requirements), key=lambda pair: pair[1].row)
    similarities, shortfalls, outside = (
        part.T.tolist() for part in (comparison.similarity, comparison.shortfall, comparison.outside)
    )
    for at, pick in enumerate(picks):
        winner = _beaten_by(merits[:, at], rivals)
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
            beaten_by="" if winner is None else inquiry.base.ids[ranking.cases[winner]],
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


def _merits(comparison: Comparison) -> Floats:
    return np.where(np.isnan(comparison.shortfall), -np.inf, comparison.slack)


def _beaten_by(own: Floats, rivals: Floats) -> int | None:
    """The place of the first rival that is as good on every requirement, and better on one."""
    places = np.flatnonzero((rivals >= own[:, None]).all(axis=0))
    better = places[(rivals[:, places] > own[:, None]).any(axis=0)]
    return int(better[0]) if len(better) else None
