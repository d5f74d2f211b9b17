"""What a file says about a column's unit: in its header, in a column of units, or in a note.

The nearer to the column a unit stands, the more it counts. A statement is *sure* if nothing else can be meant, and is
then refused unless it is the case's unit; any other only gets a warning.
"""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .cells import UNIT_NAMES, is_missing, is_number, key
from .columns import Indices, distinct
from .table import Note, Table, once_per_table
from .unit_names import (
    Mention,
    Unit,
    bare_name,
    brackets,
    is_period,
    is_scale,
    is_unit,
    may_be_shorthand,
    mentions,
    unit_words,
)

_REMARKS = frozenset(
    """mean average avg median min max minimum maximum total sum net gross natural naturalised naturalized unimpaired
    observed obs measured simulated sim modelled modeled computed calculated estimated est forecast provisional raw
    corrected synthetic historical hourly daily weekly monthly annual instantaneous end of the start wet dry normal
    low high base upper lower upstream downstream local out x in en flow inflow discharge
    volume storage level""".split()  # noqa: SIM905
)
"""What often stands in a header's brackets and is surely no unit."""
_SUBJECTS = [
    frozenset(words.split())
    for words in (
        "flow flows inflow inflows outflow outflows discharge streamflow runoff release releases demand q",
        "storage capacity contents",
        "level levels stage elevation height altitude datum",
        "evaporation rain rainfall precipitation",
    )
]
"""A note on one of these says nothing of a column that is named for another."""
_STORAGES = _SUBJECTS[1] | {"volume"}
_COLUMNS = 64
_MULTIPLIED = re.compile(r"[*/] ?10{2,}(?!\d)|\b1,?000'?s\b")
_PER_TIME = re.compile(r"\w\w/(?:s|sec|h|d|day)\s*$")
_RETURN_PERIOD = re.compile(r"\b1/10+\s*$")
_SCALED = re.compile(
    r"\bin (?:thousands|millions|tenths)\b|\bmultipl\w+ (?:\w+ )?by\b|\bscale.?factor\b", re.IGNORECASE
)
_DECLARATION = re.compile(
    rf"(\w )?(?<![^\W_])(?:{'|'.join(UNIT_NAMES)})(?:[ _]of[ _]measure\w*)?\s*[:=,;\t][:=,;\s]*([^,;|]+)", re.IGNORECASE
)
"""As in `Unit: m3/s` or `dataType,units,m3/s`. After another word, as in `Business unit:`, it may be anything."""
_GLUED_KEY = re.compile(r"UNIT(?!S\b|ED|\W)")
"""As in `CUNITm3/s`."""
_BY_NAME, _BY_LABEL, _ANY = range(3)
"""A note points to a column by its name, or by a label that all its rows have, such as a parameter's code; or not."""


class Statement(NamedTuple):
    """Something that a file says, or may say, about a unit."""

    source: str
    """Such as "its header" or "row 2"."""
    text: str
    unit: Unit | None
    """None if it is not understood."""
    sure: bool
    """Whether it surely is a unit, and surely that of the column."""

    def is_of(self, fits: "Fits") -> bool:
        """Whether it gives a unit of the quantity that is being read."""
        return self.unit is not None and fits(self.unit)


Fits = Callable[[Unit], bool]
"""Whether a unit is one of the quantity that is being read."""


def _enclosed(source: str, text: str) -> Iterator[Statement]:
    """What stands where a unit would: in brackets, or in a cell of its own."""
    words, found = unit_words(text), [m for m in mentions(text, least_scale=10) if not m.is_figure]
    for mention in found:
        # In `m3 x 1000` the scale may have been applied, or may be yet to apply.
        scaled = any(map(is_scale, (*mention.before, *mention.after))) and len(found) == 1
        vague = mention.unit in (Unit("in"), Unit("l")) or not (mention.is_distinct or len(words) == 1)
        yield Statement(source, text, None if scaled else mention.unit, scaled or not vague)
        qualified = mention is found[0] and mention.before and mention.before[-1] not in _REMARKS
        if qualified and not scaled and mention.before[-1] != "/":  # as in `log m3/s`, but not `EUR/MWh`
            yield Statement(source, text, None, False)
    if found or is_missing(text):
        return
    others = [word for word in words if word not in _REMARKS and word != "/" and not is_period(word)]
    if others and all(map(is_scale, others)):
        yield Statement(source, text, None, others not in (["10"], ["100"]) or "x" in words)
    elif any(word[0].isalpha() for word in others):
        yield Statement(source, text, None, any(a == "/" and is_period(b) for a, b in pairwise(words)))


def _offered(source: str, text: str, fits: Fits) -> list[Statement]:
    """What is offered as a unit. An unknown word stays in doubt, since a `unit` may also be a generator."""
    return [said._replace(sure=said.sure or said.is_of(fits)) for said in _enclosed(source, text)]


def _in_name(name: str, fits: Fits) -> Iterator[Statement]:
    """Units that are part of a name, as in `INFLOW_CFS`."""
    for mention in mentions(name):
        unit, last = mention.unit, not mention.after
        if mention.after[:1] == ("x",) and any(map(is_scale, mention.after[1:2])):
            yield Statement("its header", name, None, True)
        elif mention.is_distinct or (last and not (mention.is_figure and not fits(unit))):
            yield Statement("its header", str(unit), unit, mention.is_distinct or fits(unit))
    words = unit_words(name)
    ends_in_scale = words[1:] and is_scale(words[-1]) and (words[-1].startswith("1e") or words[-2] == "x")
    if ends_in_scale or _MULTIPLIED.search(name):
        yield Statement("its header", name.strip(), None, not _RETURN_PERIOD.search(name))
    elif not mentions(name) and (_PER_TIME.search(name) or any(map(may_be_shorthand, key(name).split()[-1:]))):
        yield Statement("its header", name.strip(), None, False)


def _may_be_a_remark(said: Statement, fits: Fits) -> bool:
    """As the `M` of `Inflow (M)`, the `100 m` of `Flow (at 100 m)` and the `ML` of `Inflow (ML model)` may be."""
    if said.unit is None or said.unit.per:
        return False
    if not fits(said.unit):
        is_name = said.text.istitle() and said.text.isalpha() and not mentions(said.text)[0].is_distinct
        is_figure = said.unit.scale != 1 and said.unit.amount in ("m", "ft", "km2", "ha", "mw")
        return is_name or is_figure or said.text == "meter"  # the instrument
    others = set(unit_words(said.text)) - _REMARKS - {said.unit.amount}
    return not said.sure and said.unit.amount in ("ml", "gl", "af") and bool(others)


def _is_a_serial_number(table: Table, column: int, said: Statement) -> bool:
    """As the 1000 of `run (1000)` is, beside `run (999)`."""
    if not said.text.isdecimal() or not table.headers[column]:
        return False
    beside = (table.name(c) for c in (column - 1, column + 1) if 0 <= c < len(table.columns))
    return any(text.isdecimal() and text != said.text for name in beside for text in brackets(name)[1])


def _in_headers(headers: list[str], fits: Fits) -> list[Statement]:
    """What the column's name and its row of units say; or if those are silent, the name of its group."""
    found: list[Statement] = []
    for place, header in enumerate(headers):
        outside, inside = brackets(header)
        own = [statement for text in inside for statement in _enclosed("its header", text)]
        own += _in_name(outside, fits)
        is_group = place > 0 and bool(outside.strip())
        if not (is_group and any(statement.sure for statement in found)):
            found += (s for s in own if not is_group or (s.sure and (s.unit is None or s.is_of(fits))))
    return found


@once_per_table
def unit_columns(table: Table) -> list[int]:
    """The columns that give a unit for each row."""

    def gives_units(column: int) -> bool:
        cell = next((cell for cell in table.columns[column][:20] if cell), "")
        if not cell or is_number(cell):
            return False
        named = UNIT_NAMES.intersection(key(table.name(column)).split())
        return bool(named) or (is_unit(cell) and all(mention.is_distinct for mention in mentions(cell)))

    return list(filter(gives_units, range(min(len(table.columns), _COLUMNS))))


def _unit_column(table: Table, column: int) -> int | None:
    """The column of units that belongs to a column: the one named after it, or else the nearest after it."""
    if not (found := unit_columns(table)):
        return None
    names, own = _first_names(table), _name_words(table, column)
    values = [c for c in range(len(names)) if c != column and is_number(table.columns[c][0])]
    if named := [c for c in found if names[c] - UNIT_NAMES == own]:
        return named[0]
    found = [c for c in found if not any(names[c] - UNIT_NAMES == names[other] for other in values)]
    return min(found, key=lambda c: (c < column, abs(c - column)), default=None)


def _in_column(table: Table, column: int, rows: Indices | None, fits: Fits) -> list[Statement]:
    if (units := _unit_column(table, column)) is None or table.is_ragged:
        return []
    cells, codes = distinct(table.columns[units])
    used = [cells[code] for code in np.unique(codes if rows is None else codes[rows])]
    found = [statement for cell in used for statement in _offered(table.label(units), cell, fits)]
    # Past another column of numbers, a unit of another quantity is likely to be that column's.
    is_far = any(is_number(cells[0]) for cells in table.columns[min(column, units) + 1 : max(column, units)])
    return [said._replace(sure=False) if is_far and not said.is_of(fits) else said for said in found]


def _name_words(table: Table, column: int) -> set[str]:
    return set(key(bare_name(table.name(column))).split()) if table.headers[column] else set()


@once_per_table
def _first_names(table: Table) -> list[set[str]]:
    return [_name_words(table, column) for column in range(min(len(table.columns), _COLUMNS))]


@once_per_table
def _steady_labels(table: Table) -> list[set[str]]:
    """The words of the cells that are the same in the first row and the last, such as a parameter's code."""
    steady = (key(cells[0]) for cells in table.columns[:_COLUMNS] if cells[0] == cells[-1])
    return [set(cell.split()) for cell in steady if len(cell) > 3]


def _is_about_a_figure(mention: Mention) -> bool:
    """As in `capacity 520 hm3` or `Altitude (m ASL): 12`. A year after a unit is no figure."""
    last = mention.after[-1] if 0 < len(mention.after) <= 2 else ""
    return mention.is_figure or (last[:1].isdigit() and not re.fullmatch(r"(?:19|20)\d\d", last))


def _in_sentence(note: Note, fits: Fits, about: bool, by_code: bool) -> Iterator[Statement]:
    """The units in a note, which may be `about` the column, and may even name it `by_code`."""
    source, found = f"row {note.row}", [m for m in mentions(note.text) if not _is_about_a_figure(m)]
    for mention in found:
        unit, introduced = mention.unit, mention.before[-1:] == ("in",) or f"({mention.unit})" in note.text
        if by_code or (fits(unit) and (mention.is_distinct or introduced)):
            sure = (about or introduced or not mention.after) and "from" not in mention.before[-2:]
            yield Statement(source, str(unit), unit, sure)
        elif introduced and (about or unit.amount == "mm"):  # runoff is often given as a depth
            yield Statement(source, str(unit), unit, False)
    if not found and _SCALED.search(note.text):
        yield Statement(source, note.text.strip("# "), None, False)
    elif by_code and not found and "," in note.text:
        yield from _enclosed(source, note.text.rpartition(",")[2].strip())


def _is_on_another_subject(words: set[str], name: set[str]) -> bool:
    subjects = [{k for k, subject in enumerate(_SUBJECTS) if subject & some} for some in (words, name)]
    return all(subjects) and not subjects[0] & subjects[1]


def _ranked_notes(table: Table, column: int, fits: Fits) -> Iterator[tuple[int, Statement]]:
    """What the notes say, each after how closely it points to the column."""
    name, labels = _name_words(table, column), _steady_labels(table)
    others = [words for c, words in enumerate(_first_names(table)) if words and c != column]
    # A name such as 77_00060_00003 is in no note by chance.
    is_code = any(word.isdecimal() and len(word) > 4 for word in name)
    for note in table.origin.notes:
        words = set(key(note.text).split())
        rank = _BY_NAME if name and name <= words else _BY_LABEL if any(map(words.issuperset, labels)) else _ANY
        elsewhere = rank == _ANY and any(map(words.issuperset, others))
        if declared := _DECLARATION.search(_GLUED_KEY.sub(" unit:", note.text)):
            found = _offered(f"row {note.row}", declared[2].strip(), fits)
            found = [said for said in found if said.sure or not declared[1]]
        elif rank == _BY_NAME or not (elsewhere or _is_on_another_subject(words, name)):
            found = list(_in_sentence(note, fits, rank != _ANY, is_code and rank == _BY_NAME))
            if (
                rank == _ANY
                and words & {"volume", "volumes"}
                and not name & _STORAGES
                and any(other & _STORAGES for other in others)
            ):
                found = [said._replace(sure=False) for said in found]
        else:
            found = []
        yield from ((rank, said) for said in found)


def _in_notes(table: Table, column: int, fits: Fits) -> list[Statement]:
    """What the notes say that point to the column most closely. If they disagree, none is sure."""
    ranked = list(_ranked_notes(table, column, fits)) if table.origin.notes else []
    ranked = [(rank, said) for rank, said in ranked if said.is_of(fits) or rank == _BY_NAME] or ranked
    closest = min((rank for rank, _ in ranked), default=_ANY)
    nearest = [said for rank, said in ranked if rank == closest]
    nearest = [said for said in nearest if said.is_of(fits)] or nearest
    nearest = [said for said in nearest if said.sure] or nearest
    agree = len({said.unit for said in nearest}) == 1
    return [said._replace(sure=said.sure and agree) for said in nearest]


def stated_units(table: Table, column: int, fits: Fits, rows: Indices | None = None) -> list[Statement]:
    """What a file says about a column's unit, in the `rows` that are used. Notes count only if nothing nearer does."""
    headed, beside = _in_headers(table.headers[column], fits), _in_column(table, column, rows, fits)
    headed = [
        said._replace(unit=None, sure=False) if _may_be_a_remark(said, fits) else said
        for said in headed
        if not _is_a_serial_number(table, column, said)
    ]
    if fitting := [said for said in headed if said.is_of(fits)]:
        # The rest of the header is then a remark, unless it holds a scale.
        scales = [
            said for said in headed if said.sure and said.unit is None and any(map(is_scale, unit_words(said.text)))
        ]
        sure = [said._replace(sure=True) for said in (*scales, fitting[0], *(s for s in beside if s.is_of(fits)))]
        return sure + [said for said in headed if said.text == fitting[0].text and said.unit is None]
    if sure := [said for said in beside + headed if said.sure]:
        return sure
    return _in_notes(table, column, fits) or beside + headed
