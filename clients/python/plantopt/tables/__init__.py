"""Messages as tables: workbooks, CSV folders and JSON, read and written from the proto descriptors.

In: `loading` opens a file as grids (`workbook_reading`, `csv_files`) or JSON (`json_files`); `reading` gives each grid
to its table; `cells` turns a cell into a value. Out: `saving` makes `sheets` and `results`, and `output` writes them.
Both follow a message's `layout` and a problem's `forms`.
"""

from plantopt.tables.forms import Chart, Form, Forms, Matrix, Wide
from plantopt.tables.json_files import to_json
from plantopt.tables.loading import read_message, read_plan
from plantopt.tables.output import check_writable, write_whole
from plantopt.tables.places import Loaded
from plantopt.tables.saving import check_output, write_drawing, write_message
from plantopt.tables.table import Table, tables_of
from plantopt.time_axis import TimeAxis

__all__ = [
    "Chart",
    "Form",
    "Forms",
    "Loaded",
    "Matrix",
    "Table",
    "TimeAxis",
    "Wide",
    "check_output",
    "check_writable",
    "read_message",
    "read_plan",
    "tables_of",
    "to_json",
    "write_drawing",
    "write_message",
    "write_whole",
]
