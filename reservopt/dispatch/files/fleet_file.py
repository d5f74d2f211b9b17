"""Generators from a table with a row for each, and loss coefficients from a table of numbers."""

import difflib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...core.fields import Floats
from ...core.model import parse
from ...core.time import Time
from ...core.unit_names import bare_name, mentions
from ...errors import InputError, located
from ...tables.cells import is_missing, is_number, is_statistic, key, shown, words_of
from ...tables.formats.headers import is_units
from ...tables.numbers import complete_numbers, read_numbers
from ...tables.options import FileOptions
from ...tables.schedules import Names
from ...tables.table import Table
from ...tables.units.measures import report_assumed
from ..model.generator import Generator
from .fleet_units import own_unit, unit_factor

_SPELLINGS = {
    "name": ("generator", "unit", "gen", "id"),
    "min_mw": ("pmin", "p min", "pmin mw", "min"),
    "max_mw": ("pmax", "p max", "pmax mw", "max", "capacity mw", "capacity"),
    "previous_mw": ("previous",),
    "ramp_up_mw": ("ramp up",),
    "ramp_down_mw": ("ramp down",),
    "cost.constant": ("constant",),
    "cost.linear": ("linear",),
    "cost.quadratic": ("quadratic",),
    "valve.amplitude": ("amplitude",),
    "valve.frequency": ("frequency",),
    "cost.mw": (),
    "cost.cost": (),
    "prohibited_mw": ("prohibited", "zones"),
    "in_service": ("status",),
}
"""Each key of a generator, and what else its column may be called. Letters such as a, b and c are not among them,
because the literature uses them in both orders."""
_LISTS = ("cost.mw", "cost.cost", "prohibited_mw")
_YES_OR_NO = dict.fromkeys(("true", "yes", "y", "on", "1", "1 0"), True)
_YES_OR_NO |= dict.fromkeys(("false", "no", "n", "off", "0", "0 0"), False)
_NUMBER = re.compile(r"(?<![\d.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_RANGE = re.compile(r"(?<=[\d.])(?:-|\s+-\s+|\s*(?:to|\u2013)\s*)(?=[-\d.])")
"""What joins the ends of a zone, as in 185-225."""
_LEFT_OUT = re.compile(r"|n/?a|nan|<na>|none|null|[-\u2013\u2014]+", re.IGNORECASE)
"""A cell that takes its key's default. A `?`, a -999 or a #DIV/0! stands for a value that is not known."""
_VAGUE = ("a", "b", "c", "cost")
"""To leave such a column unread would make power too cheap."""
_ROUNDED = 0.01
"""How far the `max_mw` of a summary row may be from the exact figure."""
_MISSPELT = 0.8
"""A column whose name is this like a key that has no column was meant for it."""


def _check_whole(table: Table, what: str) -> None:
    """Refuse a table of which the reader took a row for a note or a header. A series would only warn of it."""
    top = min(table.origin.header_rows, default=table.rows[0])
    for row, text in table.origin.notes:
        if row > top and not re.match(r"\s*#(\s|$)", text):
            raise InputError(f"row {row}: {shown(text)} is not {what}; correct it, start it with '# ', or set last_row")
    for row in sorted(set(table.origin.short_rows).intersection(table.rows)):
        raise InputError(
            f"row {row}: has fewer than {len(table.columns)} cells; keep the {table.delimiter!r} after an empty one"
        )
    if any(not (is_units([cell]) or mentions(cell)) for headers in table.headers for cell in headers[1:]):
        row = max(table.origin.header_rows)
        raise InputError(f"row {row}: is not {what}; correct it, or if it names the columns, set header_row = {row}")


def _columns(table: Table, notes: list[str]) -> dict[str, int]:
    """The column of each key that has one."""
    found: dict[str, int] = {}
    for name, others in _SPELLINGS.items():
        if len(columns := table.matches([name]) or table.matches(others)) > 1:
            raise InputError(f"columns {table.listing(columns)} each give {name}; keep one")
        if columns:
            found[name] = columns[0]
    if "max_mw" not in found or not any(name.startswith("cost.") for name in found):
        lacking = "max_mw" if "max_mw" not in found else "cost, such as constant, linear and quadratic,"
        raise InputError(f"has no column for {lacking} among {table.listing()}; name the columns in the first row")
    notes += table.origin.doubts
    unread = [c for c, cells in enumerate(table.columns) if c not in found.values() and not all(map(is_missing, cells))]
    lacking_keys = [name.rpartition(".")[2] for name in _SPELLINGS if name not in (*found, "cost.mw", "cost.cost")]
    for column in unread:
        if key(bare_name(table.name(column))) in _VAGUE:
            raise InputError(
                f"{table.label(column)} does not say which term of the cost it is; call it constant, linear or "
                "quadratic, or remove it"
            )
        for meant in difflib.get_close_matches(key(table.name(column)).replace(" ", "_"), lacking_keys, 1, _MISSPELT):
            raise InputError(f"{table.label(column)} is no key of a generator; did you mean {meant!r}?")
    notes += [f"columns {table.listing(unread)} are no keys of a generator, and were not read"] * bool(unread)
    return found


def _yes_or_no(cell: str) -> bool | None:
    if cell.strip() and (key(cell) not in _YES_OR_NO or "-" in cell):
        raise InputError(f"{shown(cell)} is neither true nor false; write one of them")
    return _YES_OR_NO.get(key(cell))


def _list(name: str, cell: str, decimal: str | None) -> list[Any] | None:
    if _LEFT_OUT.fullmatch(cell):
        return None
    if decimal == ",":
        cell = re.sub(r"(?<=\d),(?=\d)", ".", cell)
    elif decimal is None and re.search(r"\d,\d", cell) and re.search(r"\d[-;\s]+\d", cell):
        raise InputError(f'{shown(cell)} may have decimal commas; set decimal = "," or "."')
    zones = name == "prohibited_mw"
    text = _RANGE.sub(" ", cell) if zones else cell
    numbers = [float(number) for number in _NUMBER.findall(text)]
    if re.search(r"[^\s,;:|()\[\]]", _NUMBER.sub("", text)) or (zones and len(numbers) % 2):
        raise InputError(
            f"{shown(cell)} is not a list such as {'185-225; 305-335' if zones else '0; 50; 90'}; correct it"
        )
    return list(zip(numbers[::2], numbers[1::2])) if zones else numbers


def _values(table: Table, name: str, column: int, options: FileOptions) -> Iterator[Any]:
    """A column's value for each row; None where it is empty."""
    cells = table.columns[column]
    if name == "name":
        yield from (cell.strip() or None for cell in cells)
    elif name in (*_LISTS, "in_service"):
        for index, cell in enumerate(cells):
            with located(table.place(index)):
                yield _yes_or_no(cell) if name == "in_service" else _list(name, cell, options.decimal)
    else:
        numbers = read_numbers(table, column, options)
        if (wrong := np.isnan(numbers.values) & [not _LEFT_OUT.fullmatch(cell) for cell in cells]).any():
            raise numbers.refusal(int(wrong.argmax()), fillable=False)
        yield from (None if np.isnan(value) else value for value in numbers.values.tolist())


def _checked_values(
    table: Table, name: str, column: int, options: FileOptions, time: Time | None, notes: list[str]
) -> list[Any]:
    """The values in the unit of their key."""
    if name in ("name", "in_service"):
        return list(_values(table, name, column, options))
    factor = unit_factor(table, column, name, time, notes)
    values = list(_values(table, name, column, options))
    # An empty cell is how a table leaves a key out, but a NaN may be a calculation that went wrong.
    if marked := [k for k, cell in enumerate(table.columns[column]) if values[k] is None and cell[1:].strip("-")]:
        cell, others = shown(table.columns[column][marked[0]]), f", like {len(marked) - 1} more," * (len(marked) > 1)
        notes.append(f"{table.place(marked[0])}: {cell}{others} was taken as left out; give a value, or empty the cell")
    if name in _LISTS:
        return values
    if factor is None and (given := [value for value in values if value is not None]):
        report_assumed(table, column, own_unit(name), np.array(given))
    return [value and value * (factor or 1.0) for value in values]


def _check_no_statistics(table: Table, generators: list[Generator], notes: list[str]) -> None:
    """Refuse a row that sums up the others by its name and its size; warn of one that has only such a name."""
    named_so = [any(map(is_statistic, words_of(unit.name))) for unit in generators]
    sizes = [unit.max_mw for unit, doubtful in zip(generators, named_so) if not doubtful]
    for index, unit in enumerate(generators):
        if named_so[index] and sizes:
            doubt = f"{table.place(index)}: {unit.name!r} looks like a summary of the other rows"
            fix = "remove it or start it with '# '; or if it is a generator, rename it"
            if np.isclose(unit.max_mw, [f(sizes) for f in (sum, np.mean, np.median, min, max)], rtol=_ROUNDED).any():
                raise InputError(f"{doubt}; {fix}")
            notes.append(f"{doubt}, but was read as a generator; {fix}")


def table_generators(table: Table, options: FileOptions, time: Time | None, notes: list[str]) -> list[Generator]:
    """An empty cell takes the key's default, and a unit with no name is named by its place. Doubts go to `notes`."""
    _check_whole(table, "a generator")
    rows: list[dict[str, Any]] = [{"name": f"g{k + 1}"} for k in range(len(table.rows))]
    for name, column in (columns := _columns(table, notes)).items():
        group, _, field = name.rpartition(".")
        with located(label := table.label(column)):
            values = _checked_values(table, name, column, options, time, doubts := list[str]())
        notes += (f"{label}: {doubt}" for doubt in doubts)
        for fields, value in zip(rows, values):
            if value is not None:
                (fields.setdefault(group, {}) if group else fields)[field] = value
    generators, places = [], dict[str, str]()
    for index, fields in enumerate(rows):
        with located(place := table.place(index)):
            if places.setdefault(fields["name"], place) != place:
                raise InputError(f"{fields['name']!r} is also in {places[fields['name']]}; give each its own name")
            # Its default would make the unit's power free.
            if "cost.linear" in columns and not fields.get("cost", {}).keys() & {"linear", "mw"}:
                raise InputError(f"{table.label(columns['cost.linear'])} has no value; give one, if need be 0")
            generators.append(parse(Generator, fields))
    _check_no_statistics(table, generators, notes)
    return generators


def _places(labels: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """Where each generator is among the labels of rows or columns; None if no label is a generator's name."""
    found = list(map(Names(names, "generator").get, labels))
    if not any(found):
        return None
    for label, name in zip(labels, found):
        if name is None or found.count(name) > 1:
            raise InputError(f"{label!r} is no generator's name, or is there twice; correct it")
    return [found.index(name) for name in names if name in found]


def table_matrix(table: Table, options: FileOptions, names: Sequence[str]) -> Floats:
    """A table of numbers, whose rows and columns are put in the order of `names` if they are labelled with them."""
    _check_whole(table, "a row of numbers")
    top = [headers[0] for headers in table.headers if headers and is_number(headers[0])]
    counted = [[str(k + first) for k in range(len(top))] for first in (0, 1)]
    if top and not ((len(top) > 1 and top in counted) or set(top) <= set(names)):
        raise InputError(f"row {min(table.origin.header_rows)}: is neither all numbers nor all names; correct it")
    labelled = len(table.columns) > 1 and not any(map(is_number, table.columns[0]))
    labelled |= len(table.columns) == len(table.rows) + 1 > 2 and bool(table.headers[1])
    columns, values = range(labelled, len(table.columns)), []
    for column in columns:
        with located(table.label(column)):
            values.append(complete_numbers(table, column, options))
    down = _places(table.columns[0], names) if labelled else None
    across = _places([table.name(column) for column in columns], names) if any(table.headers) else None
    matrix = np.array(values).T
    if matrix.shape[0] == matrix.shape[1]:
        # A matrix is symmetric in its order, so the labels of one side serve for both.
        down, across = down or across, across or down
    return matrix[down or slice(None)][:, across or slice(None)]
