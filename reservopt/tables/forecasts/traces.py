"""Which columns and rows of a forecast's table belong to which issue, site and member."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.unit_names import bare_name
from ...errors import InputError, located
from ..cells import is_statistic, key
from ..columns import Indices, distinct
from ..options import SeriesOptions, listed
from ..record import Source
from ..schedules import Names
from ..table import Table
from ..times.clues import is_full_date
from ..times.date_column import read_dates
from ..times.periods import Ints

_ISSUED = (
    "issued",
    "issue",
    "issue date",
    "issue time",
    "issued on",
    "issued at",
    "init",
    "init time",
    "reference time",
)
_SITE = ("reservoir", "site", "station", "location", "junction")
_MEMBER = ("member", "ensemble member", "ensemble", "trace", "realization", "realisation", "scenario", "number")
_LEAD = ("lead", "lead time", "leadtime", "lead days", "lead months", "horizon")
_NO_MEMBER = re.compile(
    r"(?:\w+ )?(?:obs|observed|observation|actual|measured|truth)(?: \w+)?|ens(?:emble)? (?:mean|median)|[pq]\d\d"
)
"""What came about must never count as a member, and a mean or a percentile would narrow the spread."""
_SEPARATOR = re.compile(r"[\s._:/-]+")


class Labels(NamedTuple):
    """The columns that say which forecast a row is of."""

    issued: int | None
    site: int | None
    member: int | None
    others: list[int]

    @classmethod
    def of(cls, table: Table) -> "Labels":
        issued, sites, members = map(table.matches, (_ISSUED, _SITE, _MEMBER))
        if len(issued) > 1:
            raise InputError(f"columns {table.listing(issued)} each say when it was issued; keep one")
        # A name that heads many columns is that of the members themselves.
        found = (columns[0] if len(columns) == 1 else None for columns in (issued, sites, members))
        return cls(next(found), next(found), next(found), table.matches(_LEAD))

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
    stems = _stems(names)
    blocks = [(name, len(list(run))) for name, run in itertools.groupby(stems)]
    if len(blocks) == len(set(stems)) > 1 and min(size for _, size in blocks) > 1:
        raise InputError(
            f"its columns seem to be of several sites, such as {blocks[0][0]!r} and {blocks[1][0]!r}; name each as "
            f"the case does, or pick one, as with column = {blocks[0][0]!r}"
        )
    counts, seen = Counter(stems), Counter[str]()
    found = []
    for name in stems:
        seen[name] += 1
        found.append(name if name and counts[name] == 1 else f"{name} {seen[name]}".strip())
    return found


def _member_columns(source: Source, labels: Labels) -> list[int]:
    table = source.table
    if wanted := listed(source.options.column):
        stems = _stems([table.name(column) for column in range(len(table.columns))])
        named = ([c for c, stem in enumerate(stems) if key(stem) == key(str(name))] for name in wanted)
        return [c for name, own in zip(wanted, named) for c in own or [table.find(name)]]
    if not (columns := [column for column in source.data_columns() if column not in labels.columns]):
        raise InputError(f"has no column of numbers among {table.listing()}; give each member a column")
    if sum(is_full_date(table.name(column)) for column in columns) > len(columns) / 2:
        raise InputError("has its dates along the top; give it a row for each date, and a column for each member")
    names = [key(bare_name(table.name(column))) for column in columns]
    others = [c for c, name in zip(columns, names) if is_statistic(name) or _NO_MEMBER.fullmatch(name)]
    if 0 < len(others) < len(columns):
        source.notes.append(f"columns that are no members were left out: {table.listing(others)}")
        columns = [column for column in columns if column not in others]
    if blank := sorted(set(range(len(table.columns))) - {*columns, *others, *source.labels, *labels.columns}):
        source.notes.append(f"columns without numbers were left out: {table.listing(blank)}")
    return columns


def _by_site(source: Source, labels: Labels, names: Names) -> dict[str | None, tuple[list[int], list[str]]]:
    """The columns of each site, with their members' names. Those that name no site are under None."""
    table, found = source.table, defaultdict[str | None, list[tuple[int, str]]](list)
    for column in _member_columns(source, labels):
        site, member = _site_and_member(table.headers[column], names)
        found[site].append((column, member))
    if len(found) > 1 and None in found:
        unnamed = table.listing(column for column, _ in found.pop(None))
        source.notes.append(f"columns that name no reservoir of the case were left out: {unnamed}")
    return {site: ([c for c, _ in own], _numbered([name for _, name in own])) for site, own in found.items()}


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
    by_site = _by_site(source, labels, names)
    issued = none if labels.issued is None else _issue_stamps(table, labels.issued, source.options, near)
    sites, site_codes = ([None], none) if labels.site is None else _row_sites(table, labels.site, names)
    members, member_codes = ([""], none) if labels.member is None else distinct(table.columns[labels.member])
    order = np.lexsort((member_codes, site_codes, issued))
    changes = np.flatnonzero(np.diff([issued[order], site_codes[order], member_codes[order]]).any(0))
    found = []
    for rows in np.split(order, changes + 1):
        when, member = None if labels.issued is None else int(issued[rows[0]]), members[member_codes[rows[0]]]
        for site, (columns, own) in by_site.items():
            if member:
                own = [member] if len(own) == 1 else [f"{name} {member}" for name in own]
            found.append(Traces(when, site or sites[site_codes[rows[0]]], rows, columns, own))
    return found
