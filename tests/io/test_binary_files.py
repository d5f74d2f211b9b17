"""Workbooks never give blanks or wrong years for what they hold, and other binary formats are named."""

import datetime
import struct
import sys
import zipfile

import pytest

import reservopt as ro
from tests.faults import FAULTS
from tests.io.files import THREE_DAYS, WANTED, daily, write

openpyxl = pytest.importorskip("openpyxl")
THREE_STEPS = ro.Time(steps=3, step="day")
ROWS = [["date", "flow"], *([datetime.date(2020, 1, day), day + 0.5] for day in range(14, 19))]


def workbook(folder, rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def with_stored_values(path, *values):
    """The workbook with values for its formulas, which openpyxl cannot give them."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"].replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
    for value in values:
        sheet = sheet.replace(b"<v />", b"<v>%d</v>" % value, 1)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (parts | {"xl/worksheets/sheet1.xml": sheet}).items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("date_column", ["date", "day number"])
def test_an_xls_workbook_that_counts_from_1904(date_column):
    path = FAULTS / "files/from_1904.xls"
    assert ro.read_series(path, "flow", time=THREE_DAYS, date_column=date_column).tolist() == WANTED


def old_workbook(folder, cells):
    """One column of an .xls workbook, on its second sheet."""
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    book.add_sheet("notes").row(1).set_cell_error(0, "#REF!")
    sheet = book.add_sheet("data")
    for row, cell in enumerate(["q", *cells]):
        if str(cell).startswith("#"):
            sheet.row(row).set_cell_error(0, cell)
        else:
            sheet.write(row, 0, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell)
    book.save(folder / "book.xls")
    return folder / "book.xls"


NO_RESULT = bytes.fromhex("030000000000ffff")


def with_result(path, result):
    """The .xls workbook with eight other bytes for the result of its first formula."""
    path.write_bytes(path.read_bytes().replace(NO_RESULT, result, 1))
    return path


@pytest.mark.parametrize(
    ("cell", "said"), [("#DIV/0!", "#DIV/0!"), ("#N/A!", "#N/A"), ("=1+1", "formula with no stored value")]
)
@pytest.mark.parametrize("row", [2, 3])
def test_no_cell_of_an_xls_workbook_drops_out(tmp_path, cell, said, row):
    cells = [1, 3, 4]
    cells.insert(row - 2, cell)
    with pytest.raises(ro.InputError, match=f"row {row}: .*{said}"):
        ro.read_series(old_workbook(tmp_path, cells), time=THREE_STEPS)


def test_the_results_of_formulas_in_an_xls_workbook(tmp_path):
    path = with_result(old_workbook(tmp_path, [1, "=1+1", 3, '=""']), struct.pack("<d", 2.0))
    assert ro.read_series(path, time=THREE_STEPS).tolist() == [1, 2, 3]
    path = with_result(old_workbook(tmp_path, [1, "=1/0", 3, 4]), bytes.fromhex("020007000000ffff"))
    with pytest.raises(ro.InputError, match=r"row 3: .*#DIV/0!"):
        ro.read_series(path, time=THREE_STEPS)


def test_dates_of_the_1904_system(tmp_path):
    path = workbook(tmp_path, ROWS, lambda book: setattr(book, "epoch", datetime.datetime(1904, 1, 1)))
    assert ro.read_series(path, time=THREE_DAYS).tolist() == WANTED


@pytest.mark.parametrize(
    "rows",
    [
        [["q"], ["=1+1"], [2], [3], [4]],
        [["q"], [1], ["=1+1"], [3], [4]],
        [["q"], ["=1+1"], ["=1+2"], ["=1+3"]],
        [["step", "q"], [1, "=1+1"], [2, "=1+2"], [3, "=1+3"]],
        [["date", "q"], [datetime.date(2020, 1, 1), 1], ["=A2+1", 2], ["=A3+1", 3]],
    ],
)
def test_a_formula_with_no_stored_value_is_refused(tmp_path, rows):
    with pytest.raises(ro.InputError, match=r"formulas? with no stored value"):
        ro.read_series(workbook(tmp_path, rows), time=THREE_STEPS, fill=0)


def test_a_stored_zero_is_a_result_only_beside_other_results(tmp_path):
    rows = [["q"], [5], ["=A2-5"], ["=A2+1"]]
    assert ro.read_series(with_stored_values(workbook(tmp_path, rows), 0, 6), time=THREE_STEPS).tolist() == [5, 0, 6]
    with pytest.raises(ro.InputError, match="row 3: is a formula"):
        ro.read_series(with_stored_values(workbook(tmp_path, rows), 0, 0), time=THREE_STEPS)


def test_an_error_cell_keeps_its_row(tmp_path):
    with pytest.raises(ro.InputError, match="row 3: '#DIV/0!' is no value"):
        ro.read_series(workbook(tmp_path, [["q"], [1], ["#DIV/0!"], [3], [4]]), time=THREE_STEPS)


def test_merged_cells(tmp_path):
    def merge(book):
        for cells in ("A1:C1", "A3:A5", "C4:C5"):
            book.active.merge_cells(cells)

    rows, notes = [["Synthetic"], ["year", "month", "q"], [2020, 1, 5], [None, 2, 7], [None, 3]], []
    time = ro.Time(steps=3, step="month", start="2020-01")
    assert ro.read_series(workbook(tmp_path, rows, merge), time=time, notes=notes).tolist() == [5, 7, 7]
    assert "row 5: a merged cell" in notes[0]


def test_rows_and_columns_count_from_the_corner_of_the_sheet(tmp_path):
    path = workbook(tmp_path, [[], [], *([None, *row] for row in ROWS)])
    assert ro.read_series(path, 3, time=THREE_STEPS, date_column=False, first_row=5).tolist() == WANTED


def test_a_stray_cell_far_out_is_refused_before_it_takes_memory(tmp_path):
    with pytest.raises(ro.InputError, match="the number of cells is"):
        ro.read_series(workbook(tmp_path, ROWS, lambda book: book.active.cell(1_000_000, 16_000, 1)), time=THREE_DAYS)


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("data.bin", b"PAR1\0\0\1", "a Parquet file.*pandas.read_parquet"),
        ("data.parquet", b"", "a Parquet file"),
        ("data.csv", b"CDF\1\0\0\0", "a NetCDF.*xarray.open_dataset"),
        ("data.nc", b"\x89HDF\r\n\x1a\n\0\0\1", "a NetCDF"),
        ("data.dss", b"ZDSS\0\0\1", "a HEC-DSS file.*pandas.Series"),
        ("data.xls", b"\xd0\xcf\x11\xe0 and no more", "cannot be read as an .xls"),
    ],
)
def test_other_formats_are_named(tmp_path, name, content, said):
    with pytest.raises(ro.InputError, match=said):
        ro.read_series(write(tmp_path, content, name), time=THREE_DAYS)


def test_text_is_read_whatever_its_name(tmp_path):
    assert ro.read_series(write(tmp_path, daily(), "data.dss"), time=THREE_DAYS).tolist() == WANTED


def test_text_with_thousands_points_beside_true_numbers(tmp_path):
    path = workbook(tmp_path, [["q"], ["1.309"], [1.309], ["1.234,5"], ["987,25"]])
    assert ro.read_series(path, time=THREE_STEPS).tolist() == [1309, 1.309, 1234.5]


def test_openpyxl_alone_is_told_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ro.InputError, match="python-calamine, not openpyxl, so it needs the excel extra: run pip"):
        ro.read_series(workbook(tmp_path, ROWS), time=THREE_DAYS)
