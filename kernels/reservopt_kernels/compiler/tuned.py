"""Compiling through Numba's internals: kernels are kept on disk, and helpers are only ever linked into them.

Importing this module fails, or `check` does, on a Numba whose internals differ. `jit.py` then uses `plain.py`.
"""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.cpu import CPUTargetOptions
from numba.core.registry import CPUDispatcher

from .cache import NUMBA_IS_TESTED, KernelCache
from .linking import LinkOnlyCompiler
from .timing import off_the_clock

KEEPS_CODE = True

_RELIED_ON = (
    (CPUDispatcher, ("_compile_for_args", "typeof_pyval", "get_call_template")),
    (CompileResult, ("_rebuild", "_reduce")),
    (JITCodeLibrary, ("_optimize_final_module", "_finalize_final_module", "_finalize_dynamic_globals")),
    (CPUTargetOptions, ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper", "forceinline")),
)

# Each option is spelt out, because one that is left out is inherited from the caller.
_DEFAULTS = {"nopython": True, "forceinline": False, "no_cfunc_wrapper": True}


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """Pause Python's collector, which takes a tenth of a compile to look through objects that are all still in use."""
    with global_compiler_lock:
        was_on = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if was_on:
                gc.enable()


class _Kernel(CPUDispatcher):
    def _compile_for_args(self, *args: Any, **kws: Any) -> Any:
        with off_the_clock(), _without_collecting():
            return super()._compile_for_args(*args, **kws)

    def typeof_pyval(self, val: Any) -> Any:
        # Numba asks this only for a kind of argument that it has not met, and imports `numpy.ma` to answer.
        with off_the_clock():
            return super().typeof_pyval(val)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Without this, every distinct integer constant in a caller compiles the callee again.
        return super().get_call_template([_unliteral(a) for a in args], {k: _unliteral(a) for k, a in kws.items()})


class _Helper(_Kernel):
    def __call__(self, *args: Any, **kws: Any) -> NoReturn:
        raise TypeError(f"{self.py_func.__name__} has no machine code of its own; call it from a compiled function")


def _unliteral(kind: Any) -> Any:
    return getattr(kind, "literal_type", kind)


def entry_point(function: Callable[..., Any], options: dict[str, Any], *, allocates: bool) -> Any:
    """A function that Python can call, cached on disk."""
    options = _DEFAULTS | options | {"_nrt": allocates}
    dispatcher = _Kernel(function, locals={}, targetoptions=options, pipeline_class=Compiler)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def subroutine(function: Callable[..., Any], options: dict[str, Any], *, inlined: bool) -> Any:
    """A function that only compiled code can call."""
    options = _DEFAULTS | options | {"_nrt": False, "no_cpython_wrapper": True, "forceinline": inlined}
    return _Helper(function, locals={}, targetoptions=options, pipeline_class=LinkOnlyCompiler)


def _trial_subroutine(x: float) -> float:
    return x + 1.0


def _trial(x: float) -> float:
    return 2.0 * _compiled_trial_subroutine(x)


_compiled_trial_subroutine = subroutine(_trial_subroutine, {}, inlined=False)


def check() -> None:
    """Raise unless this Numba has every name that we rely on and, if it is new to us, compiles a trial rightly."""
    for owner, names in _RELIED_ON:
        for name in names:
            getattr(owner, name)
    if not NUMBA_IS_TESTED:
        # The first dispatcher stores the trial in the cache, and the second loads it.
        for _ in range(2):
            if entry_point(_trial, {}, allocates=False)(1.0) != 4.0:
                raise RuntimeError("the trial kernel gave a wrong value")
