"""A sheet or a CSV file as bare cells, before any meaning is given to them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

MAX_CELLS = 20_000_000
# How far down a header is looked for.
TITLE_ROWS = 30


@dataclass(frozen=True)
class BadCell:
    """A cell that has content but no value, such as #REF!. It must never pass for a blank."""

    reason: str


@dataclass
class Grid:
    """Cells are str, float, int, bool, a date, a time or a BadCell; "" is blank. Rows and columns count from 0."""

    place: str
    rows: list[list[Any]]
    delimiter: str = ""
    merges: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)
    wider_orders: Callable[[], set[str]] = set
    """The orders of day and month on all the sheets that came with this one."""

    def cell(self, row: int, column: int) -> Any:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def filled_rows(self, start: int = 0) -> Iterator[int]:
        return (index for index in range(start, len(self.rows)) if not all(map(is_blank, self.rows[index])))

    def filled_cells(self, row: int) -> dict[int, Any]:
        return {index: cell for index, cell in enumerate(self.rows[row]) if not is_blank(cell)}

    def unmerge(self, start: int) -> None:
        """From a row on, give every cell of a merged range the value that it shows."""
        for (top, left), (bottom, right) in self.merges:
            if start <= top < len(self.rows):
                value = self.cell(top, left)
                for cells in self.rows[top : bottom + 1]:
                    cells[left : right + 1] = [value] * len(cells[left : right + 1])


@dataclass(frozen=True)
class Source:
    """A named grid, loaded only if it is wanted."""

    name: str
    place: str
    load: Callable[[], Grid]


def is_blank(cell: object) -> bool:
    return cell == "" or (isinstance(cell, str) and cell.isspace())


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_index(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def cell_place(place: str, row: int, column: int | None = None) -> str:
    return f"{place}, row {row + 1}" + ("" if column is None else f", column {column_letters(column)}")
