"""An instance and its goal, validated, with each query's cases in order."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.notices import Notice, gravest_first, note, warning
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import value
from plantopt_kernels.problems.process_selection.instance.attributes import read_vocabulary
from plantopt_kernels.problems.process_selection.instance.cases import CaseBase, read_cases
from plantopt_kernels.problems.process_selection.instance.queries import Query, read_queries
from plantopt_kernels.problems.process_selection.ranking import Matcher, Ranked, ranked
from plantopt_kernels.problems.process_selection.similarity import Comparator
from plantopt_kernels.validation import Faults, listed, quote, refuse

MAX_COMPARISONS = 30_000_000
MAX_PAIRS = 5_000_000
MAX_LISTED_MATCHES = 200_000
MAX_LISTED_BYTES = 100_000_000
# So many words of a text, or levels of a category, count as one comparison.
_TOKENS_PER_COMPARISON = 16
_MOST_NOTICES = 20


@dataclass(frozen=True)
class SelectionProblem:
    base: CaseBase
    comparator: Comparator
    queries: list[Query]
    rankings: list[Ranked]
    cap: int | None
    top_count: int
    notices: list[Notice]
    # The part of each query's report that no plan changes, by the query's number, once it has been written.
    listings: dict[int, api.Report] = field(default_factory=dict)

    @property
    def objective_names(self) -> tuple[str, ...]:
        return ("score", "processes", "margin") if self.cap else ("score", "margin")


def read(instance: api.Instance, goal: api.Goal) -> SelectionProblem:
    faults, top_count = Faults(), int(value(goal, "top_case_count"))
    if goal.allow_related_materials and not instance.categories:
        faults.add("goal.allow_related_materials", "needs instance.categories, to say which materials are related")
    vocabulary = read_vocabulary(instance, faults)
    base = read_cases(instance, vocabulary, faults)
    queries = read_queries(instance, goal.rule, vocabulary, base, faults)
    faults.raise_any()

    comparator = Comparator(vocabulary, goal.rule or api.RULE_ONE_SIDED)
    matcher = Matcher(base, vocabulary.lineages if goal.allow_related_materials else {})
    _check_work(base, queries, [len(matcher.cases_for(query)[0]) for query in queries], top_count)
    rankings = [ranked(base, comparator, query, *matcher.cases_for(query)) for query in queries]
    _check_report_size(base, queries, rankings, top_count)
    notices = gravest_first(_notices(base, queries, rankings))[:_MOST_NOTICES]
    return SelectionProblem(base, comparator, queries, rankings, goal.max_process_count or None, top_count, notices)


def _check_work(base: CaseBase, queries: list[Query], counts: list[int], top_count: int) -> None:
    """`counts` are the numbers of matching cases."""
    longest = {column: tokens.sizes.max(initial=1) for column, tokens in base.values.tokens.items()}
    weights = [
        sum(math.ceil(longest.get(each.column, 1) / _TOKENS_PER_COMPARISON) for each in query.requirements)
        for query in queries
    ]
    for work, most, what in (
        (sum(counts), MAX_PAIRS, "pairs of a query and a matching case"),
        (np.dot(counts, weights), MAX_COMPARISONS, "comparisons of a case with a requirement"),
    ):
        if work > most:
            refuse("instance.queries", f"make {work:,} {what}; the limit is {most:,}, so send fewer at once")
    if (matches := np.minimum(counts, top_count) @ [len(each.requirements) for each in queries]) > MAX_LISTED_MATCHES:
        refuse("goal.top_case_count", f"would list {matches:,} matches; the limit is {MAX_LISTED_MATCHES:,}")


def _check_report_size(base: CaseBase, queries: list[Query], rankings: list[Ranked], top_count: int) -> None:
    """Each match repeats three ids and a text, so long ones can make a report many times the request."""
    longest_text = [max((len(text.encode()) for text in cancellable(texts)), default=0) for texts in base.values.texts]
    size = 0
    for query, ranking in zip(queries, rankings, strict=True):
        cases = [base.ids[case] for case in ranking.cases[ranking.listed_places(top_count)]]
        for_all = sum(
            len((query.id + each.attribute.id).encode()) + longest_text[each.column] for each in query.requirements
        )
        size += len(cases) * for_all + len(query.requirements) * len("".join(cases).encode())
    if size > MAX_LISTED_BYTES:
        listing = f"would list {size:,} bytes of ids and texts; the limit is {MAX_LISTED_BYTES:,}"
        refuse("goal.top_case_count", f"{listing}, so lower it or send fewer queries at once")


def _notices(base: CaseBase, queries: list[Query], rankings: list[Ranked]) -> Iterator[Notice]:
    if idle := sorted(base.owned_names - set(base.processes)):
        yield warning("owned_without_cases", f"These owned processes have no case on record: {listed(idle)}.", idle)
    if variants := [name for spellings in base.spelling for name in spellings.variants]:
        said = f"These names are taken as others that differ only in case, spaces or hyphens: {listed(variants)}."
        yield note("spellings_merged", said, variants)
    for noun, names in (("material", base.materials), ("shape", base.shapes)):
        yield from islice(_similar_names(noun, names, [getattr(query, noun) for query in queries]), _MOST_NOTICES)
    for query, ranking in zip(queries, rankings, strict=True):
        for name in ranking.unrecorded:
            said = f"No case for query {quote(query.id)} has a value of {quote(name)}, so it counts as unmet."
            yield warning("not_recorded", said, [query.id, name])


def _similar_names(noun: str, names: list[str], asked: list[str]) -> Iterator[Notice]:
    wanted = {_plain(name): name for name in sorted(asked)}
    for name in cancellable(names):
        if (other := wanted.get(_plain(name), name)) != name:
            said = f"The {noun}s {quote(name)} and {quote(other)} differ in punctuation, so they do not match."
            yield warning("similar_names", said, [name, other])


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold())) or name
