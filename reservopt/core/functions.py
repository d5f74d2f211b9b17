"""A caller's function: its name, a fingerprint that is stored in place of its code, and the words for its faults."""

import dis
import functools
import hashlib
import inspect
import reprlib
import traceback
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from ..errors import InputError

_SHOWN_LINES = 4
"""Of Numba's report on what it cannot compile, which runs to dozens."""
_CHANGING_METHODS = ("append", "extend", "insert", "add", "update", "setdefault", "pop", "clear")


def _source_function(function: Any) -> Any:
    """The function under any `@njit` or `functools.partial`."""
    while isinstance(function, functools.partial) or hasattr(function, "py_func"):
        function = function.func if isinstance(function, functools.partial) else function.py_func
    return function


def name_of(function: Any) -> str:
    """What messages and tables call a function."""
    inner = _source_function(function)
    return str(getattr(inner, "__name__", type(inner).__name__)).strip("<>")


def check_callable(function: Any, role: str, parameters: tuple[str, ...]) -> None:
    """Refuse what cannot be called with these parameters."""
    form = f"a function of ({', '.join(parameters)})"
    if not callable(function):
        raise InputError(f"{role}: should be {form}, not {reprlib.repr(function)}")
    try:
        signature = inspect.signature(function)
    except ValueError:  # Some functions that are written in C do not say what they take.
        return
    try:
        signature.bind(*parameters)
    except TypeError:
        raise InputError(f"{role} {name_of(function)}: takes {signature}; it should be {form}") from None


def _all_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _all_code(constant)


def _changed_names(steps: list[dis.Instruction]) -> Iterator[Any]:
    """The outer names that some code assigns, or whose lists or dicts it changes, such as a count of its calls."""
    for step, *following in zip(steps, steps[1:], steps[2:], [*steps[3:], *steps[-1:]]):
        later = [item.opname for item in following]
        changes_item = later[1] == "STORE_SUBSCR" or later[1:] == ["COPY", "COPY"]
        changes_all = later[0] in ("LOAD_METHOD", "LOAD_ATTR") and following[0].argval in _CHANGING_METHODS
        if step.opname in ("STORE_GLOBAL", "STORE_DEREF") or (
            step.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and (changes_item or changes_all)
        ):
            yield step.argval


def _read_from_outside(function: FunctionType) -> Iterator[Any]:
    """The values of a function's defaults, and of the outer names that it reads and never changes."""
    steps = [step for code in _all_code(function.__code__) for step in dis.get_instructions(code)]
    assigned = set(_changed_names(steps))
    read = [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]
    known = {name: function.__globals__[name] for name in read if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        try:
            known[name] = cell.cell_contents
        except ValueError:  # The name has not been given a value yet.
            continue
    yield from (value for name, value in sorted(known.items()) if name not in assigned)
    yield function.__defaults__
    yield tuple(sorted((function.__kwdefaults__ or {}).items()))


def _content(value: Any, module: str | None, seen: set[int]) -> Iterator[bytes]:
    """What decides a function's answers, as far as that can be told. Objects of other classes are left out."""
    if isinstance(value, functools.partial):
        yield from _content((value.func, value.args, tuple(sorted(value.keywords.items()))), module, seen)
    elif isinstance(value, tuple):
        yield from (part for item in value for part in _content(item, module, seen))
    elif isinstance(value, list | dict) and id(value) not in seen:
        yield from _content(tuple(value.items() if isinstance(value, dict) else value), module, seen | {id(value)})
    elif isinstance(value, frozenset):
        yield str(sorted(map(repr, value))).encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield value.tobytes()
    elif value is None or isinstance(value, int | float | str | np.number):
        yield str(value).encode()
    elif isinstance(own := _source_function(value), FunctionType) and own.__module__ == module and id(own) not in seen:
        seen.add(id(own))
        # The source would not do: its file may have been edited since, and at a prompt there is none.
        for code in _all_code(own.__code__):
            yield code.co_code
            yield from _content((code.co_names, code.co_consts), None, seen)
        yield from _content(tuple(_read_from_outside(own)), module, seen)


def described(function: Any) -> dict[str, str]:
    """What a stored result or study says of a function: its full name, and a digest that changes if it is edited.

    The digest covers the bytecode, the helpers from the same module, and the plain values that these read.
    """
    inner = _source_function(function)
    named: Any
    if inspect.isroutine(inner):
        named, parts = inner, (function, getattr(inner, "__func__", None), getattr(inner, "__self__", None))
    else:
        named, parts = type(inner), (function, type(inner).__call__, inner)
    module, digest = getattr(named, "__module__", None), hashlib.sha256()
    attributes = tuple(sorted(getattr(parts[2], "__dict__", {}).items())) if not inspect.ismodule(parts[2]) else ()
    for part in _content((*parts[:2], attributes), module, set()):
        digest.update(hashlib.sha256(part).digest())
    return {"function": f"{module}.{named.__qualname__}", "function_sha256": digest.hexdigest()}


@functools.lru_cache(maxsize=32)
def _compiled_again(function: Any, digest: str) -> Any:
    from numba import jit

    return jit(locals=function.locals, **function.targetoptions | {"boundscheck": True})(function.py_func)


def as_called(function: Any) -> Any:
    """The function that we call for a caller's: itself, unless it is `@njit` and says nothing of `boundscheck`.

    Numba checks no index, so a wrong one would read a neighbouring array, such as the inflows to come. It also keeps
    the outer values of the first call, where `described` goes by today's. A copy with checks, made anew when those
    change, mends both. The original is never called, so nothing is compiled twice.
    """
    if not hasattr(function, "py_func") or getattr(function, "targetoptions", {}).get("boundscheck") is not None:
        return function
    return _compiled_again(function, described(function)["function_sha256"])


def failure(role: str, function: Callable[..., Any], error: Exception, when: str = "") -> InputError:
    """The error for what a caller's function raised, or for Numba's refusal to compile it."""
    who = f"{role} {name_of(function)}"
    if type(error).__module__.startswith("numba."):
        lines = [line.strip() for line in str(error).splitlines() if line.strip() and "mode pipeline" not in line]
        report = " ".join(lines[:_SHOWN_LINES]).replace("\x1b[1m", "").replace("\x1b[0m", "")
        return InputError(f"{who}: Numba cannot compile it ({report}); correct it, or remove @njit to run it as Python")
    code = getattr(_source_function(function), "__code__", None)
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f", in line {frame.lineno}" for frame in frames if code and frame.filename == code.co_filename]
    text = f": {error}" if str(error) else ""
    return InputError(f"{who}: raised {type(error).__name__}{text}{''.join(lines[-1:])}{when}; correct the function")
