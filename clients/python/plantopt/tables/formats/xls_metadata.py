"""The metadata of an .xls workbook. Its sheets have at most 65,536 rows and 256 columns, which is within the limit."""

import io

import xlrd

from plantopt.tables.formats.sheet_metadata import SheetMetadata, shown_by


class XlsMetadataReader:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
        )
        codes = {number: one.format_str for number, one in self._book.format_map.items()}
        self._styles = [shown_by(style.format_key, codes.get(style.format_key)) for style in self._book.xf_list]

    def __call__(self, name: str, place: str) -> SheetMetadata:
        sheet = self._book.sheet_by_name(name)
        metadata = SheetMetadata(
            hidden_rows=[range(index, index + 1) for index, row in sheet.rowinfo_map.items() if row.hidden],
            hidden_columns=[range(index, index + 1) for index, column in sheet.colinfo_map.items() if column.hidden],
        )
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER):
                    shows = self._styles[sheet.cell_xf_index(row, column)]
                    metadata.add_number((row, column), float(sheet.cell_value(row, column)), shows)
        self._book.unload_sheet(name)
        return metadata
