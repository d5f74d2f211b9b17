"""What an .xlsx file says that calamine does not pass on: its date system, and which empty cells are not empty."""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

from ...core import limits
from ..cells import UNCALCULATED
from .binary import MOST_CELLS, SMALLER

_CELL = re.compile(rb"<(?:\w+:)?c ([^<>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_PLACE = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_PAST_COLUMN_Z = re.compile(rb' r="[A-Z]{2}')


def _place(attributes: bytes) -> tuple[int, int] | None:
    """A cell's row and column, counted from 0."""
    if not (found := _PLACE.search(attributes)):
        return None
    column = sum(26**power * (letter - ord("A") + 1) for power, letter in enumerate(reversed(found[1])))
    return int(found[2]) - 1, column - 1


class Archive:
    """The XML inside a workbook."""

    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in self._zip.infolist())
        limits.check_size("the unpacked size in bytes", size, limits.FILE_BYTES, SMALLER)
        self._book = ElementTree.fromstring(self._zip.read("xl/workbook.xml"))
        self.from_1904 = self._is_set("workbookPr", "date1904")

    def _is_set(self, element: str, attribute: str) -> bool:
        return any(found.get(attribute) in ("1", "true") for found in self._book.iterfind(f"{{*}}{element}"))

    def _sheet(self, name: str) -> bytes:
        sheet = next(found for found in self._book.iterfind(".//{*}sheet") if found.get("name") == name)
        link = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
        links = ElementTree.fromstring(self._zip.read("xl/_rels/workbook.xml.rels"))
        target = next(found.attrib["Target"] for found in links if found.get("Id") == link)
        return self._zip.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))

    def check_extent(self, name: str) -> None:
        """Calamine sets memory aside for a sheet's whole rectangle, so one stray cell far out could exhaust it."""
        if _PAST_COLUMN_Z.search(xml := self._sheet(name)):
            rows = columns = 0
            for row, column in filter(None, (_place(cell[1]) for cell in _CELL.finditer(xml))):
                rows, columns = max(rows, row + 1), max(columns, column + 1)
            limits.check_size(f"sheet {name!r}: the number of cells", rows * columns, MOST_CELLS, SMALLER)

    def false_blanks(self, name: str) -> dict[tuple[int, int], str]:
        """By row and column, the errors such as #DIV/0! and the formulas that were never calculated."""
        xml = self._sheet(name)
        if b't="e"' not in xml and not _FORMULA.search(xml):
            return {}
        # Programs that cannot calculate ask the spreadsheet to, and some store a 0 meanwhile.
        placeholders = (b"", b"0") if self._is_set("calcPr", "fullCalcOnLoad") else (b"",)
        found: dict[tuple[int, int], str] = {}
        calculates = False
        for cell in _CELL.finditer(xml):
            is_error, is_formula = b't="e"' in cell[1], _FORMULA.search(cell[2])
            if (is_error or is_formula) and (place := _place(cell[1])):
                stored = value[1] if (value := _VALUE.search(cell[2])) else b""
                if is_error:
                    found[place] = stored.decode() or "#N/A"
                elif stored not in placeholders:
                    calculates = True
                elif stored or b't="str"' not in cell[1]:
                    found[place] = stored.decode() or UNCALCULATED
        # Beside formulas that have other values, a 0 is a result.
        return {
            place: UNCALCULATED if text == "0" else text
            for place, text in found.items()
            if text != "0" or not calculates
        }
