"""The workbook, as another library reads it."""

import datetime

import openpyxl
import pytest

import reservopt as ro
from reservopt.reports import workbook
from tests.floods.small import pond
from tests.reports.kinds import MAKERS, made


def book_of(result, folder):
    result.report(folder / "report.xlsx")
    return openpyxl.load_workbook(folder / "report.xlsx")


def columns_of(sheet):
    return {column[0]: list(column[1:]) for column in sheet.iter_cols(values_only=True)}


@pytest.mark.parametrize("kind", MAKERS)
def test_every_table_has_a_sheet_of_real_numbers(kind, tmp_path):
    book, document = book_of(made(kind), tmp_path), made(kind)._document()
    tables = [table for table in document.all_tables if not table.is_for_page]
    assert book.sheetnames[0] == "Summary" and len(book.sheetnames) == 1 + len(tables)
    assert set(document.finding) <= {row[0] for row in book["Summary"].iter_rows(values_only=True)}
    for sheet, table in zip(book.worksheets[1:], tables):
        for column, cells in zip(table.columns, sheet.iter_cols(values_only=True), strict=True):
            numbers = [(value, cell) for value, cell in zip(column.values, cells[1:]) if isinstance(value, int | float)]
            assert cells[0] == column.heading and len(column.values) == table.rows
            assert all(
                cell is None if value != value else cell == pytest.approx(value, 1e-15) for value, cell in numbers
            )


def test_a_schedule_has_real_dates_and_units(tmp_path):
    result = made("river")
    found = columns_of(book_of(result, tmp_path)["Schedule"])
    assert found["date"][:2] == [datetime.datetime(2021, 1, 1), datetime.datetime(2021, 2, 1)]
    assert found["outflow (m³/s)"][:36] == pytest.approx(result.reservoirs["highland"].outflow)


@pytest.mark.parametrize(
    ("start", "first"), [("2001-02-03T06:00", datetime.datetime(2001, 2, 3, 6)), ("1890-01-01", "1890-01-01")]
)
def test_a_time_of_day_and_a_date_that_excel_lacks(start, first, tmp_path):
    book = book_of(ro.solve(pond([1, 2], top={"time": ro.Time(steps=2, step="day", start=start)})), tmp_path)
    summary = " ".join(filter(None, (row[0] for row in book["Summary"].iter_rows(values_only=True))))
    assert columns_of(book["Schedule"])["date"][0] == first and ("before March 1900" in summary) == (first == start)


@pytest.mark.parametrize("name", ["=1+1", "{=1+1}", "+SUM(A1)", "007", "2001-01", "http://localhost/", "<r>a & b</r>"])
def test_names_stay_text(name, tmp_path):
    book = book_of(ro.solve(pond([1, 2], name=name).replace(name=name, description=name)), tmp_path)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert columns_of(book["By site"])["Site"] == [name] and book["Summary"]["A2"].value == name
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)


def test_a_table_that_excel_cannot_hold_goes_on(monkeypatch, tmp_path):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 5)
    book = book_of(made("schedule"), tmp_path)
    parts = [columns_of(book[name])["step"] for name in ("Schedule", "Schedule 2", "Schedule 3")]
    assert parts == [[1, 2, 3, 4, 5], [6, 7, 8, 9, 10], [11, 12]]
