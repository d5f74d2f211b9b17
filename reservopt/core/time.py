"""The horizon: how many steps, how long each is and when it starts."""

import datetime
import functools
import re
from collections.abc import Collection
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, model_validator

from ..errors import InputError, suggestion
from . import limits
from .fields import Count, Floats, Form
from .frozen import read_only
from .model import TOP_LEVEL
from .part import CasePart

_NAMED_HOURS = {"week": 168.0, "day": 24.0, "hour": 1.0}
_HOURS = re.compile(r"(\d+\.?\d*|\.\d+) ?h")
_LAST_YEAR = 250_000


def _hours(step: str) -> float:
    return _NAMED_HOURS.get(step) or float(step[:-1])


def _step(given: Any) -> str:
    step = given.strip().lower() if isinstance(given, str) else ""
    if step == "month" or step in _NAMED_HOURS:
        return step
    if _HOURS.fullmatch(step):
        if not 1 / 3600 <= _hours(step) <= 87_840:
            raise InputError(f"{given!r} is out of range; a step lasts from one second to ten years")
        return step
    raise InputError(f"unknown step {given!r}; {suggestion(given, ['month', *_NAMED_HOURS, 'N h'])}")


def _start(given: Any) -> str | None:
    if given is None:
        return None
    text = given.isoformat() if isinstance(given, datetime.date) else str(given).strip()
    try:
        moment = datetime.datetime.fromisoformat(f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)
    except ValueError:
        raise InputError(f'{given!r} is not a date; write "2000-01", "2000-01-31" or "2000-01-31T06:00"') from None
    return moment.replace(tzinfo=None).isoformat(timespec="seconds").removesuffix("T00:00:00")


class Time(CasePart):
    """The horizon of a case.

    Parameters
    ----------
    steps : int
        How many steps it has.
    step : str
        "month" (calendar months), "week", "day", "hour", or a number of hours such as "6 h".
    start : str, date or datetime, optional
        When the first step begins, such as "2000-01" or "2000-01-31T06:00". A time zone is dropped. Calendar months and
        monthly series need it; without it, steps have no dates.

    Examples
    --------
    >>> import reservopt as ro
    >>> time = ro.Time(steps=2, step="month", start="2024-01")
    >>> time.dates, time.hours
    (['2024-01', '2024-02'], array([744., 696.]))
    """

    SHOWN = ("hours", "dates", "edges")
    MISPLACED = TOP_LEVEL

    steps: Count
    step: Annotated[str, BeforeValidator(_step), Form("step", ("month", *_NAMED_HOURS))]
    start: Annotated[Any, BeforeValidator(_start), Form("date")] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        limits.check_size("steps", self.steps, limits.ASSET_STEPS, "use longer steps or a shorter horizon")
        if self.step == "month":
            if self.start is None:
                raise InputError('calendar months need a start; add start = "2000-01", or use step = "720 h"')
            if not self.start.endswith("-01"):
                raise InputError(f'calendar months start on the first; write start = "{self.start[:7]}"')
        elif self.steps * _hours(self.step) > _LAST_YEAR * 8760:
            raise InputError(f"the horizon is longer than {_LAST_YEAR:,} years; check steps and step")
        return self

    @functools.cached_property
    def edges(self) -> NDArray[np.datetime64] | None:
        """The start of every step and the end of the last, or None without a start."""
        if self.start is None:
            return None
        first, counts = np.datetime64(self.start, "s"), np.arange(self.steps + 1)
        if self.step == "month":
            return read_only((first.astype("datetime64[M]") + counts).astype("datetime64[s]"))
        return read_only(first + np.rint(counts * _hours(self.step) * 3600).astype("timedelta64[s]"))

    @functools.cached_property
    def hours(self) -> Floats:
        """The length of every step, in hours."""
        if self.step == "month" and self.edges is not None:
            return read_only(np.diff(self.edges).astype(np.float64) / 3600)
        return read_only(np.full(self.steps, _hours(self.step)))

    @functools.cached_property
    def months(self) -> NDArray[np.int64] | None:
        """The month in which every step starts, with January as 0, or None without a start."""
        return None if self.edges is None else read_only(self.edges[:-1].astype("datetime64[M]").astype(np.int64) % 12)

    @functools.cached_property
    def dates(self) -> list[str] | None:
        """The start of every step as ISO text, no finer than it need be, or None without a start."""
        if self.edges is None:
            return None
        starts = self.edges[:-1]
        units = ("M",) if self.step == "month" else ("D", "m", "s")
        coarse = (starts.astype(f"datetime64[{unit}]") for unit in units)
        return np.datetime_as_string(next(c for c in coarse if (c == starts).all())).tolist()

    def part(self, first: int, stop: int) -> "Time":
        """The steps from `first` up to `stop`, counted from 0."""
        return Time(steps=stop - first, step=self.step, start=None if self.edges is None else str(self.edges[first]))

    def columns(self, asset: str, names: Collection[str]) -> dict[str, list[Any]]:
        """The first columns of a table with a row for each name and step: the step, any date, and `asset`."""
        dates = {} if self.dates is None else {"date": self.dates * len(names)}
        steps = range(1, self.steps + 1)
        return {"step": list(steps) * len(names), **dates, asset: [name for name in names for _ in steps]}

    def label(self, index: int) -> str:
        """A step as messages name it: counted from 1, with its date."""
        return f"step {index + 1}" + (f" ({self.dates[index]})" if self.dates else "")
