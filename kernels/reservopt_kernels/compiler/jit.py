"""The decorators that compile a kernel, and the one place for compile options."""

import functools
from collections.abc import Callable
from types import ModuleType
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba import types
from numba.extending import intrinsic

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-add is the only fast-math licence: NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}


class JitDisabledError(RuntimeError):
    """A kernel was called while Numba's JIT is turned off."""


def _backend() -> ModuleType:
    if not numba.config.DISABLE_JIT:
        try:
            from . import tuned

            tuned.check()
            return tuned
        except Exception:  # There is no telling how a private interface will change.
            pass
    from . import plain

    return plain


backend = _backend()
"""The module `tuned`, or `plain` where Numba's internals are not as that expects."""

SOURCES: dict[Any, tuple[Any, bool]] = {}
"""For `one_lane.py`, for each function that cannot allocate: its Python, and whether it is inlined."""


def _recorded(compiled: Any, source: _Function, *, inlined: bool) -> _Function:
    SOURCES[compiled] = source, inlined
    return cast(_Function, compiled)


def _entry_point(function: _Function, *, allocates: bool) -> _Function:
    @functools.wraps(function)
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise JitDisabledError("reservopt's kernels exist only as compiled code; unset NUMBA_DISABLE_JIT")

    if numba.config.DISABLE_JIT:
        return cast(_Function, refuse)
    return cast(_Function, backend.entry_point(function, _OPTIONS | {"nogil": True}, allocates=allocates))


def kernel(function: _Function) -> _Function:
    """Compile an entry point: callable from Python, cached on disk, free of the GIL, and able to allocate."""
    return _entry_point(function, allocates=True)


def lean_kernel(function: _Function) -> _Function:
    """A `kernel` that allocates and returns no array, and so counts no references in its loops."""
    return _recorded(_entry_point(function, allocates=False), function, inlined=False)


def helper(function: _Function) -> _Function:
    """Compile a function that only other compiled code may call. It cannot allocate."""
    return _recorded(backend.subroutine(function, _OPTIONS, inlined=False), function, inlined=False)


def inline(function: _Function) -> _Function:
    """A `helper` that is always inlined into its callers."""
    return _recorded(backend.subroutine(function, _OPTIONS, inlined=True), function, inlined=True)


@intrinsic
def stay_out_of_line(_: Any) -> Any:
    """Called in a `helper`, keeps LLVM from copying it into each caller, which for a much-used one costs seconds."""
    return types.void(), lambda context, builder, signature, args: builder.function.attributes.add("noinline")
