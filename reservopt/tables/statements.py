"""What a file says about a column's unit: in its header, in a column of units, or in a note."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .cells import UNIT_NAMES, is_missing, is_number, key
from .columns import distinct
from .table import Note, Table
from .times.periods import Ints
from .unit_names import Mention, Unit, bare_name, brackets, is_period, is_scale, is_unit, mentions, unit_words

_REMARKS = frozenset(
    """mean average avg median min max minimum maximum total sum net gross natural naturalised naturalized unimpaired
    observed obs measured simulated sim modelled modeled computed calculated estimated est forecast provisional raw
    corrected synthetic historical hourly daily weekly monthly annual instantaneous end of the start wet dry normal
    low high base upper lower upstream downstream local out x""".split()  # noqa: SIM905
)
"""What often stands in a header's brackets and is surely no unit."""
_COLUMNS = 64
_GLUED_KEY = re.compile(r"UNIT(?!S\b|ED)")


class Statement(NamedTuple):
    """Something that a file says, or may say, about a unit."""

    source: str
    """Such as "its header" or "row 2"."""
    text: str
    unit: Unit | None
    """None if it is not understood."""
    sure: bool
    """Whether it surely is a unit, and surely that of the column."""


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
    if found or is_missing(text):
        return
    others = [word for word in words if word not in _REMARKS and word != "/" and not is_period(word)]
    if others and all(is_scale(word) or word == "in" for word in others):
        yield Statement(source, text, None, others not in (["10"], ["100"]) or "x" in words)
    elif any(word[0].isalpha() for word in others):
        yield Statement(source, text, None, any(a == "/" and is_period(b) for a, b in pairwise(words)))


def _in_name(name: str, fits: Fits) -> Iterator[Statement]:
    """Units that are part of a name, as in `INFLOW_CFS`."""
    for mention in mentions(name):
        unit, last = mention.unit, not mention.after
        if mention.after[:1] == ("x",) and any(map(is_scale, mention.after[1:2])):
            yield Statement("its header", name, None, True)
        elif mention.is_distinct or (last and not (mention.is_figure and not fits(unit))):
            yield Statement("its header", str(unit), unit, mention.is_distinct or fits(unit))
    words = unit_words(name)
    if words[1:] and is_scale(words[-1]) and (words[-1].startswith("1e") or words[-2] == "x"):
        yield Statement("its header", name, None, True)


def _in_headers(headers: list[str], fits: Fits) -> list[Statement]:
    """What the column's name and its row of units say; or if those are silent, the name of its group."""
    found: list[Statement] = []
    for place, header in enumerate(headers):
        outside, inside = brackets(header)
        own = [statement for text in inside for statement in _enclosed("its header", text)]
        named = list(_in_name(outside, fits))
        own += [] if any(s.unit and fits(s.unit) for s in own) and all(s.unit for s in named) else named
        is_group = place > 0 and bool(outside.strip())
        if not (is_group and any(statement.sure for statement in found)):
            found += (s for s in own if not is_group or s.sure)
    return found


def unit_columns(table: Table) -> list[int]:
    """The columns that give a unit for each row."""

    def gives_units(column: int) -> bool:
        cell = next((cell for cell in table.columns[column][:20] if cell), "")
        if not cell or is_number(cell):
            return False
        named = UNIT_NAMES.intersection(key(table.name(column)).split())
        return bool(named) or (is_unit(cell) and mentions(cell, least_scale=10)[0].is_distinct)

    return list(filter(gives_units, range(min(len(table.columns), _COLUMNS))))


def _unit_column(table: Table, column: int) -> int | None:
    """The column of units that belongs to a column: the one named after it, or else the nearest after it."""
    names = [set(key(bare_name(table.name(c))).split()) for c in range(min(len(table.columns), _COLUMNS))]
    own, found = set(key(bare_name(table.name(column))).split()), unit_columns(table)
    values = [c for c in range(len(names)) if c != column and is_number(table.columns[c][0])]
    if named := [c for c in found if names[c] - UNIT_NAMES == own]:
        return named[0]
    found = [c for c in found if not any(names[c] - UNIT_NAMES == names[other] for other in values)]
    return min(found, key=lambda c: (c < column, abs(c - column)), default=None)


def _in_column(table: Table, column: int, rows: Ints | None, fits: Fits) -> list[Statement]:
    if (units := _unit_column(table, column)) is None or table.is_ragged:
        return []
    cells, codes = distinct(table.columns[units])
    used = [cells[code] for code in np.unique(codes if rows is None else codes[rows])]
    found = [statement for cell in used for statement in _enclosed(table.label(units), cell)]
    # A `unit` may also be a generator.
    return [s._replace(sure=s.sure or bool(s.unit and fits(s.unit))) for s in found]


def _labels(table: Table, column: int) -> list[set[str]]:
    """The sets of words by which a note may point to a column: its name, or a code that all its rows have."""
    name = set(key(bare_name(table.name(column))).split()) if table.headers[column] else set()
    steady = (cells[0] for cells in table.columns[:_COLUMNS] if cells[0] == cells[-1] and len(cells[0]) > 3)
    return [words for words in (name, *(set(key(cell).split()) for cell in steady)) if words]


def _is_about_a_figure(mention: Mention) -> bool:
    """As in `capacity 520 hm3` or `Altitude (m ASL): 12`."""
    return mention.is_figure or (
        len(mention.after) <= 2 and any(word[0].isdigit() and len(word) != 4 for word in mention.after[-1:])
    )


def _declared(note: Note) -> str | None:
    """The unit in a note such as `Unit: m3/s` or `dataType,units,m3/s`."""
    text = _GLUED_KEY.sub(" unit:", note.text)
    found = re.search(
        rf"(?i)(?<![^\W_])(?:{'|'.join(UNIT_NAMES)})(?:[ _]of[ _]measure\w*)?\s*[:=,;\t]+[:=,;\s]*([^,;|]+)", text
    )
    return found[1].strip() if found else None


def _in_notes(table: Table, column: int, fits: Fits) -> list[Statement]:
    """What the notes say that point to the column most closely."""
    if not table.origin.notes:
        return []
    labels = _labels(table, column)
    others = [set(key(bare_name(h[0])).split()) for c, h in enumerate(table.headers[:_COLUMNS]) if h and c != column]
    others = [name for name in others if name]
    ranked: list[tuple[int, Statement]] = []
    for note in table.origin.notes:
        words, source, declared = set(key(note.text).split()), f"row {note.row}", _declared(note)
        rank = next((k for k, label in enumerate(labels) if label <= words), len(labels))
        points = rank < len(labels)
        # A name that is a code, such as 77_00060_00003, is in no note by chance.
        explains = rank == 0 and points and any(word.isdecimal() and len(word) > 4 for word in labels[0])
        found = [
            m
            for m in mentions(note.text)
            if not _is_about_a_figure(m)
            and (m.is_distinct or explains or m.before[-1:] == ("in",) or f"({m.unit})" in note.text)
        ]
        if declared:
            ranked += (
                (rank, s._replace(sure=s.sure or bool(s.unit and fits(s.unit)))) for s in _enclosed(source, declared)
            )
        elif points or not any(name <= words for name in others):
            for mention in (mention for mention in found if fits(mention.unit) or explains):
                plain = points or "in" in mention.before[-1:] or not mention.after
                ranked.append(
                    (
                        rank,
                        Statement(source, str(mention.unit), mention.unit, plain and "from" not in mention.before[-2:]),
                    )
                )
    fitting = [(rank, s) for rank, s in ranked if s.unit and fits(s.unit)]
    ranked = (
        ranked
        if any(rank == 0 and s.sure for rank, s in ranked) and all(rank for rank, _ in fitting)
        else fitting or ranked
    )
    nearest = [s for rank, s in ranked if rank == min(rank for rank, _ in ranked)]
    agree = len({s.unit for s in nearest if s.unit and fits(s.unit)}) <= 1
    return [s._replace(sure=s.sure and agree) for s in nearest]


def stated_units(table: Table, column: int, fits: Fits, rows: Ints | None = None) -> list[Statement]:
    """What a file says about a column's unit, in the `rows` that are used. Notes count only if nothing nearer does."""
    headed, beside = _in_headers(table.headers[column], fits), _in_column(table, column, rows, fits)
    if fitting := [s for s in headed if s.unit and fits(s.unit)]:
        # Other brackets are then remarks, unless they hold a scale.
        scales = [s for s in headed if s.sure and s.unit is None and any(map(is_scale, unit_words(s.text)))]
        return [s._replace(sure=True) for s in (*scales, *fitting[:1], *(s for s in beside if s.unit and fits(s.unit)))]
    if sure := [s for s in beside if s.sure] + [s for s in headed if s.sure]:
        return sure
    return _in_notes(table, column, fits) or beside + headed
