"""The horizon: how many steps, how long each is and when it starts."""

import datetime
import functools
import re
from collections.abc import Collection
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, PlainValidator, field_serializer, model_validator

from ..errors import InputError, located, suggestion
from . import limits
from .fields import Count, Floats, Form
from .frozen import read_only
from .hints import ABSENT
from .model import TOP_LEVEL
from .part import CasePart

_NAMED_HOURS = {"week": 168.0, "day": 24.0, "hour": 1.0}
_CALENDAR_DAYS = {"month": (1,), "dekad": (1, 11, 21)}
"""The steps that follow the calendar, with the days of a month on which they start."""
_DEKAD_NAMES = ("ten-day", "xun")
_UNEVEN = "uneven"
"""The `step` of a horizon that is given by its edges."""
_DAYS = re.compile(r"(\d+|ten)[ _-]?d(ays?)?")
_HOURS = re.compile(r"(\d+\.?\d*|\.\d+) ?h")
_LAST_YEAR = 250_000


def _hours(step: str) -> float:
    return _NAMED_HOURS.get(step) or float(step[:-1])


def _step(given: Any) -> str:
    step = given.strip().lower() if isinstance(given, str) else ""
    if step in _CALENDAR_DAYS or step in _NAMED_HOURS:
        return step
    if step in _DEKAD_NAMES:
        return "dekad"
    if _HOURS.fullmatch(step):
        if not 1 / 3600 <= _hours(step) <= 87_840:
            raise InputError(f"{given!r} is out of range; a step lasts from one second to ten years")
        return step
    fix = suggestion(given, [*_CALENDAR_DAYS, *_NAMED_HOURS, "N h"])
    if found := _DAYS.fullmatch(step):
        days = 10 if found[1] == "ten" else int(found[1])
        fix = f'write "{24 * days} h"' + ', or "dekad" for days 1-10, 11-20 and 21 to the end of each month' * (
            days == 10
        )
    raise InputError(f"unknown step {given!r}; {fix}")


def _start(given: Any) -> str | None:
    if given is None:
        return None
    text = given.isoformat() if isinstance(given, datetime.date) else str(given).strip()
    try:
        moment = datetime.datetime.fromisoformat(f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)
    except ValueError:
        raise InputError(f'{given!r} is not a date; write "2000-01", "2000-01-31" or "2000-01-31T06:00"') from None
    return moment.replace(tzinfo=None).isoformat(timespec="seconds").removesuffix("T00:00:00")


def _edges(given: Any) -> NDArray[np.datetime64] | None:
    if given is None:
        return None
    if isinstance(given, str) or np.ndim(np.asarray(given, object)) != 1 or len(given) < 2:
        raise InputError('should be two or more dates, such as ["2001-06-01", "2001-06-11"]')
    texts = []
    for number, item in enumerate(given, 1):
        with located(f"value {number}"):
            texts.append(_start(str(item.astype("datetime64[s]")) if isinstance(item, np.datetime64) else item or ""))
    edges = np.array(texts, "datetime64[s]")
    if (wrong := np.diff(edges).astype(np.int64) <= 0).any():
        k = int(wrong.argmax())
        raise InputError(f"value {k + 2}, {texts[k + 1]}, is not after {texts[k]}; sort the dates and remove repeats")
    return read_only(edges)


def _as_text(edges: Any) -> list[str]:
    return [text.removesuffix("T00:00:00") for text in np.datetime_as_string(edges).tolist()]


_Edges = Annotated[Any, PlainValidator(_edges), Form("dates")]


class Time(CasePart):
    """The horizon of a case. Give `steps` and `step`, or `edges`.

    Parameters
    ----------
    steps : int
        How many steps it has.
    step : str
        "month" (calendar months), "dekad" (days 1-10, 11-20 and 21 to the month's end; also "ten-day" or "xun"),
        "week", "day", "hour", or a number of hours such as "6 h".
    start : str, date or datetime, optional
        When the first step begins, such as "2000-01" or "2000-01-31T06:00". A time zone is dropped. Calendar months,
        dekads and monthly series need it; without it, steps have no dates.
    edges : list of str, date or datetime, optional
        In place of those three, for steps of any lengths: the start of every step and the end of the last. As an
        attribute it is an array of those moments for any horizon with dates, and else None.

    Examples
    --------
    >>> import reservopt as ro
    >>> time = ro.Time(steps=2, step="month", start="2024-01")
    >>> time.dates, time.hours
    (['2024-01', '2024-02'], array([744., 696.]))
    >>> ro.Time(edges=["2024-06-21", "2024-07-01", "2024-08-01"]).hours
    array([240., 744.])
    """

    SHOWN = ("hours", "dates")
    MISPLACED = TOP_LEVEL

    steps: Count = ABSENT
    step: Annotated[str, BeforeValidator(_step), Form("step", (*_CALENDAR_DAYS, *_DEKAD_NAMES, *_NAMED_HOURS))] = ABSENT
    start: Annotated[Any, BeforeValidator(_start), Form("date")] = None
    edges: _Edges = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_uneven or (self.edges is not None and "edges" not in self.model_fields_set):
            return self  # A case checks its horizon again.
        if self.edges is not None:
            self._follow_edges()
        for key in ("steps", "step"):
            if getattr(self, key) is None:
                raise InputError(f"{key}: is missing; add it")
        limits.check_size("steps", self.steps, limits.ASSET_STEPS, "use longer steps or a shorter horizon")
        if self.step in _CALENDAR_DAYS:
            self._check_calendar()
        elif self.step != _UNEVEN and self.steps * _hours(self.step) > _LAST_YEAR * 8760:
            raise InputError(f"the horizon is longer than {_LAST_YEAR:,} years; check steps and step")
        if self.edges is None and self.start is not None:
            self.__dict__["edges"] = read_only(self._laid_out())
            self.model_fields_set.discard("edges")
        return self

    def _follow_edges(self) -> None:
        count = len(self.edges) - 1
        for key in ("start", "step", *["steps"] * (self.steps != count)):
            if getattr(self, key) is not None:
                raise InputError(f"has both edges and {key}; edges stand in place of start, step and steps")
        self.__dict__.update(steps=count, step=_UNEVEN, start=_as_text(self.edges[:1])[0])

    def _check_calendar(self) -> None:
        name, even, days = (
            ("calendar months", 720, "first") if self.step == "month" else ("dekads", 240, "1st, 11th or 21st")
        )
        if self.start is None:
            raise InputError(f'{name} need a start; add start = "2000-01", or use step = "{even} h"')
        if "T" in self.start or int(self.start[-2:]) not in _CALENDAR_DAYS[self.step]:
            raise InputError(f'{name} start on the {days}; write start = "{self.start[:7]}"')

    def _laid_out(self) -> NDArray[np.datetime64]:
        first, counts = np.datetime64(self.start, "s"), np.arange(self.steps + 1)
        if (days := _CALENDAR_DAYS.get(self.step)) is None:
            return first + np.rint(counts * _hours(self.step) * 3600).astype("timedelta64[s]")
        months, part = np.divmod(counts + days.index(int(self.start[-2:])), len(days))
        starts = (first.astype("datetime64[M]") + months).astype("datetime64[s]")
        return starts + (np.array(days) - 1).astype("timedelta64[D]")[part]

    @field_serializer("edges")
    def _dump_edges(self, edges: Any) -> list[str] | None:
        return _as_text(edges) if self.is_uneven else None

    # The edges that follow from `start` and `step` are not among what was given.
    def __iter__(self) -> Any:
        return ((key, getattr(self, key)) for key in type(self).model_fields if key not in self._left_out())

    def __repr_args__(self) -> Any:
        return list(self)

    def __hash__(self) -> int:
        return hash((self.steps, self.step, self.start))

    def _left_out(self) -> list[str]:
        return ["step", "start"] if self.is_uneven else ["edges"]

    @property
    def is_uneven(self) -> bool:
        """Whether the steps were given by their edges."""
        return self.step == _UNEVEN

    @property
    def per_year(self) -> int:
        """The steps in every year if they are calendar months or dekads; else 0."""
        return 12 * len(_CALENDAR_DAYS.get(self.step, ()))

    @functools.cached_property
    def hours(self) -> Floats:
        """The length of every step, in hours."""
        if self.per_year or self.is_uneven:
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

    def first_beyond_its_month(self) -> int | None:
        """The first step that lies more than half, and for over a week, after the month in which it starts."""
        beyond = (self.edges[1:] - (self.edges[:-1].astype("datetime64[M]") + 1)) / np.timedelta64(1, "h")
        return next(iter(np.flatnonzero(beyond > np.maximum(self.hours / 2, _NAMED_HOURS["week"])).tolist()), None)

    def part(self, first: int, stop: int) -> "Time":
        """The steps from `first` up to `stop`, counted from 0."""
        if self.is_uneven:
            return Time(edges=self.edges[first : stop + 1])
        return Time(steps=stop - first, step=self.step, start=None if self.edges is None else str(self.edges[first]))

    def from_step_of(self, moment: str) -> "Time":
        """As many steps, from a date on; or from the start of the month or the dekad in which it lies."""
        if days := _CALENDAR_DAYS.get(self.step):
            moment = f"{moment[:8]}{max(day for day in days if day <= int(moment[8:10])):02}"
        return self.replace(start=moment)

    def columns(self, asset: str, names: Collection[str]) -> dict[str, list[Any]]:
        """The first columns of a table with a row for each name and step: the step, any date, and `asset`."""
        dates = {} if self.dates is None else {"date": self.dates * len(names)}
        steps = range(1, self.steps + 1)
        return {"step": list(steps) * len(names), **dates, asset: [name for name in names for _ in steps]}

    def label(self, index: int) -> str:
        """A step as messages name it: counted from 1, with its date."""
        return f"step {index + 1}" + (f" ({self.dates[index]})" if self.dates else "")
