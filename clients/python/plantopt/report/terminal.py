"""A reply as plain text."""

import textwrap
from collections.abc import Sequence

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import Notice
from plantopt.readable import label, number
from plantopt.replies import RpcReply, SolveReply
from plantopt.report import words
from plantopt.report.grid import Grid
from plantopt.report.listings import plan_grids, rpc_figures, rpc_grids, solutions_grid
from plantopt.report.severity import alarms, messages
from plantopt.text import printable

_WIDTH = 100
_MOST_ITEMS = 10


def solve_text(result: SolveReply) -> str:
    """The plan first, so that the verdict, the objectives and whatever is wrong stay on the screen."""
    blocks = [_grid_lines(grid) for grid in plan_grids(result)[-1:]]
    if len(result.solutions) > 1:
        blocks.append(_grid_lines(solutions_grid(result)))
    verdict = [f"{words.headline(result)}.", *alarms(result.notices), *words.paragraphs(result)]
    blocks.append(_paragraph_lines([words.title(result), *verdict]))
    if result.summary:
        blocks.append(_faults("Conflicts", result.summary.conflicts))
    if result.solutions:
        blocks.append(_objectives(result))
        blocks.append(_faults("Violations", result.solutions[0].assessment.violations))
    blocks += _notice_blocks(result.notices)
    blocks.append(aligned(words.run_facts(result)))
    return _joined(blocks)


def rpc_text(answer: RpcReply) -> str:
    """The tables first, so that the conclusion stays on the screen."""
    said = answer.sentences
    blocks = [_grid_lines(grid) for grid in rpc_grids(answer)]
    blocks.append(_paragraph_lines([words.title(answer), *said[:1], *alarms(answer.notices), *said[1:]]))
    blocks.append(aligned(rpc_figures(answer)))
    blocks += _notice_blocks(answer.notices)
    return _joined(blocks)


def _joined(blocks: Sequence[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _paragraph_lines(paragraphs: Sequence[str]) -> list[str]:
    """The first is a title, which is cut to one line."""
    title, *rest = paragraphs
    wrapped = (textwrap.wrap(printable(text), _WIDTH, break_on_hyphens=False) for text in rest)
    return [printable(title, _WIDTH), *(line for lines in wrapped for line in lines)]


def aligned(rows: Sequence[Sequence[str]], right: Sequence[bool] = ()) -> list[str]:
    """Rows as lines, in columns. `right` says which columns hold numbers."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    specs = [f"{'>' if index < len(right) and right[index] else '<'}{width}" for index, width in enumerate(widths)]
    return ["  ".join(map(format, row, specs)).rstrip() for row in cells]


def _objectives(result: SolveReply) -> list[str]:
    rows = [["Objective", "Proposal", "Today", "Change"] if result.baseline else ["Objective", "Value"]]
    for measure in words.measures(result):
        objective = measure.objective
        rows.append([label(objective.name), number(objective.value, objective.unit)])
        if result.baseline:
            change = measure.change if words.holds_the_same_work(result) else ""
            rows[-1] += ["", ""] if measure.before is None else [number(measure.before, objective.unit), change]
    return aligned(rows, [False, True, True])


def _faults(title: str, violations: Sequence[common.Violation]) -> list[str]:
    return _list_lines(title, [f"{row.rule}: {row.message}" for row in violations])


def _notice_blocks(notices: Sequence[Notice]) -> list[list[str]]:
    """Every warning is shown; only the notes are cut short. Critical notices stand by the verdict."""
    warnings = messages(notices, "warning")
    return [_list_lines("Warnings", warnings, most=len(warnings)), _list_lines("Notes", messages(notices, "note"))]


def _list_lines(title: str, items: Sequence[str], most: int = _MOST_ITEMS) -> list[str]:
    if not items:
        return []
    return [title, *(f"  {printable(item)}" for item in items[:most]), *_rest(len(items) - most)]


def _grid_lines(grid: Grid) -> list[str]:
    rows = [[printable(cell, 40) for cell in row] for row in grid.rows[: grid.printed_count]]
    lines = aligned([grid.headings, *rows], grid.numeric)
    return [grid.title, *(f"  {line}" for line in lines), *_rest(len(grid.rows) - len(rows))]


def _rest(left_out: int) -> list[str]:
    return [f"  ... and {left_out:,} more; --report and --out have them all"] if left_out > 0 else []
