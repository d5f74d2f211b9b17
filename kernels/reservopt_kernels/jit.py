"""The one place for compile options, and the clock that leaves compiling out of reported times."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba import types
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic
from numpy.typing import NDArray

from .cache import KernelCache
from .linking import LinkOnlyCompiler

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Record: TypeAlias = Any
"""One element of a structured array, which compiled code passes by reference."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-add is the only fast-math licence: NaN and infinity keep their meaning.
# Each option is spelt out, because one that is left out is inherited from the caller.
_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "forceinline": False,
    "no_cfunc_wrapper": True,
}

on_compile: ContextVar[Callable[[], None] | None] = ContextVar("on_compile", default=None)
"""Called before a kernel is compiled, not before it is loaded."""


class _Setup(threading.local):
    seconds = 0.0


_setup = _Setup()


def clock() -> float:
    """A monotonic time in seconds that stands still while this thread compiles or loads code."""
    return time.perf_counter() - _setup.seconds


@contextlib.contextmanager
def off_the_clock() -> Iterator[None]:
    """Stop `clock` for one-time work, such as a heavy import."""
    before, start = _setup.seconds, time.perf_counter()
    try:
        yield
    finally:
        _setup.seconds = before + time.perf_counter() - start


class _AnnouncingCache(KernelCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = super().load_overload(sig, target_context)
        if found is None and (notify := on_compile.get()) is not None:
            notify()
        return found


class _Kernel(CPUDispatcher):
    def _compile_for_args(self, *args: Any, **kws: Any) -> Any:
        with off_the_clock():
            return super()._compile_for_args(*args, **kws)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Without this, every distinct integer constant in a caller compiles the callee again.
        return super().get_call_template([_plain(a) for a in args], {k: _plain(a) for k, a in kws.items()})


def _plain(kind: Any) -> Any:
    return getattr(kind, "literal_type", kind)


def _compile(function: _Function, *, cached: bool, **options: Any) -> _Function:
    pipeline = Compiler if cached else LinkOnlyCompiler
    dispatcher = _Kernel(function, locals={}, targetoptions=_OPTIONS | options, pipeline_class=pipeline)
    if cached:
        dispatcher._cache = _AnnouncingCache(function)
    return cast(_Function, dispatcher)


def kernel(function: _Function) -> _Function:
    """Compile an entry point: callable from Python, cached on disk, free of the GIL, and able to allocate."""
    return _compile(function, cached=True, nogil=True, _nrt=True)


def lean_kernel(function: _Function) -> _Function:
    """A `kernel` that allocates and returns no array, and so counts no references in its loops."""
    return _compile(function, cached=True, nogil=True, _nrt=False)


def helper(function: _Function) -> _Function:
    """Compile a function that only other compiled code may call. It cannot allocate."""
    return _compile(function, cached=False, no_cpython_wrapper=True, _nrt=False)


def inline(function: _Function) -> _Function:
    """A `helper` that is always inlined into its callers."""
    return _compile(function, cached=False, no_cpython_wrapper=True, _nrt=False, forceinline=True)


@intrinsic
def stay_out_of_line(_: Any) -> Any:
    """Called in a `helper`, keeps LLVM from copying it into each caller, which for a much-used one costs seconds."""
    return types.void(), lambda context, builder, signature, args: builder.function.attributes.add("noinline")


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that vector loads do not straddle two."""
    size = int(np.prod(shape))
    buffer = np.zeros(size + 8)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + size].reshape(shape)
