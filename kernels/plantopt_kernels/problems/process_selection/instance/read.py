"""An instance and its goal, validated, with each query's cases in order."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.notices import Notice, gravest_first, note, warning
from plantopt_kernels.problems.process_selection.instance.attributes import read_vocabulary
from plantopt_kernels.problems.process_selection.instance.cases import MAX_PROCESSES, CaseBase, read_cases
from plantopt_kernels.problems.process_selection.instance.queries import Query, read_queries
from plantopt_kernels.problems.process_selection.ranking import Ranked, matching, ranked
from plantopt_kernels.problems.process_selection.similarity import Yardstick
from plantopt_kernels.validation import Faults, listed, quote, refuse

MAX_COMPARISONS = 30_000_000
MAX_PAIRS = 5_000_000
MAX_LISTED_MATCHES = 200_000
_MAX_TOP_CASES = 1000
_DEFAULT_TOP_CASES = 5
_MOST_NOTICES = 20
_SIZES = {
    "attributes": (64, True),
    "cases": (300_000, True),
    "values": (3_000_000, False),
    "case_settings": (3_000_000, False),
    "queries": (500, True),
    "requirements": (10_000, True),
    "categories": (10_000, False),
    "owned_processes": (10_000, False),
    "pins": (500, False),
}


@dataclass(frozen=True)
class Inquiry:
    base: CaseBase
    yardstick: Yardstick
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


def read(instance: api.Instance, goal: api.Goal) -> Inquiry:
    faults = Faults()
    for table, (most, required) in _SIZES.items():
        faults.size(f"instance.{table}", getattr(instance, table), most, required=required)
    faults.raise_any()
    faults.enum("goal", goal, "rule")
    cap = int(faults.optional("goal", goal, "max_process_count", 0, least=1, most=MAX_PROCESSES))
    top_count = int(faults.optional("goal", goal, "top_case_count", _DEFAULT_TOP_CASES, least=1, most=_MAX_TOP_CASES))
    if goal.allow_related_materials and not instance.categories:
        faults.add("goal.allow_related_materials", "needs instance.categories, to say which materials are related")
    vocabulary = read_vocabulary(instance, faults)
    base = read_cases(instance, vocabulary, faults)
    queries = read_queries(instance, goal.rule, vocabulary, base, faults)
    faults.raise_any()

    yardstick = Yardstick(vocabulary, goal.rule or api.RULE_ONE_SIDED)
    lineages = vocabulary.lineages if goal.allow_related_materials else {}
    shelves = [matching(base, query, lineages) for query in queries]
    _check_work(queries, [sum(len(cases) for cases, _ in shelf) for shelf in shelves], top_count)
    rankings = [ranked(base, yardstick, query, shelf) for query, shelf in zip(queries, shelves, strict=True)]
    notices = gravest_first(_notices(base, queries, rankings))[:_MOST_NOTICES]
    return Inquiry(base, yardstick, queries, rankings, cap or None, top_count, notices)


def _check_work(queries: list[Query], counts: list[int], top_count: int) -> None:
    sizes = [(count, len(query.requirements)) for count, query in zip(counts, queries, strict=True)]
    for work, most, what in (
        (sum(counts), MAX_PAIRS, "pairs of a query and a matching case"),
        (sum(cases * asked for cases, asked in sizes), MAX_COMPARISONS, "comparisons of a case with a requirement"),
    ):
        if work > most:
            refuse("instance.queries", f"make {work:,} {what}; the limit is {most:,}, so send fewer at once")
    if (matches := sum(min(cases, top_count) * asked for cases, asked in sizes)) > MAX_LISTED_MATCHES:
        refuse("goal.top_case_count", f"would list {matches:,} matches; the limit is {MAX_LISTED_MATCHES:,}")


def _notices(base: CaseBase, queries: list[Query], rankings: list[Ranked]) -> Iterator[Notice]:
    if idle := sorted(base.owned_names - set(base.processes)):
        yield warning("owned_without_cases", f"These owned processes have no case on record: {listed(idle)}.", idle)
    if variants := [name for spellings in base.spelling for name in spellings.variants]:
        said = f"These names are taken as others that differ only in case, spaces or hyphens: {listed(variants)}."
        yield note("spellings_merged", said, variants)
    materials = {material for shelf in base.shelves.values() for material in shelf}
    for noun, names, asked in (
        ("material", materials, {query.material for query in queries}),
        ("shape", set(base.shelves), {query.shape for query in queries}),
    ):
        wanted = {_plain(name): name for name in sorted(asked)}
        for name in sorted(names):
            if (other := wanted.get(_plain(name), name)) != name:
                said = f"The {noun}s {quote(name)} and {quote(other)} differ in punctuation, so they do not match."
                yield warning("similar_names", said, [name, other])
    for query, ranking in zip(queries, rankings, strict=True):
        for name in ranking.unrecorded:
            said = f"No case for query {quote(query.id)} has a value of {quote(name)}, so it counts as unmet."
            yield warning("not_recorded", said, [query.id, name])


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold())) or name
