"""The options that settle what a file leaves open. Case files, keywords and `--read` use the same names."""

import codecs
import itertools
import json
import numbers
import re
import reprlib
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, PlainValidator, model_validator

from ..core import limits
from ..core.fields import as_number, one_of
from ..core.model import Model
from ..errors import InputError, choose

_MARKS = {"comma": ",", "point": ".", "dot": ".", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


def _name_or_number(given: Any) -> str | int:
    if isinstance(given, str) and given.strip():
        return given
    if isinstance(given, numbers.Integral) and not isinstance(given, bool) and int(given) >= 1:
        return int(given)
    raise InputError(f"should be a name, or a position counted from 1, not {reprlib.repr(given)}")


def _mark(*allowed: str) -> BeforeValidator:
    def check(given: Any) -> str:
        mark = _MARKS.get(given.lower(), given) if isinstance(given, str) else None
        if mark not in allowed:
            raise InputError(f"should be one of {', '.join(map(repr, allowed))}, not {reprlib.repr(given)}")
        return str(mark)

    return BeforeValidator(check)


def _encoding(given: Any) -> str:
    name = f"cp{given}" if isinstance(given, int) else given
    try:
        "a".encode(name)
        return codecs.lookup(name).name
    except (LookupError, TypeError, ValueError):
        raise InputError(f'{reprlib.repr(given)} is not known; write one such as "utf-8", "cp1251" or "gbk"') from None


def _fill(given: Any) -> str | float:
    return choose(given, ("linear", "previous"), "way to fill") if isinstance(given, str) else as_number(given)


def _as_list(given: Any) -> list[Any]:
    """One thing or several, as a list."""
    if isinstance(given, str | bytes | Mapping) or not np.iterable(given):
        return [given]
    return list(given)


def _text_or_number(given: Any) -> str | float:
    return given.strip() if isinstance(given, str) else as_number(given)


def _codes(given: Any) -> tuple[str | float, ...]:
    return tuple(map(_text_or_number, _as_list(given)))


def _columns(given: Any) -> str | int | tuple[str | int, ...]:
    """One column, or a tuple of several."""
    names = tuple(map(_name_or_number, _as_list(given)))
    if not names or len(set(names)) < len(names):
        raise InputError(f"should name one or more columns, each once, not {reprlib.repr(given)}")
    return names if len(names) > 1 else names[0]


def _row(given: Any) -> int:
    if isinstance(given, bool) or not isinstance(given, numbers.Integral) or not 1 <= int(given) <= limits.FILE_BYTES:
        raise InputError(f"should be a row number counted from 1, not {reprlib.repr(given)}")
    return int(given)


def _filter(given: Any) -> tuple[tuple[str | int, tuple[str | float, ...]], ...]:
    """Each column of `where` with the values that it may have."""
    if not isinstance(given, Mapping) or not all(map(_as_list, given.values())):
        raise InputError(f'should give a value for each column, as in {{ site = "A" }}, not {reprlib.repr(given)}')
    return tuple((_name_or_number(name), _codes(values)) for name, values in given.items())


def _scale(given: Any) -> float:
    if (factor := as_number(given)) == 0:
        raise InputError("should not be 0; for a series of zeros, write 0 in place of the file")
    return factor


def _date_format(given: Any) -> str:
    codes = re.findall("%(.?)", given) if isinstance(given, str) else []
    if not codes or not set(codes) <= set("YyGmbBdjUWVuwaAHIpMSfzZcxX%"):
        raise InputError(f'should use the codes of strptime, as in "%d.%m.%Y %H:%M", not {reprlib.repr(given)}')
    return str(given)


def _optional(check: Callable[[Any], Any], or_false: bool = False) -> PlainValidator:
    return PlainValidator(lambda given: given if given is None or (or_false and given is False) else check(given))


Label = Annotated[Any, _optional(_name_or_number)]


class FileOptions(Model):
    """How a file is turned into a table of numbers."""

    sheet: Label = None
    encoding: Annotated[str, BeforeValidator(_encoding)] | None = None
    delimiter: Annotated[str, _mark(",", ";", "\t", "|", " ")] | None = None
    decimal: Annotated[str, _mark(".", ",")] | None = None
    header_row: Annotated[Any, _optional(_row, or_false=True)] = None
    first_row: Annotated[Any, _optional(_row)] = None
    last_row: Annotated[Any, _optional(_row)] = None
    where: Annotated[Any, _optional(_filter)] = None
    missing: Annotated[Any, _optional(_codes)] = None

    @model_validator(mode="after")
    def _rows_in_order(self) -> Self:
        given = [(name, row) for name in ("header_row", "first_row", "last_row") if (row := getattr(self, name))]
        for (upper, above), (lower, below) in itertools.pairwise(given):
            if below < above + (upper == "header_row"):
                raise InputError(f"{lower} = {below} is not below {upper} = {above}; count both from the file's top")
        return self

    def names(self) -> list[object]:
        """The names that the options expect in the file. They help to find its code page."""
        given = [getattr(self, "column", None), getattr(self, "date_column", None), self.missing]
        given += [(name, *values) for name, values in self.where or ()]
        return [name for names in given for name in listed(names)]

    def has_spaced_dates(self) -> bool:
        """Whether `date_format` shows that spaces stand within a cell, and not between cells."""
        return " " in (getattr(self, "date_format", None) or "")

    def layout(self) -> tuple[Any, ...]:
        """The options that decide which cells the table has, before `where` picks among its rows."""
        rows, spaced = (self.header_row, self.first_row, self.last_row), self.has_spaced_dates()
        return self.sheet, self.encoding, self.delimiter, self.decimal, *rows, spaced


class SeriesOptions(FileOptions):
    """How a column is laid over the steps."""

    column: Annotated[Any, _optional(_columns)] = None
    unit: str | None = None
    scale: Annotated[Any, _optional(_scale)] = None
    date_column: Annotated[Any, _optional(_columns, or_false=True)] = None
    date_format: Annotated[Any, _optional(_date_format)] = None
    date_order: Annotated[str, one_of("date order", "dmy", "mdy", "ymd")] | None = None
    timezone: str | None = None
    stamp: Annotated[str, one_of("stamp", "start", "end")] | None = None
    fill: Annotated[Any, _optional(_fill)] = None


_AXES = ("storage", "level", "area", "outflow", "head", "mw")
DESCRIPTIONS = {
    "sheet": "A sheet's name or position, or a matrix in a .mat file.",
    "encoding": 'Of a text file, such as "cp1251" or "gbk".',
    "delimiter": 'Between the cells: ",", ";", "tab", "space" or "|".',
    "decimal": 'The decimal mark, "." or ",".',
    "header_row": "The number of the row that names the columns, or false for none.",
    "first_row": "The number of the first row of data.",
    "last_row": "The number of the last row of data.",
    "where": 'The rows to keep, such as { site = "A" }.',
    "missing": "Further codes for a missing value, as numbers or text; [] makes every number real.",
    "column": "A name or a position from 1; or a list of them, which are summed.",
    "unit": "The unit of the column, if its header gives none and it is not the case's.",
    "scale": "A factor that turns the file's numbers into the unit.",
    "date_column": "A name or a position, a list of them, or false to take the rows in order.",
    "date_format": 'The codes of strptime, such as "%d.%m.%Y".',
    "date_order": "The order of the day, the month and the year.",
    "timezone": 'Whose clock changes the times follow, such as "Europe/Berlin".',
    "stamp": "Whether each date opens or closes its period.",
    "fill": 'How to fill a gap: "linear", "previous" or a number. By default a gap is refused.',
    **{axis: f"The name or position of the {axis} column." for axis in (*_AXES, "efficiency", "output_coefficient")},
    **{f"{axis}_unit": f"The unit of the {axis} column." for axis in _AXES},
}
"""What the schema of a case file says of each option, those of a curve included."""


def listed(given: Any) -> tuple[Any, ...]:
    """The columns that `column` or `date_column` names: none, one or several."""
    return given if isinstance(given, tuple) else (given,) if given else ()


def as_toml(value: Any) -> str:
    """An option's value as a case file or `--read` would give it."""
    if isinstance(value, Mapping):
        names = (name if re.fullmatch(r"[\w-]+", name, re.ASCII) else as_toml(name) for name in map(str, value))
        return "{ " + ", ".join(f"{name} = {as_toml(item)}" for name, item in zip(names, value.values())) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return f"{value:.15g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False, default=str)


def checked_options(read: Any) -> dict[str, Any]:
    """The keyword `read` of a function that takes data files."""
    if read is not None and not (isinstance(read, Mapping) and all(isinstance(key, str) for key in read)):
        raise InputError('read: should be a mapping of options, such as {"decimal": ","}')
    if clash := (read or {}).keys() & {"path", "time", "units", "case", "notes"}:
        raise InputError(f"read: {min(clash)!r} is not an option for reading a file; the case settles it")
    return dict(read or {})
