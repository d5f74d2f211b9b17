"""A document as one HTML file, which needs no network and runs no script."""

import datetime
import math
from collections.abc import Iterator
from importlib import resources
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from ..core.document import DATE, SHARE, Column, Document, Table
from ..core.rounding import decimals_for, in_decimals, share
from ..core.version import __version__
from . import diagram
from .charts import rendered
from .wording import NO_WARNING, legible, repeating

_MOST_ROWS, _FIRST_ROWS = 120, 40
"""A table that is longer than the first is cut to the second."""
_BLANK = "\N{EN DASH}"


class _Grid(NamedTuple):
    """A table as the template has it."""

    title: str
    note: str
    headings: list[str]
    is_text: list[bool]
    rows: list[tuple[str, ...]]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _cell(value: Any, column: Column, decimals: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not _is_number(value):
        return _BLANK if value is None else str(value).replace("T", " ") if column.unit == DATE else str(value)
    if not math.isfinite(value):
        return _BLANK
    return share(value) if column.unit == SHARE else in_decimals(value, decimals)


def _showing(value: Any, decimals: int) -> int:
    """Decimals enough for two digits of a figure, and no fewer than these."""
    return max(decimals, decimals_for([value], 2)) if _is_number(value) else decimals


def _cells(table: Table, count: int) -> Iterator[list[str]]:
    by_row = [column.values[:count] for column in table.columns if column.unit != SHARE] if table.by_row else []
    of_rows = [decimals_for(filter(_is_number, row)) for row in zip(*by_row)]
    for column in table.columns:
        values = column.values[:count]
        if column.each_alone:
            decimals = [decimals_for([value], 3) if _is_number(value) else 0 for value in values]
        else:
            decimals = of_rows or [decimals_for(filter(_is_number, values))] * len(values)
        if table.keeps_small:
            decimals = [_showing(value, own) for value, own in zip(values, decimals)]
        yield [_cell(value, column, own) for value, own in zip(values, decimals)]


def _grid(table: Table) -> _Grid:
    count = table.rows if table.rows <= _MOST_ROWS else _FIRST_ROWS
    cut = f" These are the first {count} of {table.rows:,} rows; the workbook has them all." * (count < table.rows)
    is_text = [not any(map(_is_number, column.values)) for column in table.columns]
    headings = [column.heading for column in table.columns]
    return _Grid(table.title, (table.note + cut).strip(), headings, is_text, list(zip(*_cells(table, count))))


def _grids(tables: list[Table]) -> list[_Grid]:
    return [_grid(table) for table in tables if table.rows and not table.is_data]


def _finalised(value: Any) -> Any:
    return legible(value) if type(value) is str else value


def as_page(document: Document, command: str | None) -> tuple[str, list[str]]:
    """The page, and what there is to warn of about its pictures."""
    folder, about = resources.files(__package__), document.about
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, finalize=_finalised, trim_blocks=True, lstrip_blocks=True
    )
    charts, appendix = ([rendered(chart) for chart in own] for own in (document.charts, document.appendix))
    river = diagram.rows(about) if about else []
    page = environment.from_string((folder / "report.html").read_text("utf-8")).render(
        document=document,
        style=Markup((folder / "report.css").read_text("utf-8")),
        description=" ".join(about.description.split()) if about else "",
        river=river,
        lanes=1 + max((max([row.lane, *row.joining]) for row in river), default=0),
        sites_left_out=len(about.sites) - len(river) if about else 0,
        totals=_grids(document.totals),
        charts=charts,
        tables=_grids(document.tables),
        data=[table.title for table in document.all_tables if table.is_data],
        appendix=appendix,
        repeating=repeating(document, command),
        version=__version__,
        today=datetime.date.today().isoformat(),
        no_warning=NO_WARNING,
    )
    return page, list(dict.fromkeys(picture.problem for picture in (*charts, *appendix) if picture.problem))
