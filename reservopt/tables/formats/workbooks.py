"""Excel workbooks, as the same text cells that a CSV file gives."""

import datetime
import io
import itertools
import re
from importlib import metadata
from typing import Any

from ...core import limits
from ...errors import InputError, import_extra
from ..cells import UNCALCULATED, is_number, is_value
from ..options import FileOptions
from ..table import DAY_OF_1970, DAY_OF_1970_FROM_1904, Origin, Table
from .binary import MOST_CELLS, SMALLER, number_text, pick, reading
from .layout import lay_out
from .pattern import SAMPLE_ROWS
from .rows import Batch
from .xls import Stream
from .xlsx import Archive

XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""The first bytes of each kind of workbook."""
_BATCH_ROWS = 2000


def _text(value: Any) -> str:
    if isinstance(value, float):
        return number_text(value)
    # Times filled down a sheet drift by fractions of a second.
    if isinstance(value, datetime.datetime):
        return (value + datetime.timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).replace("\0", "")


def _rows(sheet: Any, most: int | None) -> list[list[Any]]:
    if sheet.end is None:
        return []
    limits.check_size("the number of cells", (sheet.end[0] + 1) * (sheet.end[1] + 1), MOST_CELLS, SMALLER)
    return list(sheet.to_python(skip_empty_area=False, nrows=most))


def _open_sheet(book: Any, inside: Archive | Stream, wanted: str | int | None) -> tuple[Any, list[str]]:
    """The sheet that is asked for, or else the only one with numbers; and any doubt. Hidden ones come last."""

    def load(name: str) -> Any:
        inside.check_extent(name)
        return book.get_sheet_by_name(name)

    def with_numbers(names: list[str]) -> list[Any]:
        return [s for s in map(load, names) if any(is_number(_text(c)) for row in _rows(s, SAMPLE_ROWS) for c in row)]

    found = [sheet for sheet in book.sheets_metadata if sheet.typ == type(sheet.typ).WorkSheet]
    names = [sheet.name for sheet in found]
    shown = [sheet.name for sheet in found if sheet.visible == type(sheet.visible).Visible] or names
    if wanted is not None or len(names) == 1:
        by_position = isinstance(wanted, int) and str(wanted) not in names and wanted <= len(shown)
        name = pick(shown if by_position else names, wanted or 1, "sheet")
        doubt = f"sheet {wanted} was taken to be {name!r}, though the workbook has hidden sheets; give its name instead"
        hidden_so_far = set(names[: names.index(name) + 1]) - set(shown)
        return load(name), [doubt] * bool(hidden_so_far and str(wanted) != name and isinstance(wanted, int))
    sheets = with_numbers(shown) or with_numbers(names) or [load(shown[0])]
    if len(sheets) > 1:
        listed = ", ".join(repr(sheet.name) for sheet in sheets)
        raise InputError(f'has data on sheets {listed}; choose one with sheet = "{sheets[0].name}"')
    doubt = f"only the hidden sheet {sheets[0].name!r} has numbers, so it was read; set sheet to settle it"
    return sheets[0], [doubt] * (sheets[0].name not in shown)


def _put(rows: list[list[Any]], row: int, column: int, value: Any) -> None:
    rows += ([] for _ in range(row + 1 - len(rows)))
    rows[row] += [""] * (column + 1 - len(rows[row]))
    rows[row][column] = value


def _spread_merged(rows: list[list[Any]], ranges: list[Any]) -> frozenset[tuple[int, str]]:
    """Give a merged cell's content to all that it covers, unless it is a title. Returns where numbers were put."""
    spread = set()
    for (top, left), (bottom, right) in ranges:
        if top >= len(rows) or left >= len(rows[top]) or rows[top][left] == "":
            continue
        value, text = rows[top][left], _text(rows[top][left])
        beside = (_text(cell) for column, cell in enumerate(rows[top]) if column != left)
        if any(map(is_value, beside)) or (left == right and is_value(text)):
            columns = range(left, min(right + 1, len(rows[top])))
            for row, column in itertools.product(range(top, min(bottom + 1, len(rows))), columns):
                _put(rows, row, column, value)
                if (row, column) != (top, left) and is_number(text):
                    spread.add((row + 1, text))
    return frozenset(spread)


def workbook_table(data: bytes, options: FileOptions) -> Table:
    """The table on one sheet of an .xlsx or .xls workbook."""
    calamine = import_extra("python_calamine", "excel", "reading a workbook takes python-calamine, not openpyxl, so it")
    with reading("an .xlsx workbook" if data.startswith(XLSX) else "an .xls workbook without a password"):
        # An archive's size is checked before calamine unpacks any of it.
        archive = Archive(data) if data.startswith(XLSX) else None
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        inside = archive or Stream(data, book.sheet_names)
        sheet, doubts = _open_sheet(book, inside, options.sheet)
        rows, blanks = _rows(sheet, None), inside.false_blanks(sheet.name)
        for (row, column), text in blanks.items():
            _put(rows, row, column, text)
        merged = _spread_merged(rows, sheet.merged_cell_ranges or [])
    # The excel extra leaves these out, but one may have been installed for pandas.
    if archive and archive.from_1904 and re.match(r"0\.8\.|0\.9\.0", version := metadata.version("python-calamine")):
        raise InputError(f"counts days from 1904, which python-calamine {version} misreads; upgrade that package")
    epoch = DAY_OF_1970_FROM_1904 if inside.from_1904 else DAY_OF_1970
    origin = Origin("workbook", sheet=sheet.name, doubts=doubts, day_of_1970=epoch, merged=merged)
    rows = rows[: options.last_row]
    pieces = ((top, rows[top : top + _BATCH_ROWS]) for top in range(0, len(rows), _BATCH_ROWS))
    batches = (
        Batch(range(top + 1, top + 1 + len(piece)), [list(map(_text, row)) for row in piece]) for top, piece in pieces
    )
    try:
        return lay_out(batches, options, "", origin)
    except InputError:
        if UNCALCULATED in blanks.values():
            raise InputError("has formulas with no stored value; open it in a spreadsheet and save it") from None
        raise
