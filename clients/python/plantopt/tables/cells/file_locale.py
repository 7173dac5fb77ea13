"""A file's decimal mark and its order of day and month, inferred from its unambiguous cells."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, Self

from plantopt.tables.cells.dates import day_order
from plantopt.tables.cells.numbers import decimal_mark
from plantopt.tables.grid import Grid


class FileLocale:
    """It scans the cells only once an ambiguous one is met, such as 1,234 or 01/02/2027."""

    def __init__(
        self,
        cells: Callable[[], Iterable[Any]],
        *,
        point_is_usual: bool = False,
        wider_orders: Callable[[], set[str]] = set,
    ) -> None:
        self._cells, self._point_is_usual, self._wider_orders = cells, point_is_usual, wider_orders

    @classmethod
    def of(cls, grid: Grid, cells: Callable[[], Iterable[Any]]) -> Self:
        """From those of a grid's cells that are not ids."""
        return cls(cells, point_is_usual=grid.delimiter == ",", wider_orders=grid.wider_orders)

    @cached_property
    def _texts(self) -> set[str]:
        return {item for cell in self._cells() if isinstance(cell, str) for item in cell.split("|")}

    @cached_property
    def _marks(self) -> set[str]:
        return set(map(decimal_mark, self._texts)) - {""}

    @cached_property
    def orders(self) -> set[str]:
        return set(map(day_order, self._texts)) - {""} or self._wider_orders()

    def marks(self, text: str) -> set[str]:
        return self._marks | {"."} if self._point_is_usual and "." in text else self._marks
