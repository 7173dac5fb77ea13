"""Where each field of a message came from, so that a server's field path can point at a cell."""

import re
from dataclasses import dataclass, field

from google.protobuf.message import Message

from plantopt.notices import Notice, gravest_first
from plantopt.tables.grid import cell_place
from plantopt.tables.own_columns import OwnColumns, OwnTable
from plantopt.tables.reading.item_units import WrittenUnit

_ROW = re.compile(r"(?P<table>.*?)\[(?P<index>\d+)\](?:\.(?P<column>[\w.]+)(?:\[\d+\])?)?")


@dataclass
class TablePlaces:
    """A table's rows on its sheet. In a chart or a wide table, each row also has a column of its own, in `across`."""

    place: str
    header_row: int
    columns: dict[str, int]
    rows: list[int] = field(default_factory=list)
    across: list[int] = field(default_factory=list)
    name_field: str = ""

    def locate(self, index: int, name: str) -> str:
        if index >= len(self.rows):
            return self.place
        if name in self.columns or not self.across:
            return cell_place(self.place, self.rows[index], self.columns.get(name))
        return cell_place(
            self.place, self.header_row if name == self.name_field else self.rows[index], self.across[index]
        )


@dataclass
class Places:
    tables: dict[str, TablePlaces] = field(default_factory=dict)
    fields: dict[str, str] = field(default_factory=dict)
    fallback: str = ""
    own_columns: dict[tuple[str, str], OwnTable] = field(default_factory=dict)
    written_units: list[WrittenUnit] = field(default_factory=list)

    def locate(self, field_path: str) -> str:
        for path, table in self.tables.items():
            if field_path.startswith(path + "[") and (row := _ROW.fullmatch(field_path, len(path))):
                return table.locate(int(row["index"]), row["column"] or "")
        while field_path:
            if field_path in self.fields:
                return self.fields[field_path]
            field_path = field_path[: max(field_path.rfind("."), field_path.rfind("["), 0)]
        return self.fallback


@dataclass(frozen=True)
class Loaded:
    """A message read from a file, with the reader's notices."""

    message: Message
    notices: list[Notice]
    _places: Places = field(repr=False)

    @property
    def warnings(self) -> list[str]:
        """The notices as sentences, the gravest first."""
        return [notice.message for notice in gravest_first(self.notices)]

    @property
    def own_columns(self) -> OwnColumns:
        """The columns that name no field. An answer shows them beside the same items."""
        return self._places.own_columns

    def locate(self, field_path: str) -> str:
        """The file, sheet, row and column of a path such as `instance.jobs[3].due_time`; "" if it is unknown."""
        return self._places.locate(field_path)
