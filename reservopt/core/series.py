"""A series: one number, one value a step, or twelve monthly values."""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from ..errors import InputError, located, suggestion
from .dated import DatedArray, dated, with_header
from .fields import Floats, Form, as_number, frozen_array, to_list
from .frozen import FrozenDict
from .quick import filled
from .time import Time

BY_STATE = {"level": "outlet", "storage": "outlet", "head": "output_limit"}
"""For a column that is given where a series belongs, the key that was probably meant."""


def _by_month(given: Any) -> Floats:
    """Twelve values from January on. Dates or month numbers, such as a water year's, say which is which."""
    if type(given) is np.ndarray:
        return frozen_array(given)
    values, months = frozen_array(given), np.asarray(given.index if hasattr(given, "iloc") else ())
    if (series := dated(given)) is not None and series.dates is not None:
        months = 1 + series.dates.clock.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12
    labelled = months.dtype.kind in "iu" and sorted(months) == list(range(1, 13))
    return frozen_array(values[months.argsort()]) if labelled else values


def as_series(given: Any) -> float | Floats | dict[str, Floats]:
    """Check the form of a series; its length is checked against a horizon by `expand`."""
    if isinstance(given, float):
        return as_number(given)
    if isinstance(given, Mapping):
        if "file" in given:
            raise InputError("only a case file can name a file; in Python, pass the values from ro.read_series")
        for key in given:
            if key in BY_STATE:
                raise InputError(f"is a series, and cannot go by {key}; for a limit that does, use {BY_STATE[key]}")
            if key != "monthly":
                raise InputError(f"unknown key {key!r}; {suggestion(key, ['monthly', 'file'])}")
        with located("monthly"):
            monthly = _by_month(given.get("monthly", []))
            if len(monthly) != 12:
                raise InputError(f"has {len(monthly)} values; give 12, January to December")
        return FrozenDict(monthly=with_header(monthly, given["monthly"]))
    if isinstance(given, str):
        raise InputError(
            f"should be a number, a list, {{ monthly = [...] }} or {{ file = ..., column = ... }}, "
            f"not the text {reprlib.repr(given)}"
        )
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if (series := dated(given)) is not None:
        return series
    return with_header(frozen_array(given), given) if hasattr(given, "__len__") else as_number(given)


def _plain(series: Any) -> Any:
    if isinstance(series, dict):
        return {"monthly": to_list(series["monthly"])}
    return to_list(series) if isinstance(series, np.ndarray) else series


def _oldest_first(given: Any) -> Any:
    series = as_series(given)
    return frozen_array(series[series.dates.order]) if isinstance(series, DatedArray) and series.dates else series


def _not_negative(given: Any) -> Any:
    series = as_series(given)
    if isinstance(series, float) and series < 0:
        raise InputError(f"should be greater than or equal to 0, not {series:g}")
    return series


Series = Annotated[Any, PlainValidator(as_series), PlainSerializer(_plain), Form("series")]
NonNegativeSeries = Annotated[Any, PlainValidator(_not_negative), PlainSerializer(_plain), Form("series")]
"""A single number is checked at once. Several are checked on the horizon, where their step can be named."""
EarlierSeries = Annotated[Any, PlainValidator(_oldest_first), PlainSerializer(_plain), Form("earlier")]
"""Values from before the horizon."""


def expand(series: Any, time: Time) -> Floats:
    """One value a step, in a new array. A monthly value applies to the steps that start in its month."""
    if isinstance(series, dict):
        if time.months is None:
            raise InputError('monthly values need a calendar; add start = "2000-01" to [time]')
        return series["monthly"][time.months]
    if not isinstance(series, np.ndarray):
        return filled(time.steps, series)
    if len(series) != time.steps:
        hint = ", or write { monthly = [...] } to repeat them every year" if len(series) == 12 else ""
        raise InputError(f"has {len(series)} values for {time.steps} steps; give one value a step{hint}")
    return np.array(series)
