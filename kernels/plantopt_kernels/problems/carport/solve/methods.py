"""The four methods. Each first offers a design that needs no compile."""

from collections.abc import Callable, Iterator
from itertools import count, islice

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.notices import warning
from plantopt_kernels.problems.carport.instance.frame import Frame
from plantopt_kernels.problems.carport.solve import resize
from plantopt_kernels.problems.carport.solve.analyst import Analyst
from plantopt_kernels.problems.carport.solve.evolution import evolve
from plantopt_kernels.problems.carport.solve.findings import Findings
from plantopt_kernels.problems.carport.solve.neighbours import polish
from plantopt_kernels.problems.carport.solve.proof import Proof, restrictions
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.runtime.solution_pool import Ranking
from plantopt_kernels.search.portfolio import Phase, Play, play

# Steps that a proof may still need: with fewer than the first it leads, and with more than the second it is left out.
_NEAR_PROOF, _FAR_PROOF = 2000, 200_000
# With fewer designs in a step, evolution is too slow to matter beside resizing.
_FEW_ROWS = 16
_LEADING = 40


def hybrid(frame: Frame, start: api.Plan | None, run: Run) -> None:
    with Findings(frame, start, run) as findings:
        if not _begin(findings):
            return
        analyst = Analyst(findings)
        proof, is_large = Proof(findings, analyst), analyst.rows < _FEW_ROWS
        has_choice = bool(findings.space.counts.max() > 1)

        def proving() -> float:
            steps = proof.genes_left / run.hardware.sizes.step_genes
            return 0 if proof.is_over or steps > _FAR_PROOF else _LEADING if steps < _NEAR_PROOF else 2

        def on_device(share: Callable[[], float]) -> Callable[[], float]:
            return lambda: share() if analyst.is_ready else 0

        def resizing() -> float:
            # With a proof in reach, the core is better left to the compile.
            is_useful = analyst.is_ready or proving() < _LEADING
            return has_choice * (6 if is_large else 2 * is_useful)

        def populations(random: np.random.Generator) -> SearchTask:
            for number in count():
                around = findings.best.design if findings.best and (is_large or number % 2) else None
                yield from evolve(findings, analyst, random, around)

        phases = [
            Phase(_resumed(lambda _: proof.steps()), on_device(proving), exclusive=True),
            Phase(lambda random: resize.shake(findings, random), resizing),
            Phase(_resumed(populations), on_device(lambda: has_choice * (0.2 if is_large else 3))),
            Phase(
                _resumed(lambda random: polish(findings, analyst, random)),
                on_device(lambda: has_choice),
                exclusive=True,
            ),
        ]
        play(run, phases, lambda: findings.is_settled or (proof.is_over and not has_choice))


def exact(frame: Frame, start: api.Plan | None, run: Run) -> None:
    with Findings(frame, start, run) as findings:
        if _begin(findings):
            proof = Proof(findings, Analyst(findings))
            run.drive([proof.steps()])
            if proof.is_over and not findings.is_settled:
                text = "There are too many designs to try them all; the method hybrid suits such a frame."
                run.pool.warn(warning("too_many_designs", text))


def differential_evolution(frame: Frame, start: api.Plan | None, run: Run) -> None:
    """The first design is only a fallback for the reply: populations start at random, or around the caller's."""
    with Findings(frame, start, run) as findings:
        if _begin(findings, improve=False) and findings.space.counts.max() > 1:
            analyst = Analyst(findings)

            def task(number: int) -> SearchTask:
                random = run.random(number)
                for restart in count():
                    yield from evolve(findings, analyst, random, None if restart or number else findings.start)

            run.drive([task(number) for number in range(run.task_count)])


def resized(frame: Frame, start: api.Plan | None, run: Run) -> None:
    with Findings(frame, start, run) as findings:
        _begin(findings)


def _begin(findings: Findings, *, improve: bool = True) -> bool:
    """False if there is nothing more to do."""
    resize.first_design(findings, improve=improve)
    if len(set(findings.space.options[findings.space.counts == 1, 0].tolist())) > findings.space.cap:
        findings.run.pool.add_conflicts(list(restrictions(findings)))
        return False
    return not findings.run.stopped and not (findings.passes and findings.space.counts.max() == 1)


def _resumed(begin: Callable[[np.random.Generator], SearchTask]) -> Play:
    """Each round is the next step of a long search, so that other phases get their turns in between."""
    paused: list[Iterator[None]] = []

    def one_step(random: np.random.Generator) -> SearchTask:
        try:
            steps = paused.pop()
        except IndexError:
            steps = begin(random.spawn(1)[0])
        for _ in islice(steps, 1):
            paused.append(steps)
        yield

    return one_step


METHODS = {"hybrid": hybrid, "exact": exact, "differential-evolution": differential_evolution, "resize": resized}
RANKING = Ranking(shows_nearest=True)
