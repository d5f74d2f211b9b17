"""The share of its time that a call spends in compiled kernels, measured without knowing which kernels it calls."""

import contextlib
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from numba.extending import is_jitted

_PACKAGES = ("reservopt", "reservopt_kernels")


class _Stopwatch:
    """The sum of the times of the calls that it wraps."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def wrap(self, kernel: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any, **keywords: Any) -> Any:
            started = time.perf_counter()
            value = kernel(*arguments, **keywords)
            self.seconds += time.perf_counter() - started
            return value

        return timed


@contextlib.contextmanager
def _wrapped(stopwatch: _Stopwatch) -> Iterator[None]:
    """Put a timer in the place of every Numba dispatcher in the modules of our packages."""
    modules = [module for name, module in list(sys.modules.items()) if name.partition(".")[0] in _PACKAGES]
    found = [(module, name, value) for module in modules for name, value in vars(module).items() if is_jitted(value)]
    for module, name, kernel in found:
        setattr(module, name, stopwatch.wrap(kernel))
    try:
        yield
    finally:
        for module, name, kernel in found:
            setattr(module, name, kernel)


def kernel_share(call: Callable[[], Any], rounds: int) -> float:
    """The median share of a call's time that it spends inside kernels.

    The call must be warm, since Numba cannot compile a function whose callees are wrapped. A kernel's time includes
    Numba's unpacking of its arguments. The timers' own cost counts as Python's, and so does a kernel that is held
    anywhere but in a module's namespace.
    """
    shares = []
    with _wrapped(stopwatch := _Stopwatch()):
        for _ in range(rounds):
            stopwatch.seconds, started = 0.0, time.perf_counter()
            call()
            shares.append(stopwatch.seconds / (time.perf_counter() - started))
    return statistics.median(shares)
