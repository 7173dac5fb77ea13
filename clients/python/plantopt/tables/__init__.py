"""Messages as tables: workbooks, CSV folders and JSON, read and written from the proto descriptors.

In: `formats` opens a file as grids of cells, `reading` matches the grids to tables and their headers to fields, and
`cells` turns each cell into a value. Out: `writing` lays a message out as sheets, which `formats` turns into bytes.
Both directions follow a message's `layout` and a problem's `forms`.
"""

from plantopt.tables.formats.json_files import to_json
from plantopt.tables.forms import Chart, Form, Forms, Matrix, Wide
from plantopt.tables.places import Loaded
from plantopt.tables.reading.loading import read_message, read_plan
from plantopt.tables.table import Table, tables_of
from plantopt.tables.writing.output import check_writable, write_whole
from plantopt.tables.writing.saving import check_output, write_drawing, write_message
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
