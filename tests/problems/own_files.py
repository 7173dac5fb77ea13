"""A user's folder of CSV files, written out and read as the command reads it."""

import pytest

from plantopt import InvalidInputError, read_request


def request_from(problem, folder, **sheets):
    """In a sheet's text, ` / ` ends a row."""
    for name, text in sheets.items():
        (folder / f"{name}.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return read_request(problem, folder).message


def refusal_of(problem, folder, **sheets):
    with pytest.raises(InvalidInputError) as refusal:
        request_from(problem, folder, **sheets)
    return " ".join(error.message for error in refusal.value.errors)


def with_column(sheet, header, value):
    first, *rows = sheet.split(" / ")
    return " / ".join([f"{first},{header}", *(f"{row},{value}" for row in rows)])


def codes(message):
    return {notice.code: list(notice.ids) for notice in message.notices}
