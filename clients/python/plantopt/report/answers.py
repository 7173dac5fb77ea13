"""The answer of a problem's own RPC, as text and as a page."""

from collections.abc import Iterator

from plantopt.answer import Answer
from plantopt.readable import label, number
from plantopt.report import terminal
from plantopt.report.grid import Grid
from plantopt.report.listings import listed_grids
from plantopt.report.markup import Content
from plantopt.report.severity import alarms
from plantopt.tables.columns import Kind
from plantopt.tables.layout import instance_in, layout_of
from plantopt.tables.table import raw_value


def text_of(answer: Answer) -> str:
    """The tables first, so that the conclusion stays on the screen."""
    said = answer.sentences
    blocks = [terminal.grid_lines(grid) for grid in _grids(answer)]
    blocks.append(terminal.paragraph_lines([_title(answer), *said[:1], *alarms(answer.notices), *said[1:]]))
    blocks.append(terminal.aligned(_figures(answer)))
    blocks += terminal.notice_blocks(answer.notices)
    return terminal.joined(blocks)


def page_of(answer: Answer) -> str:
    from plantopt.report import page

    def body() -> Iterator[Content]:
        kind = f"{label(answer.problem.name.replace('-', ' '))}: {answer.problem.rpc_name(answer.rpc)}"
        yield page.masthead(kind, _title(answer), instance_in(answer.request))
        yield page.verdict(answer.sentences, answer.notices, fine=answer.feasible)
        yield page.facts(_figures(answer))
        if answer.drawable:
            yield page.image(answer.figure(), answer.declared.purpose)
        yield page.notice_sections(answer.notices)
        yield map(page.table, _grids(answer))

    return page.document(_title(answer), body())


def _title(answer: Answer) -> str:
    return getattr(instance_in(answer.request), "name", "") or label(answer.problem.name.replace("-", " "))


def _grids(answer: Answer) -> list[Grid]:
    forms, instance = answer.problem.forms, instance_in(answer.request)
    return listed_grids(answer.response, answer.declared.listings, forms, instance, answer.own_columns)


def _figures(answer: Answer) -> list[tuple[str, str]]:
    """The response's own numbers. Those deeper in it, such as a model's, are in the saved answer."""
    columns = layout_of(answer.response.DESCRIPTOR, answer.problem.forms).settings
    return [
        (label(column.name), number(value))
        for column in columns
        if len(column.path) == 1 and column.kind in (Kind.NUMBER, Kind.INTEGER) and not column.is_list
        if not column.moment and (value := raw_value(answer.response, column)) is not None
    ]
