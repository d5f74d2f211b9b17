"""A column of text as numbers: decimal marks, thousands separators and missing values."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core import limits
from ..core.fields import Floats
from ..errors import InputError
from .cells import UNCALCULATED, is_missing, is_number, shown
from .codes import usual_codes
from .columns import JOINT, Indices, batches, convert, distinct
from .options import FileOptions, as_toml
from .table import Table

FILL = 'set fill = "linear", "previous" or a number'

_PLAIN = str.maketrans("\u2212\u2013\u2019Dd", "--'ee")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CODE_WITH_MARK = re.compile(r"-999([.,])(?:0+|9{1,2})(?![\d.,]?\d)")
_DOTTED_MONTH = re.compile(r"\d\d?\.[12]\d{3}|[12]\d{3}\.\d\d")
_SPELT = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_DIGITS = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


class Numbers(NamedTuple):
    """A column's values: NaN where there is none, with `garbled` set where the cell is not merely missing."""

    values: Floats
    garbled: NDArray[np.bool_]
    table: Table
    column: int
    decimal: str

    def refusal(self, index: int, fillable: bool = True) -> InputError:
        """Why a cell gave no value."""
        cell, place = self.table.columns[self.column][index], self.table.place(index)
        if cell == UNCALCULATED:
            return InputError(f"{place}: is a formula with no stored value; open the workbook and save it")
        if self.garbled[index] and is_number(cell):
            marks = f"with the decimal mark {self.decimal!r}"
            return InputError(f"{place}: {shown(cell)} is not a finite number {marks}; correct it, or set decimal")
        if self.garbled[index]:
            gap = (
                f", or if it marks a gap, set missing = {as_toml([cell])} and fill"
                if fillable and len(cell) < 40
                else ""
            )
            return InputError(f"{place}: {shown(cell)} is not a finite number; correct it{gap}")
        fix = f"give its value, or {FILL}" if fillable else "give its value"
        if is_number(cell):
            return InputError(f"{place}: {cell} is a missing-value code; {fix} (if it is real, set missing = [])")
        return InputError(f"{place}: {f'{shown(cell)} is no value' if cell else 'the cell is empty'}; {fix}")


def _plain(cell: str) -> str:
    return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).translate(_PLAIN)


def _marks(cells: Iterable[str]) -> list[str]:
    """The decimal mark of each cell that can only be read one way."""
    fitting = ([mark for mark in ".," if _SPELT[mark].fullmatch(cell)] for cell in cells if not cell.isdigit())
    return [marks[0] for marks in fitting if len(marks) == 1]


def _marks_elsewhere(table: Table) -> set[str]:
    if table.decimal_marks is None:
        cells = (_plain(cell) for column in table.columns[:30] for cell in column[:100])
        table.decimal_marks = set(_marks(cell for cell in cells if not _DOTTED_MONTH.fullmatch(cell)))
    return table.decimal_marks


def _doubt(table: Table, cell: str, index: int) -> InputError:
    return InputError(
        f"{table.place(index)}: {cell} could be {cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}; "
        'say which mark is the decimal one, with decimal = "." or decimal = ","'
    )


def _decimal_mark(table: Table, cells: Sequence[str], codes: Indices) -> str:
    """The mark that a column shows, or else the rest of the table. `cells` and `codes` are from `distinct`."""
    counts = np.bincount(codes).tolist()
    doubtful = [k for k, cell in enumerate(cells) if _EITHER.fullmatch(cell)]
    votes = dict.fromkeys(".,", 0)
    for cell, count in zip(cells, counts):
        for shows in _marks([cell]):
            votes[shows] += count
    mark = max(votes, key=votes.__getitem__)
    # One mistyped cell must not make thousands of all the others.
    if not doubtful or 10 * votes[mark] > sum(counts[k] for k in doubtful if mark not in cells[k]):
        return mark
    if votes[mark]:
        first = next(k for k in doubtful if mark not in cells[k])
        raise _doubt(table, cells[first], int((codes == first).argmax()))
    # -999.000 is a code, and not minus a million.
    texts = [*(cells[k] for k in doubtful), *(note.text for note in table.origin.notes)]
    if coded := _CODE_WITH_MARK.search(" ".join(texts)):
        return coded[1]
    first = next((k for k in doubtful if "," in cells[k]), doubtful[0])
    if "," not in cells[first] and not table.delimiter:
        return "."
    elsewhere = _marks_elsewhere(table)
    if len(elsewhere) == 1 and ("," in cells[first] or elsewhere == {"."}):
        return next(iter(elsewhere))
    # A point is a decimal point unless something speaks against it.
    mixed = table.delimiter != "," and any(cell.isdigit() and len(cell) == 3 for cell in cells)
    if "," not in cells[first] and table.delimiter != ";" and "," not in elsewhere and not mixed:
        return "."
    if elsewhere == {","} and table.delimiter != ",":
        return ","
    raise _doubt(table, cells[first], int((codes == first).argmax()))


def _ordinary(table: Table, cells: Sequence[str], mark: str) -> Floats | None:
    """The quick way, for a column of plain numbers with this decimal mark that leaves no doubt."""
    other, pieces, marked, settled = "," if mark == "." else ".", [], False, not table.delimiter
    for batch in batches(cells):
        text = JOINT.join(batch)
        if "_" in text or other in text:
            return None
        marked |= mark in text
        settled = settled or any(mark in cell and not _EITHER.fullmatch(cell) for cell in batch)
        try:
            pieces.append(np.array([float(cell or "nan") for cell in text.replace(",", ".").split(JOINT)]))
        except ValueError:
            return None
    if marked and not settled:
        settled = mark == "." and table.delimiter == "," and "," not in _marks_elsewhere(table)
    return np.concatenate(pieces) if settled or not marked else None


def _parsed(table: Table, cells: Sequence[str], decimal: str | None) -> tuple[Floats, str]:
    """A column's numbers, with NaN for all else, and its decimal mark."""
    if (values := _ordinary(table, cells, decimal or ".")) is not None:
        return values, decimal or "."
    if decimal is None and table.delimiter and (values := _ordinary(table, cells, ",")) is not None:
        return values, ","
    found, codes = distinct(cells)
    plain = [_plain(cell) for cell in found]
    mark = decimal or _decimal_mark(table, plain, codes)
    spelt, digits = _SPELT[mark].fullmatch, _DIGITS[mark]
    if not table.delimiter and mark == ",":  # a workbook's own numbers have a point, whatever its text has
        plain = [cell if "," in cell or spelt(cell) else cell.replace(".", ",") for cell in plain]
    return np.array([float(cell.translate(digits)) if spelt(cell) else np.nan for cell in plain])[codes], mark


def read_numbers(table: Table, column: int, options: FileOptions) -> Numbers:
    """Parse a column. A bad cell is only marked, as it may lie outside the rows that are needed."""
    cells, given = table.columns[column], options.missing or ()
    values, mark = _parsed(table, cells, options.decimal)
    texts = {code.casefold() for code in given if isinstance(code, str)}
    coded = np.zeros(len(values), dtype=bool)
    if options.missing != ():
        coded = usual_codes(values, [code for code in given if not isinstance(code, str)])
    if texts:
        coded |= convert(cells, lambda cell: cell.casefold() in texts)
    garbled = ~(np.abs(values) <= limits.MAGNITUDE) & ~coded
    values[garbled | coded] = np.nan
    if garbled.any():
        garbled &= ~convert(cells, is_missing)
    return Numbers(values, garbled, table, column, mark)


def complete_numbers(table: Table, column: int, options: FileOptions) -> Floats:
    """A column in which every cell must be a number."""
    numbers = read_numbers(table, column, options)
    if (absent := np.isnan(numbers.values)).any():
        raise numbers.refusal(int(absent.argmax()), fillable=False)
    return numbers.values


def numeric_columns(table: Table, besides: Iterable[int] = ()) -> list[int]:
    """The columns that hold numbers."""
    skipped = set(besides)
    return [c for c, cells in enumerate(table.columns) if c not in skipped and any(map(is_number, cells))]
