"""The types of the fields of cases and settings: numbers, names and arrays, each checked with a readable error."""

import functools
import math
import numbers
import reprlib
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
)

from ..errors import InputError, choose
from . import limits
from .frozen import read_only
from .quick import some

Floats = NDArray[np.float64]

FORMAT = 1
"""The format number of case files and results."""


@dataclass(frozen=True)
class Form:
    """Marks a field that has its own validator with the name under which `schema.py` describes what a file gives."""

    name: str
    choices: tuple[str, ...] = ()


def as_number(value: Any) -> float:
    """A finite number. Text and booleans are refused, not converted."""
    if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):
        hint = "; remove the quotes" if isinstance(value, str) else ""
        raise InputError(f"should be a number, not {reprlib.repr(value)}{hint}")
    if not abs(value) <= limits.MAGNITUDE:  # type: ignore[operator]
        raise InputError(
            f"should be a finite number below {limits.MAGNITUDE:g}, not {reprlib.repr(value)}; "
            "for no limit, leave the key out"
        )
    return float(value)


def _as_integer(value: Any) -> int:
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise InputError(f"should be a whole number, not {reprlib.repr(value)}")
    return int(value)


def as_array(values: Any, dimensions: int = 1) -> Floats:
    """A private, C-ordered float64 copy of any list, array or pandas object that holds finite numbers."""
    kind = "a list of numbers" if dimensions == 1 else "a list of rows of numbers, all of one length"
    # Asked in this order, since `np.ma` is imported on first use.
    if hasattr(values, "mask") and isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise InputError("has masked values; fill them first")
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        raise InputError(f"should be {kind}") from None
    if array.ndim != dimensions:
        raise InputError(f"should be {kind}, not {reprlib.repr(values)}")
    if array.dtype.kind not in "fiu" or isinstance(values, list | tuple):
        for index, value in enumerate(np.asarray(values, dtype=object).flat):
            if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):
                raise InputError(f"value {index + 1} should be a number, not {reprlib.repr(value)}")
    try:
        array = np.array(array, dtype=np.float64, order="C")
    except OverflowError:
        raise InputError(f"should hold numbers below {limits.MAGNITUDE:g}") from None
    if some(bad := ~(np.abs(array) <= limits.MAGNITUDE)):
        first = bad.argmax()
        raise InputError(f"value {first + 1} is {array.flat[first]}; every value must be a finite number")
    return array


def frozen_array(values: Any, dimensions: int = 1) -> Floats:
    """`as_array`, read-only."""
    return read_only(as_array(values, dimensions))


def to_list(array: Floats) -> list[Any]:
    """An array as strict JSON holds it: null for what is not finite."""
    finite = np.isfinite(array)
    return (array if finite.all() else np.where(finite, array, np.array(None))).tolist()


def one_of(what: str, *names: str) -> BeforeValidator:
    """A field that takes one of some names, in any letter case."""
    return BeforeValidator(functools.partial(choose, known=names, what=what))


def _not_blank(name: str) -> str:
    if not name.strip():
        raise InputError("should not be empty")
    return name


def _known_format(number: int) -> int:
    if number != FORMAT:
        raise InputError(f"this version reads format {FORMAT}, not {number}; upgrade reservopt or correct it")
    return number


def finite_or_none(value: float | None) -> float | None:
    """A number as strict JSON holds it."""
    return float(value) if value is not None and math.isfinite(value) else None


Number = Annotated[float, BeforeValidator(as_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(as_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(as_number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(as_number)]
Whole = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_as_integer)]
Count = Annotated[int, Field(ge=1, lt=2**63), BeforeValidator(_as_integer)]
Name = Annotated[str, AfterValidator(_not_blank)]
Format = Annotated[int, BeforeValidator(_as_integer), AfterValidator(_known_format)]
Vector = Annotated[Any, PlainValidator(lambda values: frozen_array(values)), PlainSerializer(to_list), Form("numbers")]
"""Given as anything array-like; held as a read-only float64 array."""
