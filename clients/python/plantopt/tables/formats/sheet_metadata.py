"""What python-calamine omits: number formats, hidden rows, formulas without values. Each format has a reader."""

import re
from dataclasses import dataclass, field
from datetime import timedelta
from enum import Enum, auto
from typing import Any

from plantopt.tables.cells.numbers import Percentage
from plantopt.tables.diagnostics import refuse
from plantopt.tables.grid import MAX_CELLS, BadCell, cell_place

Position = tuple[int, int]

NOT_CALCULATED = BadCell("the formula has no saved value; open the workbook in a spreadsheet program and save it")
# Quoted text, escaped characters, colours and locales. [h], [mm] and [ss] are elapsed times, and stay.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\[\]]*\]|general')


class NumberFormat(Enum):
    """What a cell's number format shows."""

    NUMBER = auto()
    DATE = auto()
    DATE_AND_TIME = auto()
    HOURS = auto()
    MINUTES = auto()
    PERCENT = auto()


# The formats that a workbook names by number alone (ECMA-376, 18.8.30).
_BUILT_IN = {9: "0%", 10: "0.00%", 22: "m/d/yy h:mm", 45: "mm:ss", 47: "mmss.0"}
_BUILT_IN |= dict.fromkeys([18, 19, 20, 21, 32, 33, 46], "h:mm")


def shown_by(format_id: int, code: str | None) -> NumberFormat:
    letters = _LITERALS.sub("", (code or _BUILT_IN.get(format_id, ""))[:300].lower())
    if "%" in letters:
        return NumberFormat.PERCENT
    if "y" in letters or "d" in letters:
        return NumberFormat.DATE_AND_TIME if "h" in letters else NumberFormat.DATE
    return NumberFormat.HOURS if "h" in letters else NumberFormat.MINUTES if "s" in letters else NumberFormat.NUMBER


@dataclass
class SheetMetadata:
    cells: dict[Position, Any] = field(default_factory=dict)
    """Values that replace those that python-calamine reads wrongly."""
    midnights: list[Position] = field(default_factory=list)
    """Cells that show a midnight, for which python-calamine gives only the date."""
    merges: list[tuple[Position, Position]] | None = None
    """The merged ranges; None if python-calamine must be asked for them."""
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)

    def add_number(self, position: Position, days: float, shows: NumberFormat) -> None:
        if shows is NumberFormat.PERCENT:
            self.cells[position] = Percentage(days)
        elif shows is NumberFormat.DATE_AND_TIME and days.is_integer():
            self.midnights.append(position)
        elif shows in (NumberFormat.HOURS, NumberFormat.MINUTES) and -1e6 < days < 0:
            # python-calamine would read -0:30 as 23:30.
            self.cells[position] = timedelta(days=days)
        elif shows is NumberFormat.MINUTES and 0 <= days < 1e6:
            # With its hours written out, it cannot be taken for hours and minutes.
            minutes, milliseconds = divmod(round(days * 86_400_000), 60_000)
            self.cells[position] = f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}".removesuffix(".000")


def check_extent(place: str, height: int, width: int) -> None:
    """Refuses a sheet too large to hold as a rectangle, as one stray cell far out makes it."""
    if height * width > MAX_CELLS:
        corner = cell_place(place, height - 1, width - 1)
        refuse(corner, f"the sheet reaches this far, past the limit of {MAX_CELLS:,} cells; clear stray cells")
