"""The array types of the kernels' signatures, and aligned work space."""

import ctypes
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Offsets: TypeAlias = NDArray[np.int32]
Record: TypeAlias = Any
"""One element of a structured array, which compiled code passes by reference."""

_CACHE_LINE = 64


def _aligned(new: Callable[[int], Floats], shape: tuple[int, ...]) -> Floats:
    size = math.prod(shape)
    buffer = new(size + _CACHE_LINE // 8)
    # `buffer.ctypes.data` is the same address, and takes three times as long to find.
    skip = -ctypes.addressof(ctypes.c_char.from_buffer(buffer.data)) % _CACHE_LINE // 8
    return buffer[skip : skip + size].reshape(shape)


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that vector loads do not straddle two."""
    return _aligned(np.zeros, shape)


def aligned_empty(*shape: int) -> Floats:
    """The same with any values, for an array that is written before it is read."""
    return _aligned(np.empty, shape)
