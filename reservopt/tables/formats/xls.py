"""What an .xls file says that calamine does not pass on: its date system, and which empty cells are not empty.

The file is a container with one stream of records: first those of the workbook, then those of each sheet.
"""

import io
import struct
from collections.abc import Iterator, Sequence

from ...errors import import_extra
from ..cells import UNCALCULATED

_FORMULA, _END, _DATE_MODE, _SHEET, _TRUTH_OR_ERROR, _BEGIN = 0x06, 0x0A, 0x22, 0x85, 0x205, 0x809
"""The kinds of record that are needed here."""
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_AN_ERROR, _NO_TEXT = 2, 3
"""What a formula gave, if it was no number."""


class Stream:
    """The records inside a workbook. `names` are those of all its sheets, in order."""

    def __init__(self, data: bytes, names: Sequence[str]) -> None:
        container = import_extra("olefile", "excel", "reading an .xls workbook").OleFileIO(io.BytesIO(data))
        self._bytes: bytes = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
        book = list(self._records(0))
        self.from_1904 = any(kind == _DATE_MODE and any(body) for kind, body in book)
        self._starts = dict(zip(names, (int.from_bytes(body[:4], "little") for kind, body in book if kind == _SHEET)))

    def _records(self, at: int) -> Iterator[tuple[int, bytes]]:
        """The kind and body of each record, from the one that begins a part to its end. Charts lie within a part."""
        depth = 0
        while at + 4 <= len(self._bytes):
            kind, size = struct.unpack_from("<HH", self._bytes, at)
            depth += (kind == _BEGIN) - (kind == _END)
            if not depth:
                return
            if depth == 1:
                yield kind, self._bytes[at + 4 : at + 4 + size]
            at += 4 + size

    def check_extent(self, name: str) -> None:
        """Nothing to refuse: the format has at most 65,536 rows of 256 columns."""

    def false_blanks(self, name: str) -> dict[tuple[int, int], str]:
        """By row and column, the errors such as #DIV/0! and the formulas that were never calculated."""
        errors, empty, formulas = {}, [], 0
        for kind, body in self._records(self._starts[name]):
            if kind == _TRUTH_OR_ERROR:
                row, column, code, is_error = struct.unpack_from("<HH2xB?", body)
            elif kind == _FORMULA:
                row, column, result, code, mark = struct.unpack_from("<HH2xBxB3xH", body)
                is_number, formulas = mark != 0xFFFF, formulas + 1
                is_error = not is_number and result == _AN_ERROR
                if not is_number and result == _NO_TEXT:
                    empty.append((row, column))
            else:
                continue
            if is_error:
                errors[row, column] = _ERRORS.get(code, "#N/A")
        # Programs that cannot calculate store an empty text for every formula. Beside other results, it is one.
        return errors | dict.fromkeys(empty if len(empty) == formulas else (), UNCALCULATED)
