"""Sheets to a workbook that explains itself."""

import io
import math
import textwrap
from datetime import date, datetime
from typing import Any

import xlsxwriter

from plantopt.tables.cells.literals import guarded
from plantopt.tables.cells.reader import UnitContext
from plantopt.tables.columns import Column, Kind
from plantopt.tables.diagnostics import refuse
from plantopt.tables.grid import column_letters
from plantopt.tables.layout import TablePart
from plantopt.tables.writing import guide
from plantopt.tables.writing.sheets import Shape, Sheet

_MAX_ROWS, _MAX_COLUMNS, _MAX_TEXT, _MAX_LIST_TEXT = 1_048_576, 16_384, 32_767, 255
_LISTS = "#choices"
_DARK, _PALE, _GREEN, _GREY, _INPUT = "#1F3A5F", "#DCE6F1", "#2E6B4F", "#595959", "#FFFBE6"
_PROSE = {"align": "left", "indent": 1, "valign": "vcenter", "text_wrap": True, "bottom": 1, "bottom_color": "#D9D9D9"}
_LINE_HEIGHT = 15
_SEVERITY_LOOKS = {"critical": {"font_color": "#C81E1E", "bg_color": "#FCF0F0"}, "warning": {"bg_color": "#FDF6E7"}}
_DAY = "yyyy-mm-dd"


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and some doubles need 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).removesuffix(".0")


def workbook_bytes(sheets: list[Sheet], context: UnitContext, title: str, place: str, category: str) -> bytes:
    for sheet in sheets:
        if len(sheet.rows) > _MAX_ROWS or any(len(row) > _MAX_COLUMNS for row in sheet.rows):
            refuse(place, f"{sheet.name} has more rows or columns than a sheet can hold; write CSV files or JSON")
        if any(isinstance(cell, str) and len(cell) >= _MAX_TEXT for row in sheet.rows for cell in row):
            refuse(place, f"{sheet.name} has a text longer than a cell can hold; write CSV files or JSON")
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        book.set_properties({"category": category})
        _Writer(book, context).write(sheets, title)
    return out.getvalue()


class _Writer:
    def __init__(self, book: Any, context: UnitContext) -> None:
        self._book, self._context = book, context
        self._styles: dict[Any, Any] = {}
        self._long_lists: list[list[str]] = []

    def write(self, sheets: list[Sheet], title: str) -> None:
        # A template opens on its guide; results and plans open on themselves.
        is_template = sheets[0].name == "settings"
        if is_template:
            self._guide(sheets, title)
        for sheet in sheets:
            page = self._page(sheet.name)
            page.set_tab_color(_GREEN if sheet.is_result else _DARK if len(sheet.rows) > 1 else _PALE)
            if sheet.shape is Shape.SETTINGS:
                self._settings(page, sheet)
            elif sheet.shape is Shape.MATRIX:
                self._body(page, sheet.rows, 0, {})
            else:
                self._table(page, sheet)
        if not is_template:
            self._guide(sheets, title)
        if self._long_lists:
            page = self._book.add_worksheet(_LISTS)
            page.hide()
            for row, choices in enumerate(self._long_lists):
                page.write_row(row, 0, choices)

    def _style(self, **properties: Any) -> Any:
        signature = tuple(sorted(properties.items()))
        if signature not in self._styles:
            self._styles[signature] = self._book.add_format(properties)
        return self._styles[signature]

    def _header_style(self, *, strong: bool, is_result: bool = False, align: str = "left") -> Any:
        fill, ink = (_GREEN, "white") if is_result else (_DARK, "white") if strong else (_PALE, _DARK)
        return self._style(
            bold=True,
            bg_color=fill,
            font_color=ink,
            valign="vcenter",
            align=align,
            indent=int(align == "left"),
            num_format="@",
        )

    def _page(self, name: str) -> Any:
        page = self._book.add_worksheet(name)
        page.set_landscape()
        page.set_paper(9)
        page.fit_to_pages(1, 0)
        page.set_footer("&L&A&R&P / &N")
        return page

    def _put(self, page: Any, row: int, column: int, cell: Any, style: Any = None) -> None:
        """Always by type: XlsxWriter's plain `write` would turn text into formulas and links."""
        if isinstance(cell, bool):
            page.write_string(row, column, "yes" if cell else "no", style)
        elif isinstance(cell, str):
            page.write_string(row, column, guarded(cell, typed=True), style)
        elif isinstance(cell, date):
            page.write_datetime(row, column, cell, style)
        elif cell is None:
            page.write_blank(row, column, None, style)
        elif math.isfinite(cell):
            page.write_number(row, column, _Exact(cell), style)
        else:
            page.write_string(row, column, str(cell), style)

    def _body(self, page: Any, rows: list[list[Any]], start: int, styles: dict[int, Any]) -> None:
        for row in range(start, len(rows)):
            for column, cell in enumerate(rows[row]):
                # Only the cell's format distinguishes a whole day from its midnight, so a column may need both formats.
                if type(cell) is date:
                    self._put(page, row, column, cell, self._style(num_format=_DAY, align="right"))
                elif cell is not None:
                    self._put(page, row, column, cell, styles.get(column))

    def _table(self, page: Any, sheet: Sheet) -> None:
        is_chart, styles = sheet.shape is Shape.CHART, {}
        for index, (title, column) in enumerate(zip(sheet.rows[0], sheet.columns, strict=True)):
            cells = [row[index] for row in sheet.rows[1:]]
            is_text = (
                (column.kind is Kind.TEXT or column.is_list) if column else {*map(type, cells)} - {type(None)} == {str}
            )
            align = "left" if is_text else "center" if column and guide.offered(column) else "right"
            # As text, ids such as 007 and 1-2 stay as they are typed.
            usual = self._style(num_format="@", align="left", indent=1) if is_text else self._style(align=align)
            width = max([len(title) + (1 if is_chart else 4), 6, *map(_width, cells[:1000])]) + 3
            page.set_column(
                index, index, min(max(width, 19 * bool(column and column.moment and self._context.axis)), 70), usual
            )
            if is_chart and column:
                styles[index] = self._header_style(strong=False)
            elif number_format := _number_format(cells, column, is_result=sheet.is_result):
                styles[index] = self._style(num_format=number_format, align=align)
            strong = bool(column and column.required) and not is_chart
            self._put(page, 0, index, title, self._header_style(strong=strong, is_result=sheet.is_result, align=align))
            if column:
                note = (
                    guide.sheet_text(sheet)
                    if is_chart
                    else guide.header_note(column, self._context, is_result=sheet.is_result)
                )
                page.write_comment(
                    0, index, note, {"width": 320, "height": 24 + 16 * _line_count(note, 48), "font_size": 9}
                )
                if not sheet.is_result:
                    self._drop_down(page, column, 1, index, _MAX_ROWS - 1)
        page.set_row(0, 22)
        page.repeat_rows(0)
        page.freeze_panes(1, sum(map(bool, sheet.columns)) if is_chart else 0)
        self._body(page, sheet.rows, 1, styles)

    def _settings(self, page: Any, sheet: Sheet) -> None:
        titles = [*sheet.rows[0], "unit", *([] if sheet.is_result else ["if blank"]), "meaning"]
        widths = [30, 34, 22, *([] if sheet.is_result else [32]), 84]
        page.hide_gridlines(2)
        page.freeze_panes(1, 0)
        page.set_row(0, 22)
        for index, (title, width) in enumerate(zip(titles, widths, strict=True)):
            page.set_column(index, index, width)
            page.write_string(0, index, title, self._header_style(strong=True, is_result=sheet.is_result))
        for row, ((name, cell), column) in enumerate(zip(sheet.rows[1:], sheet.columns, strict=True), 1):
            if column is None:
                self._notice(page, row, name, cell, widths)
                continue
            number_format = (
                "@" if column.kind is Kind.TEXT else _number_format([cell], column, is_result=sheet.is_result)
            )
            entry = _PROSE if sheet.is_result else {**_PROSE, "bg_color": _INPUT}
            page.write_string(row, 0, name, self._style(bold=True, **_PROSE))
            self._put(page, row, 1, cell, self._style(num_format=number_format or "General", **entry))
            if sheet.is_result:
                notes = [guide.unit_text(column, self._context), column.doc.meaning]
            else:
                notes = [guide.unit_text(column, self._context), guide.blank_text(column), guide.meaning_text(column)]
                self._drop_down(page, column, row, 1, row)
            for index, note in enumerate(notes, 2):
                page.write_string(row, index, note, self._style(font_color=_GREY, **_PROSE))
            self._fit_row(page, row, [name, str(cell or ""), *notes], widths)

    def _notice(self, page: Any, row: int, severity: str, message: str, widths: list[int]) -> None:
        """A sentence needs the whole width."""
        look = {**_PROSE, **_SEVERITY_LOOKS.get(severity, {})}
        page.write_string(row, 0, severity, self._style(bold=True, **look))
        page.merge_range(row, 1, row, len(widths) - 1, "", self._style(**look))
        self._put(page, row, 1, message, self._style(**look))
        self._fit_row(page, row, [message], [sum(widths[1:])])

    def _drop_down(self, page: Any, column: Column, row: int, index: int, last_row: int) -> None:
        if (choices := guide.offered(column)) and not column.is_list:
            source: Any = choices
            if len(",".join(choices)) > _MAX_LIST_TEXT:
                self._long_lists.append(choices)
                line = len(self._long_lists)
                source = f"='{_LISTS}'!$A${line}:${column_letters(len(choices) - 1)}${line}"
            page.data_validation(row, index, last_row, index, {"validate": "list", "source": source})

    def _guide(self, sheets: list[Sheet], title: str) -> None:
        page, widths = self._page(guide.GUIDE), [26, 80, 28, 40]
        page.hide_gridlines(2)
        for index, width in enumerate(widths):
            page.set_column(index, index, width)
        self._put(page, 0, 0, title, self._style(bold=True, font_size=16, font_color=_DARK))
        page.set_row(0, 28)
        for row, line in enumerate(guide.HOW_TO, 1):
            page.write_string(row, 0, line, self._style(font_color=_GREY))
        row = len(guide.HOW_TO) + 2
        for index, heading in enumerate(["sheet and column", "meaning", "unit", "if blank"]):
            page.write_string(row, index, heading, self._header_style(strong=True))
        page.repeat_rows(row)
        for sheet in sheets:
            row += 1
            part, band = sheet.part, {**_PROSE, "bg_color": _PALE}
            need = "" if sheet.is_result or not part else "required" if part.required else part.doc.default
            texts = [sheet.name, guide.sheet_text(sheet), "", need]
            link = self._style(bold=True, underline=1, font_color=_DARK, **band)
            page.write_url(row, 0, f"internal:'{sheet.name}'!A1", link, sheet.name)
            page.write_row(row, 1, texts[1:], self._style(**band))
            self._fit_row(page, row, texts, widths)
            for column in part.columns if isinstance(part, TablePart) and not sheet.name.startswith("all.") else ():
                row += 1
                blank = "" if sheet.is_result else guide.blank_text(column)
                texts = [column.name, guide.meaning_text(column), guide.unit_text(column, self._context), blank]
                page.write_string(row, 0, column.name, self._style(bold=blank == "required", **_PROSE | {"indent": 2}))
                page.write_row(row, 1, texts[1:], self._style(**_PROSE))
                self._fit_row(page, row, texts, widths)

    def _fit_row(self, page: Any, row: int, texts: list[str], widths: list[int]) -> None:
        lines = max(_line_count(text, int(width * 1.1) - 2) for text, width in zip(texts, widths, strict=True))
        page.set_row(row, min(_LINE_HEIGHT * lines + 3, 400))


def _line_count(text: str, width: int) -> int:
    return sum(len(textwrap.wrap(line, width)) or 1 for line in text.split("\n"))


def _width(cell: Any) -> int:
    return 0 if cell is None else len(f"{cell:,.8g}" if isinstance(cell, float) else str(cell))


def _number_format(cells: list[Any], column: Column | None, *, is_result: bool) -> str:
    if dates := [cell for cell in cells if isinstance(cell, datetime)]:
        return "yyyy-mm-dd hh:mm" + ":ss" * any(one.second or one.microsecond for one in dates)
    if any(isinstance(cell, date) for cell in cells):
        return _DAY
    numbers = [abs(cell) for cell in cells if isinstance(cell, float) and cell]
    if not is_result or not numbers:
        return ""
    if column and column.doc.unit == "fraction":
        return "0.0%"
    return "#,##0" if all(number.is_integer() for number in numbers) else "#,##0.00" if min(numbers) >= 0.1 else ""
