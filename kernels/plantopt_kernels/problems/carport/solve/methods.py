"""The four methods. Each first offers a design that needs no compile."""

from functools import partial
from itertools import count

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.notices import warning
from plantopt_kernels.problems.carport.instance.frame import Frame
from plantopt_kernels.problems.carport.solve import resize
from plantopt_kernels.problems.carport.solve.evaluator import Evaluator
from plantopt_kernels.problems.carport.solve.evolution import evolve
from plantopt_kernels.problems.carport.solve.incumbents import Designs
from plantopt_kernels.problems.carport.solve.local_search import search_neighbours
from plantopt_kernels.problems.carport.solve.proof import Proof, restrictions
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.runtime.solution_pool import Ranking
from plantopt_kernels.search.portfolio import Phase, in_rounds, play

# Steps that a proof may still need: with fewer than the first it leads, and with more than the second it is left out.
_NEAR_PROOF, _FAR_PROOF = 2000, 200_000
# With fewer designs in a step, a search on the device is too slow to matter beside resizing.
_FEW_ROWS = 16


def hybrid(frame: Frame, start: api.Plan | None, run: Run) -> None:
    """An algorithm portfolio of the other three methods and a local search."""
    with Designs(frame, start, run) as incumbents:
        if not _begin(incumbents):
            return
        evaluator = Evaluator(incumbents)
        proof, is_large = Proof(incumbents, evaluator), evaluator.rows < _FEW_ROWS
        has_choice = bool(incumbents.space.counts.max() > 1)

        def proof_within(steps: int) -> bool:
            return not proof.is_over and proof.genes_left <= steps * run.hardware.sizes.step_genes

        def can_resize() -> bool:
            # With a proof in reach, the core is better left to the compile.
            return has_choice and (evaluator.is_ready or is_large or not proof_within(_NEAR_PROOF))

        def can_search() -> bool:
            return has_choice and evaluator.is_ready

        def is_search_useful() -> bool:
            return not is_large and not proof_within(_NEAR_PROOF)

        def populations(random: np.random.Generator) -> SearchTask:
            for number in count():
                around = incumbents.best.design if is_large or number % 2 else None
                yield from evolve(incumbents, evaluator, random, around)

        proving, neighbours = (
            in_rounds(lambda _: proof.steps()),
            in_rounds(partial(search_neighbours, incumbents, evaluator)),
        )
        phases = [
            Phase(proving, lambda: evaluator.is_ready and proof_within(_FAR_PROOF), exclusive=True, patient=True),
            Phase(partial(resize.perturb, incumbents), can_resize, patient=lambda: not proof_within(_NEAR_PROOF)),
            Phase(in_rounds(populations), can_search, patient=is_search_useful),
            Phase(neighbours, can_search, exclusive=True, patient=is_search_useful),
        ]
        play(run, phases, lambda: proof.is_complete or (proof.is_over and not has_choice))


def exact(frame: Frame, start: api.Plan | None, run: Run) -> None:
    with Designs(frame, start, run) as incumbents:
        if _begin(incumbents):
            proof = Proof(incumbents, Evaluator(incumbents))
            run.drive([proof.steps()])
            if proof.is_over and not proof.is_complete:
                text = "There are too many designs to try them all; the method hybrid suits such a frame."
                run.pool.warn(warning("too_many_designs", text))


def differential_evolution(frame: Frame, start: api.Plan | None, run: Run) -> None:
    """The first design is only a fallback for the reply: populations start at random, or around the caller's."""
    with Designs(frame, start, run) as incumbents:
        if _begin(incumbents, improve=False) and incumbents.space.counts.max() > 1:
            evaluator = Evaluator(incumbents)

            def task(number: int) -> SearchTask:
                random = run.random(number)
                for restart in count():
                    yield from evolve(incumbents, evaluator, random, None if restart or number else incumbents.start)

            run.drive([task(number) for number in range(run.task_count)])


def resized(frame: Frame, start: api.Plan | None, run: Run) -> None:
    with Designs(frame, start, run) as incumbents:
        _begin(incumbents)


def _begin(incumbents: Designs, *, improve: bool = True) -> bool:
    """False if there is nothing more to do."""
    resize.first_design(incumbents, improve=improve)
    if len(set(incumbents.space.options[incumbents.space.counts == 1, 0].tolist())) > incumbents.space.cap:
        incumbents.run.pool.add_conflicts(list(restrictions(incumbents)))
        return False
    return not incumbents.run.stopped and not (incumbents.passes and incumbents.space.counts.max() == 1)


METHODS = {"hybrid": hybrid, "exact": exact, "differential-evolution": differential_evolution, "resize": resized}
RANKING = Ranking(shows_nearest=True)
