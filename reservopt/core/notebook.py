"""A result as Jupyter shows it: its summary, over a table of its rows."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from .text import figure

_END_ROWS, _MOST_COLUMNS = 12, 40
"""A longer table shows so many rows at each end. A wider one is cut off."""


def _cell(value: Any) -> str:
    missing = value is None or value != value
    return "" if missing else figure(value) if isinstance(value, float) else escape(str(value))


def _row(cells: Sequence[str], tag: str = "td") -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def as_html(summary: str, columns: Mapping[str, Sequence[Any]]) -> str:
    """Names come from users' files, so all text is escaped."""
    names, count = list(columns)[:_MOST_COLUMNS], max(map(len, columns.values()), default=0)
    shown = range(count) if count <= 2 * _END_ROWS + 1 else [*range(_END_ROWS), None, *range(count - _END_ROWS, count)]
    rows = [_row(["&hellip;" if k is None else _cell(columns[name][k]) for name in names]) for k in shown]
    table = (
        f"<table><thead>{_row([escape(name) for name in names], 'th')}</thead><tbody>{''.join(rows)}</tbody></table>"
    )
    cut = len(rows) < count or len(names) < len(columns)
    size = f"<p>{count:,} rows and {len(columns):,} columns in all; <code>to_dataframe()</code> has them.</p>" * cut
    return f"<div><pre>{escape(summary)}</pre>{table * bool(rows)}{size}</div>"
