"""Reads the instance and the goal, whose fields are valid one by one, and checks what spans fields."""

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.notices import Notice, critical, note, warning
from plantopt_kernels.columns import value
from plantopt_kernels.problems.turret_punch.instance.batches import MAX_UNSWEPT_TOOLS, check_effort
from plantopt_kernels.problems.turret_punch.instance.demand import Parts, part_routes, read_flows, read_parts
from plantopt_kernels.problems.turret_punch.instance.nests import Nests, read_nests
from plantopt_kernels.problems.turret_punch.instance.press import Basis, Batch, Goal, Press, Routes, Study, Tools
from plantopt_kernels.problems.turret_punch.instance.simulation import COUNT_PATHS, read_simulation
from plantopt_kernels.problems.turret_punch.instance.tools import read_tools
from plantopt_kernels.problems.turret_punch.instance.turret import read_turret
from plantopt_kernels.validation import Faults, listed, refuse

# The most `effort` for all the random layouts that a caller asks for.
_MAX_STUDY_EFFORT = 10**9
_TABLE_OF = {
    api.BASIS_PARTS: "instance.parts",
    api.BASIS_TRAINING_NESTS: "instance.nests",
    api.BASIS_HELD_OUT_NESTS: "instance.nests",
    **COUNT_PATHS,
}


def read(instance: api.Instance, goal: api.Goal) -> Press:
    faults, notices = Faults(), list[Notice]()
    if not (instance.parts or instance.nests or instance.flows):
        refuse("instance.parts", "needs at least one row, unless there are nests or flows")
    turret = read_turret(instance, faults, notices)
    tools = read_tools(instance, turret, faults, notices)
    wanted = _read_goal(instance, goal, tools, faults)
    parts, flows = read_parts(instance, turret, tools, faults), read_flows(instance, tools, faults)
    nests = read_nests(instance, goal, parts, turret, tools, faults)
    trains = wanted.basis == api.BASIS_TRAINING_SCHEDULES
    study, schedules = read_simulation(instance.simulation, parts, turret, tools, trains, faults)
    work = {api.BASIS_PARTS: part_routes(parts, flows, turret, tools)} if instance.parts or instance.flows else {}
    work |= schedules | nests.work
    _check_effort(work, study, faults)
    faults.raise_any()
    left_out: list[str] = []
    if wanted.basis != api.BASIS_PARTS:
        notices += _unkept_rules(instance, goal, parts, nests)
        uncounted = _uncounted(instance, parts, nests)
        left_out = [] if goal.objective else uncounted
        notices += _on_uncounted(uncounted, is_chosen=bool(goal.objective))
    if instance.simulation.HasField("training_schedule_count") and not trains:
        said = "training_schedule_count has no effect, because the search is not on simulated sheets."
        notices.append(warning("no_effect", said))
    if turret.hidden_seconds and any(_may_zigzag(batch) for routes in work.values() for batch in routes.batches):
        said = "Each stage is swept one way. With hidden time, turning back within one could wait less."
        notices.append(note("swept_one_way", said))
    notices += _unused_settings(goal)
    return Press(turret, tools, work, study, wanted, left_out, notices)


def _unkept_rules(instance: api.Instance, goal: api.Goal, parts: Parts, nests: Nests) -> list[Notice]:
    """Only a caller who chose the nests objective has accepted sheets that keep the stages alone."""
    unordered = nests.unordered if instance.nests else [part for part in parts.pairs if parts.demand[part]]
    if not (ids := sorted(instance.parts[part].id for part in unordered)):
        return []
    where = f"on nests where they contradict each other or that have over {MAX_UNSWEPT_TOOLS} tools"
    where = where if instance.nests else "on simulated sheets"
    said = f"order rules of the parts {listed(ids)} cannot be kept {where}"
    if not goal.objective:
        advice = "Give them as the tools' stage; or choose parts, which keeps them, or nests, which does not"
        refuse("goal.objective", f"is required, because the {said}. {advice}")
    return [warning("order_rules_dropped", f"The {said}; only the tools' stages hold there.", ids)]


def _uncounted(instance: api.Instance, parts: Parts, nests: Nests) -> list[str]:
    """The work that no sheet stands for: parts whose tools meet on no nest, and flows."""
    lost = (parts.demand > 0) & ~nests.covers & bool(instance.nests)
    flows = {f"{row.from_id} -> {row.to_id}" for row in instance.flows if row.count and row.from_id != row.to_id}
    return [*sorted(name for name, part in parts.number.items() if lost[part]), *sorted(flows)]


def _on_uncounted(ids: list[str], *, is_chosen: bool) -> list[Notice]:
    said = f"The layout is made for the sheets, and these parts or flows are on none of them: {listed(ids)}."
    if is_chosen:
        return [note("not_on_sheets", said, ids)] if ids else []
    advice = "Add their nests, or set goal.objective to parts or to nests."
    return [critical("left_out", f"{said} {advice}", ids)] if ids else []


def _read_goal(instance: api.Instance, goal: api.Goal, tools: Tools, faults: Faults) -> Goal:
    has_sheets = bool(instance.nests) or instance.simulation.HasField("sheet_area_m2")
    basis = api.BASIS_TRAINING_NESTS if instance.nests else api.BASIS_TRAINING_SCHEDULES
    if goal.objective == api.OBJECTIVE_NESTS and not has_sheets:
        faults.add("goal.objective", "nests needs a table of nests, or simulation.sheet_area_m2")
    elif goal.objective == api.OBJECTIVE_PARTS or not has_sheets:
        basis = api.BASIS_PARTS
        if not (instance.parts or instance.flows):
            faults.add("goal.objective", "parts needs a table of parts or flows")
    max_moves = int(value(goal, "max_move_count", len(tools.home)))
    for field, given in (("max_move_count", goal.HasField("max_move_count")), ("move_front", goal.move_front)):
        if given and not instance.current_placements:
            faults.add(f"goal.{field}", "needs instance.current_placements, to count moves from")
    if goal.move_front and goal.method not in (api.METHOD_UNSPECIFIED, api.METHOD_HYBRID):
        faults.add("goal.move_front", "needs the hybrid method")
    return Goal(basis, max_moves, goal.move_front, goal.paper)


def _may_zigzag(batch: Batch) -> bool:
    """Whether turning back within a stage could pay. That needs several stages, and one of over three tools."""
    return len(batch.stages) > 1 and max(batch.stages) > 3


def _unused_settings(goal: api.Goal) -> list[Notice]:
    given = [field.name for field, _ in goal.paper.ListFields()]
    alternating = ["round_count", "inner_solver"]
    used = {api.METHOD_HGA: given, api.METHOD_LSH: alternating, api.METHOD_MNS: alternating}.get(goal.method, [])
    unused = [name for name in given if name not in used]
    return [warning("no_effect", f"paper.{name} has no effect with this method.") for name in unused]


def _check_effort(work: dict[Basis, Routes], study: Study, faults: Faults) -> None:
    for basis, routes in work.items():
        check_effort(_TABLE_OF[basis], routes.effort, faults)
    faults.raise_any()
    most = _MAX_STUDY_EFFORT // sum(routes.effort for routes in work.values())
    if (study.random_layout_count or 0) > most:
        faults.add("instance.simulation.random_layout_count", f"must be at most {most} with this much work to order")
