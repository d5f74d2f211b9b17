"""Compile a function that is written for `Lanes` a second time, for plain numbers.

A lone particle fills one lane but pays for all of them, and for as many look-ups in each table. `one_lane` copies a
function and all that it calls, with WIDTH 1 and the names of `lanes.py` bound to the scalar forms below. So the model
is still written once. A new name in `lanes.py` needs its form here, under the same name.
"""

import functools
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from ..arrays import Floats, Offsets
from . import lanes
from .jit import SOURCES, helper, inline

_PACKAGE = __name__.partition(".")[0]
_SCALAR_FORMS: dict[Any, Any] = {}


def _scalar(function: Callable[..., Any]) -> Any:
    _SCALAR_FORMS[getattr(lanes, function.__name__)] = compiled = inline(function)
    return compiled


@_scalar
def splat(value: float) -> float:
    return np.float64(value)


@_scalar
def ramp() -> float:
    return 0.0


@_scalar
def where(mask: bool, a: float, b: float) -> float:
    return np.float64(a if mask else b)


@_scalar
def shift(x: float, last: float) -> float:
    return np.float64(last)


@_scalar
def vmin(a: float, b: float) -> float:
    return np.float64(a if a < b else b)


@_scalar
def vmax(a: float, b: float) -> float:
    return np.float64(a if a > b else b)


@_scalar
def clamp(x: float, low: float, high: float) -> float:
    return np.float64(vmin(vmax(x, low), high))


@_scalar
def vsqrt(x: float) -> float:
    return np.float64(np.sqrt(x))


@_scalar
def vfloor(x: float) -> float:
    return np.float64(np.floor(x))


@_scalar
def lane(x: float, index: int) -> float:
    return x


@_scalar
def load(array: Floats, index: Any) -> float:
    return np.float64(array[index])


@_scalar
def store(array: Floats, index: Any, x: float) -> None:
    array[index] = x


@_scalar
def load_part(array: Floats, index: Any, count: int) -> float:
    return np.float64(array[index])


@_scalar
def store_part(array: Floats, index: Any, count: int, x: float) -> None:
    array[index] = x


@_scalar
def gather(array: Floats, index: Any, offset: float) -> float:
    return np.float64(lanes.element(array, index, np.int64(offset)))


@_scalar
def gather_four(array: Floats, index: Any, offset: float, stride: int) -> tuple[float, float, float, float]:
    at, element = np.int64(offset) * stride, lanes.element
    first, second = element(array, index, at), element(array, index, at + 1)
    return first, second, element(array, index, at + 2), element(array, index, at + 3)


@_scalar
def gather_listed(array: Floats, index: Any, offsets: Offsets, at: int) -> float:
    return np.float64(lanes.element(array, index, offsets[at]))


@inline
def _itself(x: Any) -> Any:
    return x


_SCALAR_FORMS |= dict.fromkeys((lanes.total, lanes.lowest, lanes.highest, lanes.some), _itself)


def _narrowed(name: str, value: Any) -> Any:
    """What a global stands for in the copy."""
    if name == "WIDTH":
        return 1
    if isinstance(value, ModuleType) and value.__name__.partition(".")[0] == _PACKAGE:
        return _narrowed_module(value)
    if not callable(value):
        return value
    return one_lane(value) if value in SOURCES else _SCALAR_FORMS.get(value, value)


@functools.cache
def _narrowed_module(module: ModuleType) -> ModuleType:
    copy = ModuleType(f"{module.__name__}.one_lane")
    vars(copy)["__getattr__"] = lambda name: _narrowed(name, getattr(module, name))
    return copy


@functools.cache
def one_lane(compiled: Callable[..., Any]) -> Any:
    """A helper that does for one particle what this helper or lean kernel does for WIDTH."""
    source, inlined = SOURCES[compiled]
    known = source.__globals__
    names = known | {name: _narrowed(name, known[name]) for name in source.__code__.co_names if name in known}
    copy = FunctionType(source.__code__, names, source.__name__, source.__defaults__, source.__closure__)
    # Symbols are made of this name, and two cached kernels that are linked together must not mix up the two forms.
    copy.__qualname__ = f"{source.__qualname__}.one_lane"
    return inline(copy) if inlined else helper(copy)
