"""Each row's outcome, saved as it comes: as data in rows.jsonl, and as tables in report.md."""

import threading
from itertools import groupby
from pathlib import Path

from benchmarks.device.rows import Row
from benchmarks.harness import markdown_row
from benchmarks.scoreboard.records import Records


class Report:
    """A row that is run again replaces its earlier outcome; the others stay."""

    def __init__(self, folder: Path, rows: list[Row], machine: str) -> None:
        self._folder, self._rows, self._machine = folder, rows, machine
        self._records = Records(folder / "rows.jsonl")
        self._saving = threading.Lock()

    def save(self, row: Row, outcome: str, seconds: float, **details: object) -> None:
        if figures := details.get("figures"):
            details["figures"] = {name: _rounded(value) for name, value in figures.items()}
        with self._saving:
            self._records[row.name,] = {"outcome": outcome, "seconds": round(seconds, 1), **details}
            (self._folder / "report.md").write_text("\n".join(self._lines()) + "\n")

    def _lines(self) -> list[str]:
        lines = [self._machine]
        saved = [(row, self._records[row.name,]) for row in self._rows if (row.name,) in self._records]
        order = list(dict.fromkeys(row.measure for row, _ in saved))
        saved.sort(key=lambda entry: order.index(entry[0].measure))
        for measure, entries in groupby(saved, lambda entry: entry[0].measure):
            table = [{"row": row.name, "outcome": each["outcome"], **each.get("figures", {})} for row, each in entries]
            columns = list(dict.fromkeys(column for line in table for column in line))
            lines += ["", f"### {measure.__doc__}", "", markdown_row(columns), markdown_row(["---"] * len(columns))]
            lines += [markdown_row([line.get(column, "") for column in columns]) for line in table]
        for row, each in saved:
            if "cause" in each:
                lines += ["", f"### {row.name}: {each['outcome']}", "", "```", each["cause"].strip(), "```"]
        return lines


def _rounded(value: object) -> object:
    """To four digits, but never fewer than its whole part has."""
    if not isinstance(value, float):
        return value
    return float(f"{value:.4g}") if abs(value) < 1000 else round(value)
