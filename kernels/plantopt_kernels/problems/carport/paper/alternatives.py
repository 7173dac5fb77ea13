"""The alternatives of a Rank request: results from elsewhere as they stand, and models to size and analyse."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.columns import index
from plantopt_kernels.problems.carport.check.rows import design_of
from plantopt_kernels.problems.carport.generate import check_concept, modelled
from plantopt_kernels.problems.carport.instance.frame import Frame
from plantopt_kernels.problems.carport.instance.read import read
from plantopt_kernels.validation import Fault, Faults, InvalidInput, quote, refuse

MODAL = "modal"
_MOST_MODELS = 50
# Members times combinations, over all the models.
_MOST_MEMBER_RESULTS = 100_000


@dataclass
class Alternative:
    path: str
    standing: api.Standing
    results: list[api.CaseResult] = field(default_factory=list)
    # The rest is for a model: the combinations that it is compared under, its design so far, and remarks on that.
    frame: Frame | None = None
    compared: list[int] = field(default_factory=list)
    plan: api.Plan | None = None
    notices: Sequence[Notice] = ()
    # By static case, between the stations too.
    peaks: dict[str, float] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return self.standing.alternative_id


def read_alternatives(request: api.RankRequest) -> list[Alternative]:
    faults = Faults()
    _check_request(request, faults)
    alternatives = [*_models(request, faults), *_analysed(request, faults)]
    faults.raise_any()
    cases = [set(_case_ids(each, request.include_first_mode)) for each in alternatives]
    for alternative, own in zip(alternatives, cases, strict=True):
        if not own:
            faults.add(f"{alternative.path}.id", f"{quote(alternative.id)} has no row in case_results")
        elif cases[0] and own != cases[0]:
            odd = min(own ^ cases[0])
            has, lacks = (alternative, alternatives[0])[:: 1 if odd in own else -1]
            message = f"{quote(has.id)} has the case {quote(odd)} and {quote(lacks.id)} has not; all need the same"
            faults.add(f"{alternative.path}.id", message)
    faults.raise_any()
    return alternatives


def _check_request(request: api.RankRequest, faults: Faults) -> None:
    if (models := len(request.concepts) + len(request.frames)) > _MOST_MODELS:
        message = f"concepts and frames are {models:,} in all; the limit is {_MOST_MODELS}"
        faults.add("concepts" if request.concepts else "frames", message)
    elif models + len(request.analyzed) < 2:
        faults.add("concepts", "concepts, frames and analyzed need two or more rows between them")
    faults.raise_any()
    seen = set[str]()
    for table in ("concepts", "frames", "analyzed"):
        for number, row in enumerate(getattr(request, table)):
            if faults.id(f"{table}[{number}].id", row.id):
                faults.unique(f"{table}[{number}].id", row.id, seen, "alternative")
    for number, concept in enumerate(request.concepts):
        check_concept(f"concepts[{number}]", concept, faults)
    if request.concepts and not (request.site.snow_pa or request.site.uplift_pa):
        faults.add("site.snow_pa", "concepts are compared under snow and uplift; give one or both")
    faults.raise_any()


def _models(request: api.RankRequest, faults: Faults) -> list[Alternative]:
    goal, found, size = api.Goal(), [], 0
    goal.CopyFrom(request.goal)
    goal.brief_report = True
    shared: dict[str, Any] = {name: getattr(request, name) for name in ("site", "materials", "sections", "limits")}
    for table in ("concepts", "frames"):
        for number, row in enumerate(getattr(request, table)):
            path, plan = f"{table}[{number}]", None
            if table == "concepts":
                _, frame = modelled(path, api.GenerateRequest(concept=row, **shared), goal)
            else:
                frame = _read_frame(path, row, goal)
                if row.plan.choices:
                    with faults.including(f"{path}.plan"):
                        design_of(frame, plan := row.plan)
            if (size := size + len(frame.members.ids) * len(frame.loads.ids)) > _MOST_MEMBER_RESULTS:
                refuse(path, f"members times combinations of all models is over the limit of {_MOST_MEMBER_RESULTS:,}")
            reported = ~frame.loads.for_strength & ~frame.loads.for_service
            compared = [at for at, flag in enumerate(reported) if flag or not reported.any()]
            if request.include_first_mode and MODAL in (frame.loads.ids[at] for at in compared):
                faults.add("include_first_mode", f"{quote(row.id)} already has a combination called {MODAL!r}")
            found.append(Alternative(path, api.Standing(alternative_id=row.id), [], frame, compared, plan))
    return found


def _read_frame(path: str, row: api.Frame, goal: api.Goal) -> Frame:
    try:
        return read(row.instance, goal)
    except InvalidInput as error:
        moved = [Fault(at if at.startswith("goal") else f"{path}.{at}", message) for at, message in error.faults]
        raise InvalidInput(moved, error.capped) from None


def _analysed(request: api.RankRequest, faults: Faults) -> list[Alternative]:
    found, numbers = [], index(request.analyzed)
    for number, row in enumerate(request.analyzed):
        reason = "It fails in the program that analysed it." if row.fails else ""
        standing = api.Standing(alternative_id=row.id, mass_kg=row.mass_kg, reason=reason)
        found.append(Alternative(f"analyzed[{number}]", standing))
    for number, result in enumerate(request.case_results):
        path = f"case_results[{number}]"
        if result.mean_displacement_m > result.peak_displacement_m:
            faults.add(f"{path}.mean_displacement_m", f"must be at most the peak, not {result.mean_displacement_m:g}")
        if (owner := faults.reference(path, result, "alternative_id", numbers, "analysed alternative")) is not None:
            found[owner].results.append(result)
    return found


def _case_ids(alternative: Alternative, with_mode: bool) -> list[str]:
    if alternative.frame is None:
        return [result.case_id for result in alternative.results]
    return [alternative.frame.loads.ids[at] for at in alternative.compared] + [MODAL] * with_mode
