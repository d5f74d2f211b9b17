"""Ratings: what a dam passes by its level, and what a plant makes by its head. Each is level beyond its ends."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from ...core.fields import Floats, Form, as_number, to_list
from ...core.frozen import read_only
from ...errors import InputError, suggestion
from .curves import Curve, table_points

RATING_AXES = {
    "outlet": ("level", "outflow"),
    "spillway": ("level", "outflow"),
    "output_limit": ("head", "mw"),
    "efficiency": ("head", "efficiency"),
    "output_coefficient": ("head", "output_coefficient"),
}
"""The columns of each kind of rating. "storage" may stand for "level"."""


@dataclass(frozen=True, eq=False)
class Rating:
    """A table of `y` by the quantity that `axis` names, straight between its points."""

    axis: str
    x: Floats
    y: Floats
    headers: tuple[tuple[str, ...], ...] = ()
    """As in `Curve`."""

    def __post_init__(self) -> None:
        vars(self).update(x=read_only(self.x), y=read_only(self.y))

    def __reduce__(self) -> tuple[Any, ...]:
        return Rating, (self.axis, self.x, self.y, self.headers)

    def __call__(self, at: Any) -> Any:
        return np.interp(at, self.x, self.y)

    def as_curve(self) -> Curve:
        """The same function as a `Curve`, which runs on straight, and so gets a level segment at either end."""
        span = self.x[-1] - self.x[0]
        return Curve(np.r_[self.x[0] - span, self.x, self.x[-1] + span], np.r_[self.y[0], self.y, self.y[-1]])

    def by_storage(self, level: Curve | None) -> "Rating":
        """The same rating by storage, exactly, unless it goes by a `level` that is not straight between points."""
        if self.axis == "storage" or level is None or (level.x is None and len(level.y) > 2):
            return self
        if level.x is None:
            if len(level.y) == 2 and level.y[1] > 0:
                return Rating("storage", (self.x - level.y[0]) / level.y[1], self.y)
            return Rating("storage", np.array([0.0, 1.0]), np.full(2, self(level.y[0])))
        corners, starts, slopes = level.x, level.y[:-1], level.slopes
        # Each of the rating's levels lies on one segment of the level curve, or on the straight line beyond an end.
        row = starts[1:].searchsorted(self.x, side="right")
        rising = slopes[row] > 0
        storage = np.union1d(corners, corners[row[rising]] + (self.x - starts[row])[rising] / slopes[row[rising]])
        # Two corners that differ by rounding would give a segment of any slope.
        storage = storage[np.append(True, np.diff(storage) > 1e-12 * np.abs(storage).max())]
        return Rating("storage", storage, self(level(storage)))


def axis_of(kind: str, names: Any) -> str:
    """The quantity that a rating of this kind goes by, if it has columns of these names."""
    axis = RATING_AXES[kind][0]
    return "storage" if axis == "level" and "storage" in names else axis


def _table(given: Mapping[str, Any], kind: str) -> Rating:
    axis, y_name = axis_of(kind, given), RATING_AXES[kind][1]
    if "file" in given:
        raise InputError("only a case file can name a file; in Python, pass the two columns")
    if axis == "storage" and "level" in given:
        raise InputError("has both level and storage; keep one")
    for key in given.keys() - {axis, y_name}:
        raise InputError(f"unknown key {key!r}; {suggestion(key, [axis, y_name, 'file'])}")
    rating = Rating(axis, *table_points(given, axis, y_name, rising=False))
    if y_name == "outflow" and (falls := np.diff(rating.y) < 0).any():
        k = int(falls.argmax())
        raise InputError(
            f"outflow falls from {rating.y[k]:g} to {rating.y[k + 1]:g} as the {axis} rises to {rating.x[k + 1]:g}; "
            "a fuller lake passes no less, so correct that point"
        )
    if rating.y.min() < 0:
        raise InputError(
            f"{y_name}: is {rating.y.min():g} at a {axis} of {rating.x[rating.y.argmin()]:g}; give 0 or more"
        )
    return rating


def as_rating(given: Any, kind: str) -> Rating:
    """A table, or a number that stands for a level one."""
    axis, y_name = RATING_AXES[kind]
    if isinstance(given, Rating):
        return given
    if isinstance(given, Mapping):
        return _table(given, kind)
    if hasattr(given, "__len__") or kind == "spillway":
        raise InputError(f"should be a table, {{ {axis} = [...], {y_name} = [...] }}")
    if as_number(given) < 0:
        raise InputError(f"is {given:g}; give 0 or more")
    return Rating(axis_of(kind, ["storage"]), np.array([0.0, 1.0]), np.full(2, float(given)))


def dumped(kind: str) -> PlainSerializer:
    """Writes a rating as a case file gives it, and a number as it is."""

    def plain(value: Any) -> Any:
        if not isinstance(value, Rating):
            return value
        return {value.axis: to_list(value.x), RATING_AXES[kind][1]: to_list(value.y)}

    return PlainSerializer(plain, when_used="unless-none")


def _field(kind: str) -> tuple[PlainValidator, PlainSerializer, Form]:
    return PlainValidator(lambda given: as_rating(given, kind)), dumped(kind), Form(kind)


Outlet = Annotated[Any, *_field("outlet")]
Spillway = Annotated[Any, *_field("spillway")]
OutputLimit = Annotated[Any, *_field("output_limit")]
