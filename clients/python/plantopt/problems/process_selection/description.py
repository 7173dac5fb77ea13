"""What a planner asks of a choice: does it meet the requirements, what would, and how sure is it."""

from collections.abc import Iterable, Iterator

from plantopt.api.process_selection.v1 import process_selection_pb2 as pb
from plantopt.problem import Listing, Scene
from plantopt.readable import number, percent
from plantopt.text import printable

LISTINGS = (
    Listing("Least changes that admit a case", "report.relaxations"),
    Listing("On record for each query", "report.pools"),
    Listing("Best cases, and the best of each process", "report.candidates"),
    Listing("Machine settings", "report.machine_settings"),
    Listing("Each case against each requirement", "report.matches"),
    Listing("Spans", "report.spans"),
    Listing("Choices", "report.selections"),
)
WIN_LISTINGS = (Listing("Draws in which a process is needed", "processes"), Listing("Wins", "wins"))
_MOST_TOLD = 4
_MOST_NAMED = 8
_FIRM_SHARE = 0.95


def describe(scene: Scene[pb.Instance, pb.Solution]) -> list[str]:
    report, said = scene.shown.report, []
    if unfit := [pool.query_id for pool in report.pools if not pool.admissible_count]:
        said.append(f"No case fits {_names(unfit)}.")
    said += _requirements(scene.instance, report, unfit)
    if len(report.selections) > 1:
        said.append(f"The plan uses {_names(row.process for row in report.processes)}.")
    if scene.baseline and _choices(scene.baseline) == _choices(scene.shown) and scene.shown.assessment.feasible:
        said.append("Change nothing: these are today's choices.")
    if related := [pool.query_id for pool in report.pools if pool.related_materials]:
        said.append(f"For {_names(related)}, only cases in a related material fit.")
    for pool in [pool for pool in report.pools if pool.better_unowned_process][:_MOST_TOLD]:
        process, query = _name(pool.better_unowned_process), _name(pool.query_id)
        said.append(f"{process}, which the plant does not own, would score {number(pool.unowned_score)} for {query}.")
    if len(report.selections) == 1:
        settings = [row for row in report.machine_settings if row.case_id == report.selections[0].case_id]
        if settings:
            said.append(f"Its settings were: {', '.join(f'{_name(s.name)} {_name(s.value)}' for s in settings[:20])}.")
    if any(row.from_data for row in report.spans):
        said.append("Some spans come from the data; fix them, or a new case can reorder the others.")
    return said


def _choices(solution: pb.Solution) -> list[tuple[str, str]]:
    return [(row.query_id, row.case_id) for row in solution.report.selections]


def _requirements(instance: pb.Instance, report: pb.Report, unfit: list[str]) -> Iterator[str]:
    chosen = [row for row in report.selections if row.query_id not in unfit]
    short, units = [row for row in chosen if not row.meets_all], {row.id: row.unit for row in instance.attributes}
    if len(chosen) == 1 and not short:
        yield f"For {_name(chosen[0].query_id)}, {_choice(chosen[0])} meets every requirement."
    elif chosen and not short:
        yield f"All {len(chosen):,} choices meet every requirement."
    elif len(chosen) > 1:
        yield f"Choices that meet every requirement: {len(chosen) - len(short):,} of {len(chosen):,}."
    for row in sorted(short, key=lambda row: row.score)[:_MOST_TOLD]:
        own = (each for each in report.matches if (each.query_id, each.case_id) == (row.query_id, row.case_id))
        misses = [_miss(match, units[match.attribute_id]) for match in own if match.unmet]
        yield f"For {_name(row.query_id)}, {_choice(row)} misses {_joined(misses)}."
    if len(short) > _MOST_TOLD:
        yield "The table of choices has the others."


def _choice(row: pb.Selection) -> str:
    return f"{_name(row.process)} ({f'case {_name(row.case_id)}' if row.case_id else 'the trial'})"


def _miss(match: pb.Match, unit: str) -> str:
    name = _name(match.attribute_id)
    if match.HasField("value"):
        return f"{name} by {number(match.shortfall, printable(unit, 24))}"
    return name if match.HasField("shortfall") else f"{name} (not recorded)"


def describe_wins(request: pb.VaryWeightsRequest, response: pb.VaryWeightsResponse) -> list[str]:
    said = [f"No case fits {_names(response.unserved_query_ids)}."] if response.unserved_query_ids else []
    if not response.wins:
        return said or ["There is no choice to vary; the warnings say why."]
    factor = number(request.weight_factor if request.HasField("weight_factor") else 2)
    given = [row for row in response.wins if row.wins_as_given]
    shaky = sorted((row for row in given if row.share < 1), key=lambda row: row.share)
    trial = f"{response.draw_count:,} draws with weights up to {factor} times larger or smaller"
    if not shaky:
        return [*said, f"The choice of process holds in all {trial}."]
    firm = f"{sum(row.share >= _FIRM_SHARE for row in given):,} of {len(given):,} queries"
    said.append(f"In {trial}, the chosen process wins at least {_FIRM_SHARE:.0%} for {firm}.")
    for row in shaky[:_MOST_TOLD]:
        rival = next(other for other in response.wins if other.query_id == row.query_id and not other.wins_as_given)
        shares = f"{percent(row.share)} of the draws, and {_name(rival.process)} {percent(rival.share)}"
        said.append(f"For {_name(row.query_id)}, the chosen {_name(row.process)} wins {shares}.")
    return said


def _name(text: str) -> str:
    return printable(text, 30)


def _names(texts: Iterable[str]) -> str:
    return _joined([_name(text) for text in texts])


def _joined(items: list[str]) -> str:
    if len(items) > _MOST_NAMED:
        items = [*items[: _MOST_NAMED - 1], f"{len(items) - _MOST_NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
