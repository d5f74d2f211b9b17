"""What a file says about a column's unit: in its header, in a column of units, in a note, or in its own name.

The nearer to the column a unit stands, the more it counts. A statement is *sure* if nothing else can be meant, and is
then refused unless it is the case's unit; any other only gets a warning.
"""

import re
from collections.abc import Iterator

import numpy as np

from ...core.unit_names import Mention, bare_name, brackets, is_unit, mentions
from ..cells import MEASURED, SUBJECTS, TIME_NAMES, UNIT_NAMES, is_number, words_of
from ..columns import Indices, distinct
from ..table import Note, Table, once_per_table
from .wording import Fits, Statement, in_codes, in_headers, in_place

_STORAGES = SUBJECTS[1] | {"volume"}
_COLUMNS = 64
_CODE_COLUMNS = ({"parameter", "cd"}, {"parm", "cd"})
_SCALED = re.compile(
    r"\bin (?:thousands|millions|tenths)\b|\bmultipl\w+ (?:\w+ )?by\b|\bscale.?factor\b|\bx ?10{2,}\b", re.I
)
_DECLARATION = re.compile(
    rf"(\w )?(?<![^\W_])(?:{'|'.join(UNIT_NAMES)})(?:[ _]of[ _]measure\w*)?(?:\s*[:=,;\t]| - )[:=,;\s]*([^,;|]+)", re.I
)
"""As in `Unit: m3/s` or `dataType,units,m3/s`. After another word, as in `Business unit:`, it may be anything."""
_GLUED_KEY = re.compile(r"UNIT(?!S\b|ED|\W)")
"""As in `CUNITm3/s`."""
_PLACE = re.compile(
    rf"\b(?i:(?:{'|'.join(MEASURED)}|all|value|figure|cost|ramp)s?(?: (?:are|is|given|expressed|measured))*)"
    r"(?: in (?![A-Z][a-z]{3})| ?[(\[])([^,;()\[\]]+)(?:[)\]](?!\W*\d)|[,;]|$)"
)
"""Where a sentence has a unit, as in `Values are in ...` or `Mean flow (...)`. `Flows in Alder Creek` has none."""
_DIVISOR = re.compile(r"(?:/|\bper )(?:min|h|hour|step)\b")
"""The `min` of `MW/min` names no column."""
_NUMBERED = re.compile(r"(.*[^\W\d_])(\d+)")
_BY_NAME, _BY_LABEL, _ANY = range(3)
"""A note points to a column by its name, or by a label that all its rows have, such as a parameter's code; or not."""


def _offered(source: str, text: str, fits: Fits) -> list[Statement]:
    """What is offered as a unit. An unknown word stays in doubt, since a `unit` may also be a generator."""
    return [said._replace(sure=said.sure or said.is_of(fits)) for said in in_place(source, text)]


@once_per_table
def unit_columns(table: Table) -> list[int]:
    """The columns that give a unit for each row."""

    def gives_units(column: int) -> bool:
        cell = next((cell for cell in table.columns[column][:20] if cell), "")
        if not cell or is_number(cell):
            return False
        return bool(UNIT_NAMES & table.words(column)) or (is_unit(cell) and all(m.is_distinct for m in mentions(cell)))

    return list(filter(gives_units, range(min(len(table.columns), _COLUMNS))))


def _subject(table: Table, column: int) -> set[str]:
    """The words of a column's name, without its unit."""
    return words_of(bare_name(table.name(column))) if table.headers[column] else set()


@once_per_table
def _first_subjects(table: Table) -> list[set[str]]:
    return [_subject(table, column) for column in range(min(len(table.columns), _COLUMNS))]


def _unit_column(table: Table, column: int) -> int | None:
    """The column of units that belongs to a column: the one named after it, or else the nearest after it."""
    if not (found := unit_columns(table)):
        return None
    names, own = _first_subjects(table), _subject(table, column)
    values = [c for c in range(len(names)) if c != column and is_number(table.columns[c][0])]
    if named := [c for c in found if names[c] - UNIT_NAMES == own]:
        return named[0]
    found = [c for c in found if not any(names[c] - UNIT_NAMES == names[other] for other in values)]
    return min(found, key=lambda c: (c < column, abs(c - column)), default=None)


def _cells_in_use(table: Table, column: int, rows: Indices | None) -> list[str]:
    cells, codes = distinct(table.columns[column])
    return [cells[code] for code in np.unique(codes if rows is None else codes[rows])]


def _in_column(table: Table, column: int, rows: Indices | None, fits: Fits) -> list[Statement]:
    if (units := _unit_column(table, column)) is None or table.is_ragged:
        return []
    found = [said for cell in _cells_in_use(table, units, rows) for said in _offered(table.label(units), cell, fits)]
    # Past another column of numbers, a unit of another quantity is likely to be that column's.
    is_far = any(is_number(cells[0]) for cells in table.columns[min(column, units) + 1 : max(column, units)])
    return [said._replace(sure=False) if is_far and not said.is_of(fits) else said for said in found]


@once_per_table
def _steady_labels(table: Table) -> list[set[str]]:
    """The words of the cells that are the same in the first row and the last, such as a parameter's code."""
    return [words_of(cells[0]) for cells in table.columns[:_COLUMNS] if cells[0] == cells[-1] and len(cells[0]) > 3]


def _is_about_a_figure(mention: Mention) -> bool:
    """As in `capacity 520 hm3` or `Altitude (m ASL): 12`. A year after a unit is no figure."""
    last = mention.after[-1] if 0 < len(mention.after) <= 2 else ""
    return mention.is_figure or (last[:1].isdigit() and not re.fullmatch(r"(?:19|20)\d\d", last))


def _in_sentence(note: Note, fits: Fits, about: bool, by_code: bool) -> Iterator[Statement]:
    """The units in a note, which may be `about` the column, and may even name it `by_code`."""
    source, found = f"row {note.row}", mentions(note.text)
    for mention in found:
        unit, introduced = mention.unit, mention.before[-1:] == ("in",) or f"({mention.unit})" in note.text
        if _is_about_a_figure(mention):
            # Whoever gives the peak flow in cfs is likely to give the record in cfs.
            yield from [Statement(source, str(unit), unit, False)] if unit.per and fits(unit) else ()
        elif by_code or (fits(unit) and (mention.is_distinct or introduced)):
            sure = (about or introduced or not mention.after) and "from" not in mention.before[-2:]
            yield Statement(source, str(unit), unit, sure)
        elif introduced and (about or unit.amount == "mm"):  # runoff is often given as a depth
            yield Statement(source, str(unit), unit, False)
    if not found and _SCALED.search(note.text):
        yield Statement(source, note.text.strip("# "), None, False)
    elif by_code and not found and "," in note.text:
        yield from in_place(source, note.text.rpartition(",")[2].strip())
    else:
        places = (said for text in _PLACE.findall(note.text) for said in in_place(source, text.strip(" .")))
        yield from (said._replace(sure=False) for said in places)


def _is_on_another_subject(words: set[str], name: set[str]) -> bool:
    subjects = [{k for k, subject in enumerate(SUBJECTS) if subject & some} for some in (words, name)]
    return all(subjects) and not subjects[0] & subjects[1]


def _ranked_notes(table: Table, column: int, fits: Fits) -> Iterator[tuple[int, Statement]]:
    """What the notes say, each after how closely it points to the column."""
    name, labels = _subject(table, column), list(filter(None, _steady_labels(table)))
    others = [words for c, words in enumerate(_first_subjects(table)) if words - TIME_NAMES and c != column]
    # A name such as 77_00060_00003 is in no note by chance.
    is_code = any(word.isdecimal() and len(word) > 4 for word in name)
    storage_is_elsewhere = not name & _STORAGES and any(other & _STORAGES for other in others)
    for note in table.origin.notes:
        words, found = words_of(_DIVISOR.sub("", note.text)), []
        rank = _BY_NAME if name and name <= words else _BY_LABEL if any(map(words.issuperset, labels)) else _ANY
        elsewhere = rank == _ANY and any(map(words.issuperset, others))
        if declared := _DECLARATION.search(_GLUED_KEY.sub(" unit:", note.text)):
            found = _offered(f"row {note.row}", declared[2].strip(), fits)
            found = [said for said in found if said.sure or not declared[1]]
        elif rank == _BY_NAME or not (elsewhere or _is_on_another_subject(words, name)):
            found = list(_in_sentence(note, fits, rank != _ANY, is_code and rank == _BY_NAME))
            if rank == _ANY and words & {"volume", "volumes"} and storage_is_elsewhere:
                found = [said._replace(sure=False) for said in found]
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
    return list({said.unit or said.text: said._replace(sure=said.sure and agree) for said in nearest}.values())


def _hints(table: Table, column: int, rows: Indices | None, fits: Fits) -> list[Statement]:
    """A parameter's code, or a name such as `inflow_cfs.csv`. The values may have been converted since."""
    coded = (c for c, name in enumerate(_first_subjects(table)) if name in _CODE_COLUMNS and not table.is_ragged)
    # A spreadsheet drops the zeros in front of a code.
    codes = [*table.words(column), *(cell.zfill(5) for c in coded for cell in _cells_in_use(table, c, rows))]
    names = (("the sheet's name", table.origin.sheet), ("the file's name", table.origin.file.rsplit(".", 1)[0]))
    named = ((source, s) for source, name in names for s in in_headers([name], fits) if s.sure and s.is_of(fits))
    return in_codes(codes) or [said._replace(source=source, sure=False) for source, said in named][:1]


@once_per_table
def _numbered_stems(table: Table) -> set[str]:
    """The names that some column has with a number after them which is no square and no cube."""
    found = (_NUMBERED.fullmatch(bare_name(table.name(column))) for column in range(len(table.columns)))
    return {name[1] for name in found if name and name[2] not in ("2", "3")}


def _is_a_serial_number(table: Table, column: int, said: Statement) -> bool:
    """As the 1000 of `run (1000)` is, beside `run (999)`; and as the member `m3` is, beside `m1`."""
    name = _NUMBERED.fullmatch(table.name(column).partition("(")[0].partition("[")[0].strip())
    if name and name[1] in _numbered_stems(table) and name[0].casefold().endswith(said.text.casefold()):
        return True
    beside = (table.name(c) for c in (column - 1, column + 1) if 0 <= c < len(table.columns))
    return said.text.isdecimal() and any(t.isdecimal() and t != said.text for n in beside for t in brackets(n)[1])


def stated_units(
    table: Table, column: int, fits: Fits, rows: Indices | None = None, *, by_row: bool = True
) -> list[Statement]:
    """What a file says about a column's unit, in the `rows` that are used. Notes count only if nothing nearer does.

    Unless the table may give a unit `by_row`, a column called `unit` is something else, such as a generator.
    """
    headed = [said for said in in_headers(table.headers[column], fits) if not _is_a_serial_number(table, column, said)]
    beside = _in_column(table, column, rows, fits) if by_row else []
    if any(said.sure and said.is_of(fits) for said in headed):
        return headed + [said._replace(sure=True) for said in beside if said.is_of(fits)]
    if sure := [said for said in beside + headed if said.sure]:
        return sure
    noted = _in_notes(table, column, fits)
    return noted if any(said.sure for said in noted) else noted + beside + headed or _hints(table, column, rows, fits)
