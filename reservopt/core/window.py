"""A case over part of its horizon, or over other steps: the same fields, with each series changed."""

import datetime
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError, located
from .fields import Count, Floats
from .model import Model
from .part import CasePart
from .time import Time

_NOT_BY_STEP = ("previous_outflow", "routing", "losses", "generators", "time")
"""The fields that may hold arrays, but none with a value for each step."""


class _Length(Model):
    steps: Count


def with_each_series(part: CasePart, change: Callable[[Floats], Floats], months: Any = None) -> dict[str, Any]:
    """The fields that a case or a part of one was given, with each series of one value a step changed.

    With `months`, each step takes the monthly values of that month, whatever its date.
    """
    fields = {key: getattr(part, key) for key in part.model_fields_set}
    for key, value in fields.items():
        if key in _NOT_BY_STEP:
            continue
        if isinstance(value, np.ndarray):
            fields[key] = change(np.asarray(value))
        elif isinstance(value, dict) and "monthly" in value and months is not None:
            fields[key] = value["monthly"][months]
        elif isinstance(value, CasePart):
            fields[key] = with_each_series(value, change, months)
        elif isinstance(value, list | tuple):
            fields[key] = [with_each_series(item, change, months) for item in value]
    return fields


def _first_step(time: Time, start: Any) -> int:
    """Counted from 0."""
    if isinstance(start, numbers.Integral) and not isinstance(start, bool):
        if not 1 <= int(start) <= time.steps:
            raise InputError(
                f'is {start}, but the steps are 1 to {time.steps:,}; give one, or a date such as "2000-01"'
            )
        return int(start) - 1
    if time.edges is None or time.dates is None:
        raise InputError("the case has no dates; give the number of a step, counted from 1")
    try:
        text = start.isoformat() if isinstance(start, datetime.date) else str(start)
        edges = Time(steps=1, step="day", start=text).edges
    except InputError as error:
        raise InputError(str(error).removeprefix("start: ")) from None
    assert edges is not None
    if not time.edges[0] <= edges[0] < time.edges[-1]:
        raise InputError(f"{text} is not within the horizon, {time.dates[0]} to {time.dates[-1]}; give a date that is")
    return int(time.edges.searchsorted(edges[0], "right")) - 1


def window_fields(case: CasePart, start: Any, steps: int | None) -> dict[str, Any]:
    """The fields of `case.window`."""
    if (time := getattr(case, "time", None)) is None:
        raise InputError("has no horizon to take a part of; add a time")
    with located("start"):
        first = _first_step(time, start)
    stop = time.steps if steps is None else first + _Length(steps=steps).steps
    if stop > time.steps:
        raise InputError(f"steps: only {time.steps - first:,} are left from {time.label(first)}; ask for no more")
    return with_each_series(case, lambda values: values[first:stop]) | {"time": time.part(first, stop)}
