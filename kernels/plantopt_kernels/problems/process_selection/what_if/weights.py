"""VaryWeights: a Monte Carlo sensitivity analysis, which chooses again under many draws of the weights."""

import contextlib
from collections import Counter
from typing import Any

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.notices import add_notices, critical, warning
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import value
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.shapes import bucket, framed, power_of_two_within
from plantopt_kernels.problems.process_selection import fitness
from plantopt_kernels.problems.process_selection.best_cases import BestCases, best_cases_of, open_places
from plantopt_kernels.problems.process_selection.fitness import Contenders, Table, padded_size
from plantopt_kernels.problems.process_selection.instance.read import SelectionProblem, read
from plantopt_kernels.problems.process_selection.solve.sets import STEP_WORK, Sets
from plantopt_kernels.runtime.run import Run, Stopped
from plantopt_kernels.validation import refuse

MAX_CELLS = 2**24
MAX_CHOICES = 2_000_000
_MOST_ROUND_DRAWS = 256
_FEWEST_CASES = 64
_FEWEST_SETS, _MOST_SETS = 64, 1024
# Sets times the cells of one draw's table.
_SET_CELLS = 2**18
_MOST_LISTED = 8 * STEP_WORK
_NEAR_TIE = 1e-9


def vary_weights(request: api.VaryWeightsRequest, run: Run) -> api.VaryWeightsResponse:
    factor, wanted = value(request, "weight_factor"), int(value(request, "draw_count"))
    if wanted * len(request.instance.queries) > MAX_CHOICES:
        refuse("draw_count", f"times the number of queries must be at most {MAX_CHOICES:,}")
    problem = read(request.instance, request.goal)
    best_cases, response = best_cases_of(problem), api.VaryWeightsResponse()
    add_notices(response, problem.notices)
    as_given, sets = best_cases.taken(), None
    response.unserved_query_ids.extend(problem.queries[number].id for number in np.flatnonzero(as_given < 0))
    if request.options.validate_only or (as_given < 0).all():
        return response
    if problem.cap:
        if (sets := _candidate_sets(best_cases, problem.cap, response)) is None:
            return response
        as_given = best_cases.taken(sets[0])

    draws = factor ** run.random().uniform(-1, 1, (wanted, len(problem.comparator.vocabulary.attributes)))
    won: list[Ints] = []
    with contextlib.suppress(Stopped):
        rounds = _Rounds(problem, factor, sets, run)
        for start in range(0, wanted, rounds.size):
            won.append(rounds.winners(draws[start : start + rounds.size]))
    response.draw_count = sum(map(len, won))
    if response.draw_count < wanted:
        said = f"The time ran out after {response.draw_count:,} of {wanted:,} draws."
        add_notices(response, [warning("draws_cut_short", said)])
    if won:
        _count_wins(problem, np.concatenate(won), as_given, response)
    return response


def _candidate_sets(best_cases: BestCases, cap: int, response: api.VaryWeightsResponse) -> Bools | None:
    """Sets that serve every query, which no weight changes: the best as the weights are given, then the next best."""
    sets = Sets(best_cases)
    sizes = range(1, min(cap, len(sets.useful)) + 1)
    if complete := sets.work(sizes) <= _MOST_LISTED:
        batches = [batch for size in sizes for batch in sets.all_of(size)]
    else:
        *_, near = sets.exchanges(sets.greedy(sizes[-1]))
        batches = [sets.with_one_more([p for p in near.processes if p != out]) for out in near.processes]
    leaders = [sets.best_of(batch) for batch in batches]
    best = leaders[0]
    for other in leaders:
        best = other if sets.beats(other, best) else best
    if best.score < 0:
        verdict = "can serve" if complete else "was found to serve"
        said = f"No set of processes within the cap of {cap} {verdict} every query."
        add_notices(response, [critical("cap_too_low", said)])
        return None
    scores = np.concatenate([sets.scores(batch) for batch in cancellable(batches)])
    most = int(np.clip(_SET_CELLS // fitness.table_of(best_cases).place.size, _FEWEST_SETS, _MOST_SETS))
    kept = np.argsort(-scores, kind="stable")[: (scores >= 0).sum()]
    masks = np.concatenate([sets.mask(batch) for batch in batches])[kept]
    first = sets.mask(np.array([best.processes]))
    masks = np.concatenate([first, masks[(masks != first).any(axis=1)]])
    if not complete or len(masks) > most:
        which = "best as the weights are given" if complete else "best within one swap of a good one"
        said = f"The draws choose among {len(masks[:most]):,} sets of processes only, the {which}."
        add_notices(response, [warning("sets_limited", said)])
    return masks[:most]


def _contenders_of(problem: SelectionProblem, number: int, factor: float) -> Contenders:
    """Without the cases that lose to the best of their process under every draw: most of a large case base."""
    query, cases = problem.queries[number], problem.rankings[number].cases[open_places(problem, number)]
    comparison, process = problem.comparator.compare(query, problem.base.values, cases), problem.base.process[cases]
    _, firsts, group = np.unique(process, return_index=True, return_inverse=True)
    leader = firsts[group] if problem.cap else np.zeros_like(cases)

    def reach(values: Floats) -> Floats:
        lead = values - values[:, leader]
        return query.weights @ np.maximum(lead * factor, lead / factor)

    score = reach(comparison.similarity)
    kept = (score > 0) | ((score > -_NEAR_TIE) & (reach(comparison.slack) > -_NEAR_TIE))
    shape = bucket(int(kept.sum()), _FEWEST_CASES, 4), padded_size(len(query.requirements))
    return Contenders(
        framed(comparison.similarity.T[kept], shape),
        framed(comparison.slack.T[kept], shape),
        framed(process[kept], shape[:1], np.int32, padded_size(len(problem.base.processes))),
        framed(cases[kept], shape[:1], np.float64),
    )


class _Rounds:
    """Holds the queries on the device, and decides a round of draws at a time."""

    def __init__(self, problem: SelectionProblem, factor: float, sets: Bools | None, run: Run) -> None:
        self._problem, self._sets, self._run = problem, sets, run
        self._width = padded_size(len(problem.base.processes))
        self._by_query: list[Contenders] = []
        for number in range(len(problem.queries)):
            if run.stopped:
                raise Stopped
            self._by_query.append(run.upload(_contenders_of(problem, number, factor)))
            if sum(contenders.slack.size for contenders in self._by_query) > MAX_CELLS:
                refuse("weight_factor", "lets too many cases win; lower it, or send fewer queries at once")
        cells = padded_size(len(problem.queries)) * self._width
        self.size = _round_size(run.hardware, max(cells, *(len(contenders.case) for contenders in self._by_query)))
        if sets is not None:
            # A repeat of the first set never wins against it.
            rows = np.arange(bucket(len(sets), _FEWEST_SETS, 4))
            filled = sets[np.where(rows < len(sets), rows, 0)].astype(np.uint8)
            self._uploaded_sets = run.upload(framed(filled, (len(rows), self._width)))
            self._set_draws = min(self.size, _round_size(run.hardware, len(rows) * cells // 8))

    def winners(self, draws: Floats) -> Ints:
        """[draws, queries]: the case that wins, or -1."""
        found = []
        for query, contenders in zip(self._problem.queries, self._by_query, strict=True):
            weights = np.tile(query.weights, (self.size, 1))
            weights[: len(draws)] *= draws[:, [each.column for each in query.requirements]]
            sent = framed(weights, (self.size, contenders.slack.shape[1]))
            found.append(
                self._call(_leaders_work(contenders, sent, self._width))[:, : len(self._problem.base.processes)]
            )
        case, score, margin = np.transpose(found, (1, 3, 0, 2))
        best_cases = BestCases(case.astype(np.int64), score, margin)
        if self._sets is None:
            return best_cases.taken()[: len(draws)]
        tables, step = fitness.table_of(best_cases), self._set_draws
        parts = (Table(*(part[start : start + step] for part in tables)) for start in range(0, self.size, step))
        best = np.concatenate([self._call(_sets_work(self._uploaded_sets, part)) for part in parts])
        return best_cases.taken(self._sets[best])[: len(draws)]

    def _call(self, work: Work) -> Any:
        if self._run.stopped:
            raise Stopped
        return self._run.on_device(work)[1]


def _round_size(hardware: Hardware, cells: int) -> int:
    return min(_MOST_ROUND_DRAWS, power_of_two_within(hardware.sizes.call_genes // cells))


def _leaders_work(contenders: Contenders, weights: Floats, width: int) -> Work:
    genes = len(weights) * len(contenders.case)
    return Work(fitness.Leaders(width), contenders, weights, len(weights), genes, genes)


def _sets_work(sets: Any, tables: Table) -> Work:
    genes = len(sets) * tables.place.size // 8
    return Work(fitness.best_sets, sets, tables, len(sets) * len(tables.place), genes, genes)


def sample_work(hardware: Hardware, encoding: Encoding) -> list[Work]:
    """Both programs, in the shapes of a small request."""
    table, random = encoding.data.table, np.random.default_rng(0)
    width, draws = table.place.shape[1], _round_size(hardware, table.place.size)
    values, cases = random.random((_FEWEST_CASES, padded_size(1))), np.arange(_FEWEST_CASES)
    contenders = Contenders(values, values, (cases % width).astype(np.int32), cases.astype(np.float64))
    set_draws = min(draws, _round_size(hardware, _FEWEST_SETS * table.place.size // 8))
    tables = Table(*(np.stack([part] * set_draws) for part in table))
    return [
        _leaders_work(contenders, random.random((draws, padded_size(1))), width),
        _sets_work(random.integers(0, 2, (_FEWEST_SETS, width), np.uint8), tables),
    ]


def _count_wins(problem: SelectionProblem, won: Ints, as_given: Ints, response: api.VaryWeightsResponse) -> None:
    base, used = problem.base, np.zeros((len(won), len(problem.base.processes)), np.bool_)
    for query, cases, given in zip(cancellable(problem.queries), won.T, as_given.tolist(), strict=True):
        if given < 0:
            continue
        used[np.arange(len(won)), base.process[cases]] = True
        wins: Counter[int] = Counter()
        usual_case: dict[int, int] = {}
        for case, count in [*Counter(np.sort(cases).tolist()).most_common(), (given, 0)]:
            wins[process := int(base.process[case])] += count
            usual_case.setdefault(process, case)
        for process, count in wins.most_common():
            response.wins.add(
                query_id=query.id,
                process=base.processes[process],
                share=count / len(won),
                case_id=base.ids[usual_case[process]],
                wins_as_given=process == int(base.process[given]),
            )
    shares = used.mean(axis=0)
    for process in np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)].tolist():
        response.processes.add(process=base.processes[process], share=shares[process])
