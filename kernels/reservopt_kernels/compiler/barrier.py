"""A barrier for threads that are inside compiled code, where Python's would cost more than the work between two."""

import ctypes
import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..arrays import Ints
from .calls import call_address
from .jit import helper, stay_out_of_line

_ARRIVALS, _GIVE_WAY = range(2)

_SPINS = 2000
"""Looks at the count before a thread offers its core to others, such as the one that it waits for."""


def new_barrier() -> Ints:
    """The count of all arrivals so far, and the address of the system's call that gives up a core."""
    if sys.platform == "win32":
        give_way = ctypes.windll.kernel32.SwitchToThread
    else:
        give_way = ctypes.CDLL(None).sched_yield
    return np.array([0, ctypes.cast(give_way, ctypes.c_void_p).value], np.int64)


@intrinsic
def add_atomically(_: Any, address: Any, amount: Any) -> Any:
    """Add to the count at an address, and return what it was. Earlier writes are visible to whoever sees that."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        return builder.atomic_rmw("add", builder.inttoptr(args[0], word.as_pointer()), args[1], "acq_rel")

    return types.int64(address, types.int64), lower


@intrinsic
def _arrived(_: Any, address: Any) -> Any:
    """The count at an address, read afresh."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(builder.inttoptr(args[0], ir.IntType(64).as_pointer()), "acquire", 8)

    return types.int64(address), lower


@helper
def wait_at(barrier: Ints, threads: int) -> None:
    """Return once each of this many threads has called as often as this one."""
    stay_out_of_line()
    count, looks = barrier[_ARRIVALS:].ctypes.data, 0
    everyone = (add_atomically(count, 1) // threads + 1) * threads
    while _arrived(count) < everyone:
        looks += 1
        if looks > _SPINS:
            call_address(barrier[_GIVE_WAY], ())
