"""A pandas or xarray series with its dates and unit, until a case gives it a horizon. Neither is imported."""

import contextlib
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .fields import Floats, as_array
from .frozen import read_only

NOT_A_TIME = np.iinfo(np.int64).min
"""What NumPy's NaT is as a number."""

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?)([T ]\d\d:\d\d(?::\d\d)?)?)?(?:\.\d+)?(Z|[-+]\d\d:?\d\d)?")
_HAS_YEAR = re.compile(r"(?<!\d)(?:1[89]|2[01])\d\d(?!\d)|\d[/.]\d\d?[/.]\d\d")
_LABELLED_BY_END = re.compile(r"\d*(?:W|BQE?|BYE?|BA)(?:-\w+)?")
"""The frequencies that pandas labels by their last day, besides months, quarters and years, whose ends show."""
_CALENDAR_RANGES = ((1800, 2200), (1, 12), (1, 31), (0, 23))


class Dates(NamedTuple):
    """For each value, in seconds: what the clock showed, counted from 1970, and how far it was ahead of UTC."""

    clock: NDArray[np.int64]
    offset: NDArray[np.int64]
    may_be_ends: bool = False
    """Whether each date is likely to be the last day of its period, as after `resample("W")`."""

    @property
    def order(self) -> NDArray[np.intp]:
        """The places of the values, oldest first."""
        return np.argsort(self.clock - self.offset, kind="stable")


class DatedArray(np.ndarray[Any, np.dtype[np.float64]]):
    """Values in the order given. Arithmetic keeps `dates`; anything that may reorder the values drops them."""

    dates: Dates | None = None
    source: "DatedArray | None" = None
    """If these values are a record laid over a horizon: the whole record, for laying over another."""
    header: tuple[str, ...] = ()
    """The name and units of the array that the values came from, as `header_of` gives them."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = np.asarray(array)
        if context is None or self.dates is None or plain.shape != self.shape or plain.dtype != self.dtype:
            return plain[()] if not plain.ndim else plain
        return _with_dates(plain, self.dates)

    def copy(self, order: Any = "C") -> "DatedArray":
        """A writable copy, with the dates."""
        return _with_dates(np.array(self), self.dates)

    def round(self, *arguments: Any, **options: Any) -> Any:
        """NumPy's `round`, with the dates."""
        return self.__array_wrap__(np.asarray(self).round(*arguments, **options), ())

    def astype(self, *arguments: Any, **options: Any) -> Any:
        """NumPy's `astype`, with the dates if the values stay float64."""
        return self.__array_wrap__(np.asarray(self).astype(*arguments, **options), ())

    def __deepcopy__(self, _: Any) -> "DatedArray":
        return dated_array(np.asarray(self), self.dates, self.source, self.header)

    def __reduce_ex__(self, _: Any) -> tuple[Any, ...]:
        return dated_array, (np.asarray(self), self.dates, self.source, self.header)


def _with_dates(values: Floats, dates: Dates | None) -> DatedArray:
    found = values.view(DatedArray)
    found.dates = dates
    return found


def dated_array(
    values: Floats, dates: Dates | None, source: DatedArray | None = None, header: tuple[str, ...] = ()
) -> DatedArray:
    """A read-only copy of some values, with their dates."""
    found = _with_dates(read_only(values), dates)
    found.source, found.header = source, header
    return found


def header_of(given: Any) -> tuple[str, ...]:
    """The name of a pandas, xarray or Pint array and then any units in brackets, as a file's column would be headed."""
    if isinstance(given, np.ndarray | list):
        return getattr(given, "header", ())
    attrs, name = getattr(given, "attrs", {}), getattr(given, "name", "")
    units = given.units if hasattr(given, "magnitude") else attrs.get("units") or attrs.get("unit")
    return (name if isinstance(name, str) else "", *([f"({units})"] if units else []))


def with_header(values: Floats, given: Any) -> Floats:
    """Read-only values that have no dates, with the header of the array that they came from, if it has one."""
    header = header_of(given)
    return dated_array(values, None, header=header) if any(header) else values


def _seconds(moments: Any) -> NDArray[np.int64]:
    return np.asarray(moments).astype("datetime64[s]").astype(np.int64)


def are_sundays(seconds: NDArray[np.int64]) -> bool:
    """Whether several moments since 1970, which began on a Thursday, are all the start of a Sunday."""
    return len(seconds) > 1 and bool((seconds % (7 * 86_400) == 3 * 86_400).all())


def _moment(text: str) -> tuple[int, int]:
    """The clock and the offset of a date that begins with its year. Any other order could be read in two ways."""
    if found := _YEAR_FIRST.fullmatch(text.strip()):
        year, month, day, time, zone = found.groups()
        offset = 0 if zone in (None, "Z") else int(f"{zone[0]}1") * (3600 * int(zone[1:3]) + 60 * int(zone[-2:]))
        with contextlib.suppress(ValueError):
            return int(_seconds(f"{year}-{month:0>2}-{day or 1:0>2}{time or ''}")), offset
    return NOT_A_TIME, 0


def _from_labels(labels: list[Any]) -> Dates | None:
    """Dates that are text, or objects such as `datetime.date` or cftime's."""
    texts = [label.isoformat() if hasattr(label, "isoformat") else label for label in labels]
    if not all(isinstance(text, str) and _HAS_YEAR.search(text) for text in texts):
        return None
    return Dates(*np.array([_moment(text) for text in texts], dtype=np.int64).T)


def _from_levels(index: Any) -> Dates | None:
    """The one level of a MultiIndex that holds dates, or its levels of year, month and perhaps day and hour."""
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    if len(found := [dates for level in levels if level.dtype.kind not in "iu" and (dates := index_dates(level))]) == 1:
        return found[0]
    parts = [np.asarray(level) for level in levels if level.dtype.kind in "iu"]
    fits = [low <= part.min() and part.max() <= high for part, (low, high) in zip(parts, _CALENDAR_RANGES)]
    if not 0 < len(parts) == sum(fits):
        return None
    calendar = np.zeros((4, len(index)), np.int64)
    calendar[1:3], calendar[: len(parts)] = 1, parts
    year, month, day, hour = calendar
    clock = _seconds((12 * (year - 1970) + month - 1).astype("datetime64[M]"))
    return Dates(clock + 86_400 * (day - 1) + 3600 * hour, np.zeros(len(clock), np.int64))


def index_dates(index: Any) -> Dates | None:
    """The dates of a pandas index, or None if it holds anything else."""
    if not hasattr(index, "nlevels") or not len(index):
        return None
    if index.nlevels > 1 or (index.dtype.kind in "iu" and str(index.name).lower() in ("year", "years", "yr")):
        return _from_levels(index)
    if is_periods := hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if index.dtype.kind != "M":
        return _from_labels(list(index)) if index.dtype.kind in "OUT" else None
    has_zone = getattr(index, "tz", None) is not None
    clock = _seconds(index.tz_localize(None) if has_zone else index)
    frequency = getattr(index, "freqstr", None)
    ends = bool(_LABELLED_BY_END.fullmatch(frequency)) if frequency else are_sundays(clock)
    offset = clock - _seconds(index.tz_convert(None)) if has_zone else np.zeros_like(clock)
    return Dates(clock, offset, ends and not is_periods)


def axis_dates(array: Any, dimension: Any) -> Dates | None:
    """The dates along one dimension of an xarray: its own coordinate's, or else another's that runs along it."""
    along = sorted((c for c in array.coords.values() if c.dims == (dimension,)), key=lambda c: c.name != dimension)
    return next(filter(None, (index_dates(coordinate.to_index()) for coordinate in along)), None)


def dated(given: Any) -> DatedArray | None:
    """A read-only copy of a series that has dates, in which a missing value is NaN. None for anything else."""
    if isinstance(given, DatedArray):
        return None if given.dates is None else dated_array(given, given.dates, given.source, given.header)
    if getattr(given, "ndim", None) != 1:
        return None
    dates = axis_dates(given, given.dims[0]) if hasattr(given, "coords") else index_dates(getattr(given, "index", None))
    if dates is None:
        return None
    missing = np.asarray(given.isnull())
    values = as_array(np.where(missing, 0, np.asarray(given)) if missing.any() else given)
    return dated_array(np.where(missing, np.nan, values), dates, header=header_of(given))
