"""Curves: a table, a polynomial or a constant."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from numpy.polynomial import polynomial as poly
from pydantic import PlainSerializer, PlainValidator

from ...core.dated import header_of
from ...core.fields import Floats, Form, as_number, frozen_array, to_list
from ...core.frozen import is_read_only, read_only
from ...errors import InputError, located, suggestion

_MAX_DEGREE = 20

remembered = functools.lru_cache(maxsize=128)
"""For a function of a curve and some numbers. The changed copies of a case share its curves, and ask the same again."""

AXES = {
    "level_curve": ("storage", "level"),
    "area_curve": ("storage", "area"),
    "tailwater": ("outflow", "level"),
}
"""The columns of each kind of curve."""
AXIS_QUANTITIES = {"storage": "storage", "level": "level", "area": "area", "outflow": "flow"}
AXIS_QUANTITIES |= {"head": "level", "mw": "power"}
"""What each column measures, if it has a unit."""


def horner(coefficients: Iterable[float], x: Any) -> Any:
    """A polynomial whose highest power comes first. NumPy's `polyval` spends longer on its arguments than on this."""
    highest, *others = coefficients
    y = np.multiply(x, 0.0) + highest
    for coefficient in others:
        y = y * x + coefficient
    return y


@dataclass(frozen=True, eq=False)
class Curve:
    """A table of `x` and `y`, straight between its points and beyond its ends; or, with no `x`, a polynomial."""

    x: Floats | None
    y: Floats
    headers: tuple[tuple[str, ...], ...] = ()
    """Those of the two columns, if they were pandas or xarray arrays, which may state units."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _frozen_curve, (self.x, self.y, self.headers)

    def __call__(self, at: Any) -> Floats:
        if self.x is None:
            return horner(reversed(self.y.tolist()), at)
        row = self.x[1:-1].searchsorted(at, side="right")
        return self.y[row] + self.slopes[row] * (at - self.x[row])

    @functools.cached_property
    def slopes(self) -> Floats:
        """The slope of each segment of a table."""
        assert self.x is not None
        return read_only(np.diff(self.y) / np.diff(self.x))

    @functools.cached_property
    def _transposed(self) -> "Curve | None":
        """A table with its columns swapped, if it rises throughout."""
        return Curve(self.y, self.x) if self.x is not None and (self.slopes > 0).all() else None

    @remembered
    def scaled(self, x_factor: float, y_factor: float, y_shift: float = 0.0) -> "Curve":
        """The same curve in other units, then raised by `y_shift`."""
        if self.x is not None:
            return _frozen_curve(self.x * x_factor, self.y * y_factor + y_shift)
        coefficients = self.y * y_factor / x_factor ** np.arange(len(self.y))
        coefficients[0] += y_shift
        return _frozen_curve(None, coefficients)

    def turning_points(self, low: float, high: float) -> Floats:
        """The ends of a range and the points within it between which the curve is monotone, in order."""
        inner = self.x
        if inner is None:
            span = max(abs(low), abs(high)) or 1.0
            inner = span * _real_roots(poly.polyder(self.scaled(1 / span, 1.0).y))
        return np.concatenate([[low], inner[(inner > low) & (inner < high)], [high]])

    def inverse(self, values: Floats) -> Floats:
        """The x at which a rising curve takes each value; NaN where it does not."""
        if self.x is not None:
            return self._transposed(values) if self._transposed else np.full(len(values), np.nan)
        return self._inverse_on_first_rise(values)

    def _inverse_on_first_rise(self, values: Floats) -> Floats:
        """Bisect each rising branch in turn: those that reach positive storage first, from the left."""
        turns = _real_roots(poly.polyder(self.y))
        edges = np.concatenate([[-1e15], turns[np.abs(turns) < 1e15], [1e15]])
        found = np.full(len(values), np.nan)
        for left, right in sorted(pairwise(edges), key=lambda branch: (branch[1] <= 0, abs(branch[1]))):
            inside = np.isnan(found) & (self(left) <= values) & (values <= self(right)) & (self(left) < self(right))
            wanted, back = np.unique(values[inside], return_inverse=True)
            low, high = np.full(len(wanted), left), np.full(len(wanted), right)
            for _ in range(120 if len(wanted) else 0):
                middle = 0.5 * (low + high)
                below = self(middle) < wanted
                low, high = np.where(below, middle, low), np.where(below, high, middle)
            found[inside] = high[back]
        return found


def _frozen_curve(x: Floats | None, y: Floats, headers: tuple[tuple[str, ...], ...] = ()) -> Curve:
    return Curve(None if x is None else read_only(x), read_only(y), headers)


def _is_frozen(curve: Curve) -> bool:
    return is_read_only(curve.y) and (curve.x is None or is_read_only(curve.x))


def _real_roots(coefficients: Any) -> Floats:
    try:
        roots = poly.polyroots(coefficients)
    except np.linalg.LinAlgError:
        raise InputError("the polynomial's coefficients differ too much in size; check their exponents") from None
    return np.sort(roots.real[np.abs(roots.imag) <= 1e-9 * np.abs(roots)])


def table_points(
    given: Mapping[str, Any], x_name: str, y_name: str, *, rising: bool = True
) -> tuple[Floats, Floats, tuple[tuple[str, ...], ...]]:
    """The two columns of a table in the order of the first, and their headers. If `rising`, the second may not fall."""
    columns = []
    for name in (x_name, y_name):
        with located(name):
            if name not in given:
                raise InputError(f"is missing; a table needs {x_name} and {y_name}")
            columns.append(frozen_array(given[name]))
    x, y = columns
    if len(x) != len(y) or len(x) < 2:
        raise InputError(f"has {len(x)} {x_name} and {len(y)} {y_name} values; give two or more pairs")
    if (np.diff(x) < 0).all():
        x, y = x[::-1], y[::-1]
    for name, values, wrong in ((x_name, x, np.diff(x) <= 0), (y_name, y, rising & (np.diff(y) < 0))):
        if wrong.any():
            k = int(wrong.argmax())
            raise InputError(
                f"is not monotone: {name} goes from {values[k]:g} to {values[k + 1]:g} at point {k + 2}; "
                "sort the points and remove repeats"
            )
    return x, y, (header_of(given[x_name]), header_of(given[y_name]))


def _curve(given: Any, x_name: str, y_name: str) -> Curve:
    if isinstance(given, Curve):
        return given if _is_frozen(given) else _frozen_curve(given.x, given.y)
    if not isinstance(given, Mapping):
        if hasattr(given, "__len__"):
            raise InputError(
                f"should be a number, {{ {x_name} = [...], {y_name} = [...] }} or {{ polynomial = [...] }}"
            )
        return Curve(None, frozen_array([as_number(given)]))
    if "file" in given:
        raise InputError("only a case file can name a file; in Python, pass the two columns")
    for key in given:
        if key not in (x_name, y_name, "polynomial"):
            raise InputError(f"unknown key {key!r}; {suggestion(key, [x_name, y_name, 'polynomial', 'file'])}")
    if "polynomial" not in given:
        return _frozen_curve(*table_points(given, x_name, y_name))
    if len(given) > 1:
        raise InputError("has both a polynomial and a table; keep one")
    with located("polynomial"):
        coefficients = frozen_array(given["polynomial"])
        if not 1 <= len(coefficients) <= _MAX_DEGREE + 1:
            raise InputError(f"has {len(coefficients)} coefficients; give 1 to {_MAX_DEGREE + 1}, the constant first")
    return Curve(None, frozen_array(poly.polytrim(coefficients)))


def _field(kind: str) -> tuple[PlainValidator, PlainSerializer, Form]:
    x_name, y_name = AXES[kind]

    def plain(curve: Curve) -> dict[str, Any]:
        if curve.x is None:
            return {"polynomial": to_list(curve.y)}
        return {x_name: to_list(curve.x), y_name: to_list(curve.y)}

    validator = PlainValidator(lambda given: _curve(given, x_name, y_name))
    return validator, PlainSerializer(plain, when_used="unless-none"), Form(kind)


LevelCurve = Annotated[Any, *_field("level_curve")]
AreaCurve = Annotated[Any, *_field("area_curve")]
TailwaterCurve = Annotated[Any, *_field("tailwater")]
