"""Small files for the reader's tests."""

import numpy as np

import reservopt as ro

VALUES = [1234.5, 987.25, -12.5, 2000.0, 15.75, 0.0, 310.5, 4100.25, 88.0, 640.5, 72.25, 1500.5, 33.5, 920.0]
MONTHS = np.arange("1999-11", "2001-01", dtype="datetime64[M]")
TIME = ro.Time(steps=14, step="month", start="1999-11")


def write(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def table(header="date,inflow", row="{d:%Y-%m},{v}", values=VALUES):
    """The sample record, in any layout: `d` is a month's first day, `e` its last, `k` its number, `v` its value."""
    starts, ends = MONTHS.astype("datetime64[D]").tolist(), ((MONTHS + 1).astype("datetime64[D]") - 1).tolist()
    rows = [row.format(d=d, e=e, v=v, k=k) for k, (d, e, v) in enumerate(zip(starts, ends, values), 1)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def dated(stamps, values, header="date,q"):
    return "\n".join([header, *(f"{stamp},{value}" for stamp, value in zip(stamps, values))]) + "\n"


def days(first, last):
    return np.arange(first, last, dtype="datetime64[D]")


def spoilt(cell, at=4):
    return [*VALUES[:at], cell, *VALUES[at + 1 :]]


THREE_DAYS = ro.Time(steps=3, step="day", start="2020-01-15")
WANTED = [15.5, 16.5, 17.5]
"""What `daily` holds on those days."""


def daily(header="date,flow", row="{d},{v}", changes=None):
    """Forty days from 11 January 2020. `d` is the day, `k` its number, and `v` the day of the month and a half."""
    dates = days("2020-01-11", "2020-02-20").tolist()
    rows = [row.format(d=d, k=k, v=(changes or {}).get(k, d.day + 0.5)) for k, d in enumerate(dates, 1)]
    return "\n".join([header, *rows] if header else rows) + "\n"
