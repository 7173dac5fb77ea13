"""Spoiled files for each reader. Each must be read, or refused with InvalidInputError."""

import io
import traceback
import zipfile

import openpyxl
from hypothesis import strategies as st

from plantopt import InvalidInputError, read_plan, read_request, write_request
from tests.contract.cases import cases_of
from tests.fuzz.mutations import cells, for_each, spoiled_bytes, spoiled_text

# Synthetic, in each public format.
_BENCHMARK_FILES = {
    ".fjs": "2 2 1.5\n2 2 1 3 2 4 1 1 2\n1 1 2 5\n",
    ".jsp": "2 2\n0 3 1 4\n1 2 0 5\n",
    ".tai": "2 2\nTimes\n3 4\n2 5\nMachines\n1 2\n2 1\n",
    ".dat": "3\n\n0 1 2\n1 0 3\n2 3 0\n\n0 5 2\n5 0 1\n2 1 0\n",
    ".alb": "<number of tasks>\n3\n<cycle time>\n9\n<order strength>\n0.5\n<task times>\n1 4\n2 5\n3 2\n"
    "<precedence relations>\n1,2\n2,3\n<end>\n",
    ".in2": "3\n4\n5\n2\n1,2\n2,3\n-1,-1\n",
    ".txt": "2\n2\n0 5\n0 0\n3 4\n99999 2\n50 60\n40 45\n",
}


def fuzz_files(problem, folder, count, seed):
    """The failures, each as (traceback, file name, content)."""
    request, failures = cases_of(problem.name).typical(0), []
    for name in ("request.json", "request.xlsx", "csv"):
        write_request(problem, folder / name, request)
    for suffix in problem.instance_readers:
        (folder / f"benchmark{suffix}").write_text(_BENCHMARK_FILES[suffix.lower()])
    originals = {path: path.read_bytes() for path in sorted(folder.rglob("[!.]*")) if path.is_file()}
    for path in {path.parent if path.suffix == ".csv" else path for path in originals}:
        read_request(problem, path)

    @st.composite
    def files(draw):
        suffix = draw(st.sampled_from(sorted({path.suffix for path in originals})))
        path = draw(st.sampled_from([path for path in originals if path.suffix == suffix]))
        content = originals[path]
        return path, draw(_spoiled_workbook(content) if suffix == ".xlsx" else spoiled_text(content.decode()))

    def read(file):
        path, content = file
        path.write_bytes(content)
        given = path.parent if path.suffix == ".csv" else path
        for reading in (lambda: read_request(problem, given), lambda: read_plan(problem, given, request)):
            try:
                reading()
            except InvalidInputError:
                pass
            except Exception:
                failures.append((traceback.format_exc(), path.name, content))
        path.write_bytes(originals[path])

    for_each(files(), count, seed, read)
    return failures


@st.composite
def _spoiled_workbook(draw, content):
    """In its cells, in the XML of one part, or in the archive itself."""
    saved, level = io.BytesIO(), draw(st.sampled_from(["cells", "cells", "part", "archive"]))
    if level == "archive":
        return draw(spoiled_bytes(content))
    if level == "part":
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved, "w") as new:
            chosen = draw(st.sampled_from(old.namelist()))
            for name in old.namelist():
                part = old.read(name)
                new.writestr(name, draw(spoiled_text(part.decode().replace("><", ">\n<"))) if name == chosen else part)
        return saved.getvalue()
    book = openpyxl.load_workbook(io.BytesIO(content))
    values = (
        cells.filter(str.isprintable) | st.floats(allow_nan=False, allow_infinity=False) | st.booleans() | st.dates()
    )
    for _ in range(draw(st.integers(1, 4))):
        sheet = draw(st.sampled_from(book.worksheets))
        sheet.cell(draw(st.integers(1, 8)), draw(st.integers(1, 8)), draw(values | st.times()))
    book.save(saved)
    return saved.getvalue()
