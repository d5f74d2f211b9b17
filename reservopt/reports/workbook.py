"""A document as an .xlsx workbook: its text on the first sheet, and then a sheet for each table.

Each cell is written by its type, so text never becomes a formula, a link or a number. Numbers keep all their digits,
and only their format is rounded.
"""

import datetime
import functools
import io
import math
from collections.abc import Callable, Iterator
from typing import Any

import xlsxwriter

from ..core.document import DATE, SHARE, Column, Document, Table
from ..core.rounding import decimals_for
from .wording import NO_WARNING, legible, repeating

_MOST_ROWS, _MOST_COLUMNS, _MOST_LETTERS, _NAME_LETTERS = 1_048_575, 16_384, 32_767, 31
"""Excel's limits, with a row left for the headings."""
_FIRST_DATE = datetime.datetime(1900, 3, 1)
"""Excel has no date before 1900, and counts a 29 February in that year."""
_CREATED = datetime.datetime(2000, 1, 1)
"""In place of the time of day, so that the same result gives the same file."""
_NARROWEST, _WIDEST, _TEXT_WIDTH, _MEASURED_ROWS = 11, 50, 120, 200
_LINE_POINTS = 15

_Formats = Callable[..., Any]


def _text(value: Any) -> str:
    return legible(str(value))[:_MOST_LETTERS]


def _write_text(sheet: Any, row: int, column: int, value: Any, look: Any = None) -> None:
    text = _text(value)
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own markup, and would not escape it.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *filter(None, [look]))
    else:
        sheet.write_string(row, column, text, look)


def _moment(text: str) -> datetime.datetime | None:
    """A date of a result, if Excel can hold it."""
    try:
        found = datetime.datetime.fromisoformat(f"{text}-01" if len(text) == len("2000-01") else text)
    except ValueError:
        return None
    return found if found >= _FIRST_DATE else None


def _number_format(column: Column, *, is_mixed: bool) -> str:
    if column.unit == SHARE:
        return "0.0%"
    if column.unit == DATE:
        longest = max((len(value) for value in column.values if isinstance(value, str)), default=0)
        return "yyyy-mm-dd hh:mm:ss"[: max(longest, len("yyyy-mm"))]
    if is_mixed:
        return "General"
    decimals = decimals_for(value for value in column.values if isinstance(value, float))
    return "#,##0" + f".{'0' * decimals}" * bool(decimals)


def _write_column(sheet: Any, place: int, column: Column, rows: range, look: Any) -> None:
    for row, value in enumerate(column.values[rows.start : rows.stop], 1):
        if isinstance(value, bool):
            sheet.write_boolean(row, place, value)
        elif isinstance(value, int | float):
            if math.isfinite(value):
                sheet.write_number(row, place, value, look)
        elif column.unit == DATE and value and (moment := _moment(value)):
            sheet.write_datetime(row, place, moment, look)
        elif value:
            _write_text(sheet, row, place, value)


def _sheets(document: Document) -> Iterator[tuple[str, Table, range]]:
    """Each sheet's name, its table, and the rows that it holds. A table that Excel cannot hold goes on to another."""
    taken = {"summary"}
    for table in (table for table in document.all_tables if not table.is_for_page):
        for first in range(0, table.rows, _MOST_ROWS):
            for left in range(0, len(table.columns), _MOST_COLUMNS):
                endings = (f" {k}" * (k > 1) for k in range(1, len(taken) + 2))
                names = (table.title[: _NAME_LETTERS - len(ending)].rstrip() + ending for ending in endings)
                taken.add((name := next(name for name in names if name.lower() not in taken)).lower())
                part = table._replace(columns=table.columns[left : left + _MOST_COLUMNS])
                yield name, part, range(first, min(first + _MOST_ROWS, table.rows))


def _write_table(sheet: Any, table: Table, rows: range, formats: _Formats) -> None:
    for place, column in enumerate(table.columns):
        texts = [value for value in column.values[:_MEASURED_ROWS] if isinstance(value, str)]
        letters = max(map(len, [*texts, *column.heading.split()]), default=0)
        sheet.set_column(place, place, min(max(letters + 3, _NARROWEST + 3 * (not texts)), _WIDEST))
        side = "left" if texts and column.unit != DATE else "right"
        _write_text(sheet, 0, place, column.heading, formats(bold=True, bottom=1, text_wrap=True, align=side))
        look = formats(num_format=_number_format(column, is_mixed=table.by_row or column.each_alone))
        _write_column(sheet, place, column, rows, look)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)


def _paragraphs(document: Document, command: str | None, sheets: list[tuple[str, Table, range]]) -> Iterator[Any]:
    """Headings, each with its sentences."""
    yield (
        f"{document.title}: {document.subject}",
        [" ".join(document.about.description.split())] if document.about else [],
    )
    yield "Finding", [document.problem, *document.finding]
    notes = [f"{name}: {table.note}" if table.note else name for name, table, _ in sheets]
    dates = (column.values for _, table, _ in sheets for column in table.columns if column.unit == DATE)
    is_early = any(value and not _moment(value) for values in dates for value in {*values})
    yield "Sheets", [*notes, *["Excel has no dates before March 1900 or after 9999, so those are text."] * is_early]
    yield "What was assumed", document.assumed
    yield "Warnings", document.warnings or [NO_WARNING]
    yield "Notes on the result", document.notes
    yield "Proven", document.proven
    yield "Not proven", document.not_proven
    yield "How to repeat it", [part for parts in repeating(document, command) for part in parts]
    yield "Terms", [f"{term}: {meaning}" for term, meaning in document.terms.items()]


def _write_summary(sheet: Any, paragraphs: Iterator[Any], formats: _Formats) -> None:
    sheet.set_column(0, 0, _TEXT_WIDTH)
    sheet.hide_gridlines(2)
    row = 0
    for heading, sentences in paragraphs:
        if any(sentences) or not row:
            _write_text(sheet, row, 0, heading, formats(bold=True, font_size=12 if row else 14))
            for sentence in filter(None, sentences):
                row += 1
                sheet.set_row(row, _LINE_POINTS * min(math.ceil(len(sentence) / _TEXT_WIDTH), 25))
                _write_text(sheet, row, 0, sentence, formats(text_wrap=True, valign="top"))
            row += 2


def as_workbook(document: Document, command: str | None) -> bytes:
    """The content of the file."""
    content, sheets = io.BytesIO(), list(_sheets(document))
    with xlsxwriter.Workbook(content, {"in_memory": True, "use_zip64": True}) as book:
        book.set_properties({"created": _CREATED})
        formats = functools.cache(lambda **look: book.add_format(look))
        _write_summary(book.add_worksheet("Summary"), _paragraphs(document, command, sheets), formats)
        for name, table, rows in sheets:
            _write_table(book.add_worksheet(name), table, rows, formats)
        for sheet in book.worksheets():
            sheet.fit_to_pages(1, 0)
    return content.getvalue()
