"""A value that returns every year: a number, twelve monthly values, one for each of other seasons, or a file."""

import re
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from ...core.fields import Floats, as_number, frozen_array, to_list
from ...core.model import parse
from ...core.series import as_series, expand
from ...core.time import Time
from ...core.units import Units
from ...errors import InputError, located
from ...tables.options import SeriesOptions
from ...tables.reader import read_table
from ...tables.record import Source
from ...tables.series import inline_series, table_series
from ...tables.times.numbering import numbered
from ...tables.times.periods import DAY, iso
from ...tables.units.measures import case_measure
from ..seasons import (
    DAYS,
    DEKADS,
    MONTHS,
    TYPICAL_START,
    WEEKS,
    YEAR_HOURS,
    day_of_year,
    mean_by,
    season_of,
    steps_a_year,
)

_STEPS_BY_ROWS = {MONTHS: "month", DEKADS: "dekad", WEEKS: "week", DAYS: "day", DAYS + 1: "day"}
_AS_MEANT = re.compile(r"its rows (?:are longer than the steps|were taken in order, not by date)[^;]*")
"""The reader's remarks on what is usual in a profile."""
_LEAP_START = "2004-01-01"
_FORMS = "a number, { monthly = [...] }, { seasons = [...] } or { file = ..., column = ... }"


def _checked(given: Any) -> Any:
    if isinstance(given, str | list | tuple | np.ndarray):
        raise InputError(f"should be {_FORMS}, not {reprlib.repr(given)}")
    if not isinstance(given, Mapping):
        return as_number(given)
    if "file" in given:
        parse(SeriesOptions, {key: value for key, value in given.items() if key != "file"})
        return dict(given)
    if given.keys() & {"values", "unit"}:
        if len(forms := given.keys() - {"unit"}) != 1 or not forms <= {"values", "monthly"}:
            raise InputError("give either values or monthly, and perhaps a unit")
        with located(form := forms.pop()):
            if form == "values" and isinstance(given[form], list):
                raise InputError("should be one number; for one that changes through the year, write monthly")
            own = {form: as_number(given[form])} if form == "values" else _checked({form: given[form]})
        return own | {key: given[key] for key in given.keys() - {form}}
    if given.keys() != {"seasons"}:
        return dict(as_series(given))  # type: ignore[arg-type]
    with located("seasons"):
        if not 1 <= len(values := frozen_array(given["seasons"])) <= DAYS:
            raise InputError(f"has {len(values)} values; give one for each of up to {DAYS} equal parts of the year")
    return {"seasons": values}


def _plain(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: to_list(item) if isinstance(item, np.ndarray) else item for key, item in value.items()}


Yearly = Annotated[Any, PlainValidator(_checked), PlainSerializer(_plain)]


def _year_to_read(time: Time, units: Units, quantity: str) -> Time:
    """Days; but a flow for each step has a meaning only on the case's own steps."""
    if quantity != "flow" or case_measure(quantity, units).per == "hour":
        return Time(steps=DAYS, step="day", start=TYPICAL_START)
    if time.is_uneven or not 24 <= time.hours[0] <= YEAR_HOURS:
        raise InputError(
            f"cannot be turned into {units.flow} for steps like the case's; give a number or monthly values"
        )
    return Time(steps=steps_a_year(time), step=time.step, start=TYPICAL_START)


def _rows_year(source: Source, year: Time) -> Time:
    """The year over which to read a profile, in the steps of `year` unless its rows have no dates."""
    timeline, rows = source.timeline, len(source.table.rows)
    if timeline.stamps is None and timeline.months is None:
        if rows == year.steps:
            return year
        if rows not in _STEPS_BY_ROWS or year.step != "day":
            counts = "12, 36, 52 or 365" if year.step == "day" else year.steps
            raise InputError(f"has {rows} rows and no dates; give it dates, or {counts} rows from January on")
        return Time(steps=rows, step=_STEPS_BY_ROWS[rows], start=_LEAP_START if rows > DAYS else TYPICAL_START)
    if timeline.stamps is None or timeline.yearless:
        return year
    # A profile is often written out for one year that stands for all.
    periods, numbers, _ = numbered(timeline.stamps, None, source.options.stamp)
    first, last, stop = periods.start(np.array([numbers.min(), numbers.max(), numbers.max() + 1])).tolist()
    stop = last if last - first >= DAYS * DAY and periods.months else stop  # A thirteenth month repeats the first.
    if not DAYS - 1 <= (days := (stop - first) // DAY) <= DAYS + 6:
        raise InputError(f"covers {days} days; give the rows of one whole year")
    return year.from_step_of(iso(first)[:10]).replace(steps=year.per_year or int(24 * days // year.hours[0]))


def _from_file(given: Mapping[str, Any], year: Time, units: Units, quantity: str, notes: list[str]) -> Floats:
    file = Path(given["file"])
    with located(file):
        options = parse(SeriesOptions, {key: value for key, value in given.items() if key != "file"})
        table = read_table(file, options)
        own = _rows_year(Source(table, options, year), year)
        values, record = table_series(table, options, own, units, quantity)
    notes += (f"{file}: {note}" for note in record.notes if not _AS_MEANT.fullmatch(note))
    count = DAYS if own.step == "day" else steps_a_year(own)
    values = mean_by(season_of(own, count), values, count)
    return by_step({"seasons": values}, year, "start") if year.step == "day" else values


def in_case_units(value: Any, time: Time, units: Units, quantity: str, notes: list[str]) -> Any:
    """The value with no file and no unit left in it. What the reader has to report is added to `notes`."""
    if not isinstance(value, dict) or not value.keys() & {"file", "values", "unit"}:
        return value
    year = _year_to_read(time, units, quantity)
    if "file" in value:
        return {"seasons": _from_file(value, year, units, quantity, notes)}
    values = expand(inline_series(value, year, units, quantity), year)
    if not np.ptp(values):
        return float(values[0])
    return {"monthly": mean_by(year.months, values, MONTHS)} if year.steps >= MONTHS else {"seasons": values}  # type: ignore[arg-type]


def mapped(value: Any, change: Any) -> Any:
    """A value in the case's units, with `change` applied to the array of its numbers."""
    if isinstance(value, dict):
        return {key: change(values) for key, values in value.items()}
    return float(change(np.array([value]))[0])


def numbers_of(value: Any) -> Floats:
    """All the numbers of a value that is not in a file."""
    return np.ravel(next(value[key] for key in value if key != "unit") if isinstance(value, dict) else value)


def by_step(value: Any, time: Time, moment: str) -> Floats:
    """One number a step. Of daily values, `moment` takes that of the step's "start", its "end", or their "mean"."""
    if not isinstance(value, dict) or "monthly" in value:
        return expand(value, time)
    values, edges = value["seasons"], time.edges
    if edges is None:
        raise InputError('values through the year need a calendar; add start = "2000-01" to [time] of the case')
    if len(values) == DEKADS:
        middles = edges[:-1] + np.diff(edges) // 2
        months = middles.astype("datetime64[M]")
        days = (middles.astype("datetime64[D]") - months).astype(np.int64)
        return values.reshape(MONTHS, -1)[months.astype(np.int64) % MONTHS, np.minimum(days // 10, 2)]
    if len(values) != DAYS or moment == "start":
        return values[season_of(time, len(values))]
    first, last = (moments.astype("datetime64[D]") for moments in (edges[:-1], edges[1:] - np.timedelta64(1, "s")))
    if moment == "end":
        return values[day_of_year(last)]
    daily = values[day_of_year(np.arange(first[0], last[-1] + 1))]
    starts, stops = ((days - first[0]).astype(np.int64) for days in (first, last + 1))
    # Summing the changes from the first value keeps a constant exactly that.
    sums = np.append(0.0, np.cumsum(daily - daily[0]))
    return np.where(stops - starts > 1, daily[0] + (sums[stops] - sums[starts]) / (stops - starts), daily[starts])
