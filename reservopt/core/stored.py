"""Reading back what we stored. A model checks each field alone; this checks that they fit together.

That is done on loading only, and not by the models' validators, which also run in every solve.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from .model import Model, parse

Shape = tuple[int, ...]

_NEVER_NULL = frozenset(
    {"storage", "min_storage", "max_storage", "quantiles", "inflow", "outflow", "output_mw", "demand_mw", "evaluations"}
)
"""In other series, null stands for a value that is not known, such as the price of water that cannot be taken."""


def load_model(kind: type[Model], data: Any, check: Callable[[Any], None], fix: str) -> Any:
    """A model from the content of its file, once `check` has found no fault in it. `fix` ends the message."""
    try:
        found = parse(kind, data)
        for place, _, value in _leaves(found):
            if isinstance(value, float) and not math.isfinite(value):
                raise InputError(f"{place}should be a finite number, not {value}")
        check(found)
    except InputError as error:
        raise InputError(f"{error}\nis damaged; {fix}") from None
    return found


def _leaves(value: Any, place: str = "", fields: tuple[str, ...] = ()) -> Iterator[tuple[str, tuple[str, ...], Any]]:
    """Each number and array within a value: its place as a message begins, and the fields that lead to it."""
    if isinstance(value, Model):
        for name in type(value).model_fields:
            yield from _leaves(getattr(value, name), f"{place}{name}: ", (*fields, name))
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _leaves(item, f"{place}{key}: ", fields)
    elif isinstance(value, list | tuple):
        for number, item in enumerate(value, 1):
            yield from _leaves(item, f"{place.removesuffix(': ')} {number}: ", fields)
    elif isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind == "f"):
        yield place, fields, value


def _in_words(shape: Shape) -> str:
    return f"{' x '.join(map(str, shape))} values" if shape else "one number"


def check_shape(place: str, values: Any, shape: Shape) -> None:
    """Refuse values of another shape. `place` begins the message."""
    if values is None:
        raise InputError(f"{place}is missing")
    if np.shape(values) != shape:
        raise InputError(f"{place}has {_in_words(np.shape(values))}, not {_in_words(shape)}")


def check_series(record: Any, shapes: Mapping[str, Shape], otherwise: Shape | None = None) -> None:
    """Refuse an array within a record that lacks the shape of its field, or of the nearest field round it."""
    for place, fields, values in _leaves(record):
        if isinstance(values, np.ndarray):
            shape = next((shapes[name] for name in reversed(fields) if name in shapes), otherwise)
            if shape is not None:
                check_shape(place, values, shape)
            if np.isinf(values).any() or (fields[-1] in _NEVER_NULL and np.isnan(values).any()):
                raise InputError(f"{place}value {np.isfinite(values).argmin() + 1} should be a finite number")


def require(record: Model, *names: str, though: str = "") -> None:
    """Refuse a record in which one of these fields is null or empty. `though` says what calls for them."""
    for name in names:
        if (value := getattr(record, name)) is None or (isinstance(value, Mapping | list) and not value):
            raise InputError(f"{name}: is missing or empty" + f", though {though}" * bool(though))


def require_together(record: Model, *names: str) -> None:
    """Refuse a record that has some of these fields, and not all."""
    for given in (name for name in names if getattr(record, name) is not None):
        require(record, given)
        require(record, *names, though=f"{given} is there")


def check_names(place: str, found: Any, wanted: Any, of: str) -> None:
    """Refuse a mapping or a list that does not hold the same names as another, which is `of`."""
    for name in sorted(set(found) ^ set(wanted)):
        raise InputError(f"{place}: {name!r} is {'not in' if name in found else 'missing, but is in'} {of}")
