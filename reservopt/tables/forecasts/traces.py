"""Which columns and rows of a forecast's table belong to which issue, site and member."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.unit_names import bare_name
from ...errors import InputError, located
from ..cells import is_compact_date, is_date, is_statistic, key
from ..columns import Indices, distinct
from ..options import SeriesOptions, listed
from ..record import Source
from ..schedules import Names
from ..selection import some_of
from ..table import Table
from ..times.clues import is_full_date
from ..times.date_column import read_dates
from ..times.periods import Ints

_ISSUED = ("issued", "issue", "issue date", "issue time", "init", "init time", "reference time")
_ISSUE_WORDS = frozenset(("issue", "issued", "issuance", "init", "initialisation", "initialization"))
"""Any column of dates with one of these in its name says the same."""
_LEAD = re.compile(
    r"(?:forecast )?(?:lead|leadtime|horizon)(?: time)?(?: in)?(?: (?:h|hrs?|(?:hour|day|week|month|step)s?))?"
)
_SITE = ("reservoir", "site", "station", "location", "junction")
_MEMBER = ("member", "ensemble member", "ensemble", "trace", "realization", "realisation", "scenario", "number")
_OBSERVED = re.compile(r"(?:.* )?(?:q?obs|observed|observations?|actual|measured|truth)(?: .*)?")
_SUMMARIES = frozenset(("mean", "median", "average", "std", "sd", "spread", "min", "max"))
_PERCENTILE = re.compile(r"([pq]) ?(\d\d?(?:\.\d+)?|100)|()(\d\d?(?:\.\d+)?|100) ?%")
_YEAR = re.compile(r"\b(?:19|20)\d\d\b")
_SEPARATOR = re.compile(r"[\s._:/-]+")


class Labels(NamedTuple):
    """The columns that say which forecast a row is of."""

    issued: int | None
    site: int | None
    member: int | None
    others: list[int]

    @classmethod
    def of(cls, table: Table) -> "Labels":
        every, sites, members = range(len(table.columns)), table.matches(_SITE), table.matches(_MEMBER)
        dated = [c for c in every if is_date(table.columns[c][0]) or is_compact_date(table.columns[c][0])]
        issued = table.matches(_ISSUED) or [c for c in dated if table.words(c) & _ISSUE_WORDS]
        # A DataFrame's index is written as a first column with no name, which pandas reads back as "Unnamed: 0".
        has_index = (
            len(every) > 2 and table.words(0) <= {"unnamed", "0"} and table.name(0) != "0" and any(table.headers[1])
        )
        others = [c for c in every if _LEAD.fullmatch(key(bare_name(table.name(c)))) or (has_index and not c)]
        others = [c for c in others if c not in dated]
        if len(issued) > 1:
            raise InputError(f"columns {table.listing(issued)} each say when it was issued; keep one")
        # A name that heads many columns is that of the members themselves.
        found = (columns[0] if len(columns) == 1 else None for columns in (issued, sites, members))
        return cls(next(found), next(found), next(found), others)

    @property
    def columns(self) -> list[int]:
        return [column for column in (*self[:3], *self.others) if isinstance(column, int)]


class Traces(NamedTuple):
    """Some members of one issue at one site, which share their rows."""

    issued: int | None
    site: str | None
    rows: Indices
    columns: list[int]
    members: list[str]


def _site_and_member(headers: Sequence[str], names: Names) -> tuple[str | None, str]:
    """From a column such as `upper`, `upper.m1` or `m1_upper`, or one with its site in another row of the header."""
    for place, header in enumerate(headers):
        if site := names.get(header) or names.get(bare_name(header)):
            return site, headers[0] if place else ""
    text = headers[0] if headers else ""
    cuts = list(_SEPARATOR.finditer(text))
    for cut in reversed(cuts):
        if site := names.get(text[: cut.start()]):
            return site, text[cut.end() :]
    return next(((site, text[: cut.start()]) for cut in cuts if (site := names.get(text[cut.end() :]))), (None, text))


def _stems(names: list[str]) -> list[str]:
    """Without the .1 and .2 that pandas puts after a repeated name."""
    stems, known = [re.sub(r"\.\d+$", "", name) for name in names], set(names)
    return [stem if stem in known else name for stem, name in zip(stems, names)]


def _numbered(names: list[str]) -> list[str]:
    """The members' names, of which those that repeat or are blank get a number."""
    blocks = [(name, len(list(run))) for name, run in itertools.groupby(names)]
    if len(blocks) == len(set(names)) > 1 and min(size for _, size in blocks) > 1:
        raise InputError(
            f"its columns seem to be of several sites, such as {blocks[0][0]!r} and {blocks[1][0]!r}; name each as "
            f"the case does, or pick one, as with column = {blocks[0][0]!r}"
        )
    counts, found = Counter(names), list[str]()
    numbers = defaultdict[str, Iterator[int]](lambda: itertools.count(1))
    for name in names:
        free = (own for number in numbers[name] if (own := f"{name} {number}".strip()) not in counts)
        found.append(name if name and counts[name] == 1 else next(free))
    return found


def _no_members(names: Sequence[str], notes: list[str]) -> set[str]:
    """Those of some names that stand for what came about, which must never count, or for a summary of the members."""
    keys = {name: key(bare_name(name)) for name in names}
    # A past year's observations, such as `obs 1990`, do make a member.
    observed = {name for name, own in keys.items() if _OBSERVED.fullmatch(own) and not _YEAR.search(own)}
    matches = ((name, _PERCENTILE.fullmatch(name.strip().lower())) for name in names)
    numbers = {name: (found[1], float(found[2] or found[4])) for name, found in matches if found}
    # Members may be named p01, p02 and so on. No two percentiles follow one another like that.
    followed = {(letter, number + step) for letter, number in numbers.values() for step in (-1, 1)}
    summaries = {name for name, number in numbers.items() if number not in followed}
    summaries |= {name for name, own in keys.items() if is_statistic(own) or _SUMMARIES & set(own.split())}
    if observed | summaries == set(names):
        notes += ["holds only summaries of a forecast, which were taken as equally likely members"] * bool(summaries)
        summaries = set()
    if left_out := [name for name in dict.fromkeys(names) if name in observed | summaries]:
        notes.append(f"these are no members, and were left out: {some_of(left_out)}")
    return set(left_out)


def _member_columns(source: Source, labels: Labels, stems: list[str]) -> list[int]:
    table = source.table
    if wanted := listed(source.options.column):
        named = ([c for c, stem in enumerate(stems) if key(stem) == key(str(name))] for name in wanted)
        return [c for name, own in zip(wanted, named) for c in own or [table.find(name)]]
    if not (columns := [column for column in source.data_columns() if column not in labels.columns]):
        raise InputError(f"has no column of numbers among {table.listing()}; give each member a column")
    if sum(is_full_date(table.name(column)) for column in columns) > len(columns) / 2:
        raise InputError("has its dates along the top; give it a row for each date, and a column for each member")
    if blank := sorted(set(range(len(table.columns))) - {*columns, *source.labels, *labels.columns}):
        source.notes.append(f"columns without numbers were left out: {table.listing(blank)}")
    return columns


def _by_site(source: Source, labels: Labels, names: Names) -> dict[str | None, tuple[list[int], list[str]]]:
    """The columns of each site, with their members' names. Those that name no site are under None."""
    table, found = source.table, defaultdict[str | None, dict[int, str]](dict)
    stems = _stems([table.name(column) for column in range(len(table.columns))])
    given = _member_columns(source, labels, stems)
    named = [_site_and_member([stems[column], *table.headers[column][1:]], names) for column in given]
    others = () if source.options.column else _no_members([member for _, member in named], source.notes)
    for column, (site, member) in zip(given, named):
        if member not in others:
            found[site][column] = member
    if not found:
        raise InputError(f"has no member among {table.listing(given)}; rename them, or pick them with column")
    if len(found) > 1 and None in found:
        unnamed = table.listing(found.pop(None))
        source.notes.append(f"columns that name no reservoir of the case were left out: {unnamed}")
    by_site = {}
    for site, own in found.items():
        columns = list(own)
        if labels.member is not None and len(columns) > 1:
            fix = f"pick the flows, as with column = {table.name(columns[0])!r}"
            raise InputError(
                f"has rows for each member, and several columns of numbers, {table.listing(columns)}; {fix}"
            )
        by_site[site] = columns, _numbered([own[column] for column in columns])
    return by_site


def _refuse_unnamed_issues(source: Source) -> None:
    """Beside the dates of its flows, dates that repeat more often can only say when a forecast was issued."""
    table = source.table
    dated = [column for column in source.timeline.columns if is_full_date(table.columns[column][0])]
    if len({len(set(table.columns[column])) for column in dated}) > 1:
        raise InputError(f"has several columns of dates, {table.listing(dated)}; name that of the issue 'issued'")


def _issue_stamps(table: Table, column: int, options: SeriesOptions, near: int | None) -> Ints:
    with located("the dates of issue"):
        try:
            dates = read_dates(table, column, options, near)
        except InputError:
            # A format that is given is that of the forecasts' own dates, and may not be this column's.
            if options.date_format is None:
                raise
            dates = read_dates(table, column, options.replace(date_format=None), near)
        if dates is None or dates.yearless:
            raise InputError(f"{table.label(column)} holds no whole dates; write them as in 2011-01-31")
    return dates.stamps


def _row_sites(table: Table, column: int, names: Names) -> tuple[Sequence[str | None], Indices]:
    cells, codes = distinct(table.columns[column])
    if len(cells) > 1 or len(names.names) > 1:
        names.rows(table, column)  # It refuses a name that the case lacks.
    return [names.get(cell) for cell in cells], codes


def find_traces(source: Source, labels: Labels, names: Names, near: int | None) -> list[Traces]:
    """Everything that a table holds. `near` is a moment near its dates."""
    table, none = source.table, np.zeros(len(source.table.rows), np.int64)
    if labels.issued is None:
        _refuse_unnamed_issues(source)
    by_site = _by_site(source, labels, names)
    issued = none if labels.issued is None else _issue_stamps(table, labels.issued, source.options, near)
    sites, site_codes = ([None], none) if labels.site is None else _row_sites(table, labels.site, names)
    members, member_codes = ([""], none) if labels.member is None else distinct(table.columns[labels.member])
    order = np.lexsort((member_codes, site_codes, issued))
    changes = np.flatnonzero(np.diff([issued[order], site_codes[order], member_codes[order]]).any(0))
    found, others = [], _no_members(members, source.notes)
    for rows in np.split(order, changes + 1):
        when, member = None if labels.issued is None else int(issued[rows[0]]), members[member_codes[rows[0]]]
        for site, (columns, own) in by_site.items() if member not in others else ():
            found.append(Traces(when, site or sites[site_codes[rows[0]]], rows, columns, [member] if member else own))
    if not found:
        raise InputError(f"has no member among {some_of(list(members))}; give each member its rows")
    return found
