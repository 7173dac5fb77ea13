"""The words that explain a workbook: its guide sheet, and the note on each column."""

from plantopt.tables.cells.reader import UnitContext
from plantopt.tables.columns import Column, Kind
from plantopt.tables.field_docs import comments
from plantopt.tables.layout import TablePart
from plantopt.tables.writing.sheets import Shape, Sheet

GUIDE = "guide"
HOW_TO = (
    "Each sheet is one table, with one row for each item. Rows refer to each other by your own ids.",
    "Dark headers are required. A blank cell takes the default, and a sheet that is not required may stay empty.",
    "Once the settings give a time_origin, dates can be typed as 2027-03-15 14:30.",
    "A date alone is the whole day: its start for a start, its end for a due date or an end.",
    "Columns may stand in any order. To keep a column or sheet of your own, start its name with #.",
)
_TIME_UNITS = {1: "seconds", 60: "minutes", 3_600: "hours", 86_400: "days"}


def offered(column: Column) -> list[str]:
    """The values of a column's drop-down list, if it has one."""
    if column.kind is Kind.CHOICE:
        return [name for name in column.choices if name != "unspecified"]
    return ["yes", "no"] if column.kind is Kind.FLAG else []


def unit_text(column: Column, context: UnitContext) -> str:
    if column.kind is Kind.TIMESTAMP:
        return "date and time"
    if column.kind is Kind.FLAG:
        return "yes or no"
    unit = _TIME_UNITS[int(context.unit_seconds)] if column.doc.unit == "time" else context.unit_of(column)
    return f"date, or {unit} from zero" if column.moment and context.axis else unit


def blank_text(column: Column) -> str:
    default = column.doc.default
    return "required" if column.doc.required else "no" if default == "false" else default


def meaning_text(column: Column, *, with_choices: bool = True) -> str:
    lines = [column.doc.meaning]
    if column.is_list:
        most = f", at most {column.doc.max_rows:,}" if column.doc.max_rows else ""
        lines[0] += f" Put | between several{most}."
    if column.doc.range:
        lines[0] += f" Range: {column.doc.range}."
    if column.kind is Kind.CHOICE and with_choices:
        enum = column.field.enum_type
        for name in offered(column):
            comment = comments().get(f"{enum.full_name}.{enum.values_by_number[column.choices[name]].name}", "")
            lines.append(f"• {name}" + (f": {comment}" if comment.rstrip(".").lower() != name else ""))
    return "\n".join(lines)


def header_note(column: Column, context: UnitContext, *, is_result: bool) -> str:
    unit, blank = unit_text(column, context), blank_text(column)
    need = "" if is_result else "Required." if column.doc.required else f"If blank: {blank}." if blank else ""
    return "\n".join(filter(None, [meaning_text(column), unit and f"Unit: {unit}.", need]))


def sheet_text(sheet: Sheet) -> str:
    """What a sheet holds, and which other forms it may take."""
    if sheet.part is None:
        if sheet.shape is Shape.SETTINGS:
            return "How the run went." if sheet.is_result else "Single values, each explained beside its cell."
        return "One row for each, to compare them. The other result sheets show the first."
    words = [sheet.part.doc.meaning]
    if sheet.part.doc.max_rows and not sheet.is_result:
        words.append(f"At most {sheet.part.doc.max_rows:,} rows.")
    form = sheet.part.form if isinstance(sheet.part, TablePart) and not sheet.is_result else None
    if form and (chart := form.chart):
        words.append(
            f"Rows with these columns, or a chart of {chart.value} "
            f"with {chart.down} down the left and {chart.across} across the top."
        )
    if form and (wide := form.wide):
        words.append(f"Or one column for each {wide.name}" + (f", on the sheet {wide.beside}." if wide.beside else "."))
    if form and form.filled_down:
        words.append(f"A blank {' or '.join(form.filled_down)} repeats the one above.")
    return " ".join(words)
