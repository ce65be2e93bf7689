"""Whatever the bytes, a table is read or refused with a message."""

import io
import zipfile
from contextlib import suppress

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from quakeledger.schema.errors import InputError

HEADERS = [
    *("id", "No.", "Date", "Time", "Year", "Mo", "Day", "hr", "min", "sec", "Lat (°S)", "Lon"),
    *("Depth", "ML", "Mw", "Mw (P)", "M0 (Nm)", "log M0", "fc", "SD", "r", "Δσ (bar)", "Phase"),
    *("Strike", "Dip", "Rake", "Mrr", "Exp", "Solution", "Nsta", "VR", "", "#", "$\\alpha$"),
]
CELLS = [
    *("1", "0", "-3", "4.5", "4,5", "1,234", "1e15", "1e99", "15.2", "3 ± 1", "<2", "-", "", "P"),
    *("2020", "2020-01-15", "01/02/03", "20200115_101500", "10:15:00", "35.1S", '"', "{", "x y"),
]
LAYOUTS = [",{}", "\t{}", ";{}", "  {}", " | {}", " & {}"]


@st.composite
def tables(draw):
    headers = draw(st.lists(st.sampled_from(HEADERS), min_size=1, max_size=6))
    row = st.lists(st.sampled_from(CELLS), min_size=len(headers), max_size=len(headers))
    separator = draw(st.sampled_from(LAYOUTS)).format("")
    end = " \\\\\n" if "&" in separator else "\n"
    return "".join(separator.join(r) + end for r in [headers, *draw(st.lists(row, max_size=3))])


@settings(max_examples=150)
@given(st.one_of(tables().map(str.encode), st.binary(max_size=60)))
def test_any_table_is_read_or_refused(catalog, tmp_path, content):
    path = tmp_path / "table"
    path.write_bytes(content)
    with suppress(InputError):
        assert any(catalog.ingest(path, label="fuzz", dry_run=True)["field"].to_pylist())
    assert not catalog.path.exists()


def far_cell():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "Mw")
        sheet.write("XFD1048576", 1)
    return content.getvalue()


def padded_workbook():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b"")
        archive.getinfo("xl/workbook.xml").file_size = 2**30
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"Mw,fc\n" + b"3,4\n" * 102_000, "more than 100,000 rows"),
        (lambda: b"Mw,fc\n3," + b"4" * 20_000, "line 2, has more than 10,000 characters"),
        (lambda: b"Mw" + b",x" * 300 + b"\n3" + b",4" * 300, "more than 200 columns"),
        (lambda: (b"3," * 100 + b"\n") * 30_000, "more than 1,000,000 cells"),
        (lambda: b"\\begin{tabular}" + (b"{" * 5000 + b"\n") * 20, "holds no table"),
        (lambda: b"Mw fc\n" + (b"(" * 9000 + b"\n") * 20, "holds no table"),
        (lambda: b"%PDF-1.7\n1 0 obj\n", "cannot be read as a PDF"),
        (far_cell, "too large"),
        (padded_workbook, "unpacks to more than 200 MiB"),
        (lambda: far_cell()[:900], "damaged workbook"),
    ],
)
def test_limits(catalog, tmp_path, content, message):
    path = tmp_path / "table"
    path.write_bytes(content())
    with pytest.raises(InputError, match=message):
        catalog.ingest(path, label="paper", columns=["Mw=mw"])
