"""A compiled function together with its first argument, as one array of words.

Every such *closure* has the same Numba type, whatever it holds. So a kernel that calls one is compiled once, and not
for each kind of function, and can still be cached. The price is one indirect call.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..arrays import Ints
from .calls import resolve_call

_WORDS = 512
"""A closure holds the address of its code, and then its first argument as compiled code lays that out."""
_WORDS_AT = types.CPointer(types.int64)


class _Memory(bytearray):
    """The words of a closure. They point into the arrays of `held`, which must live as long."""

    held: Any


def new_closure(held: Any) -> Ints:
    """An empty closure, for a kernel to fill with `held`."""
    memory = _Memory(8 * _WORDS)
    memory.held = held
    return np.ndarray(_WORDS, np.int64, memory)


def held_by(value: Any) -> Any:
    """The first argument that a closure holds; None for any other value."""
    memory = getattr(value, "base", None)
    return memory.held if isinstance(memory, _Memory) else None


def _borrowed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The value with no count of references in its arrays, since those end with the call that fills the closure."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo, array.parent = (cgutils.get_null_value(field.type) for field in (array.meminfo, array.parent))
        return array._getvalue()
    for k, part in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
        value = builder.insert_value(value, _borrowed(context, builder, part, builder.extract_value(value, k)), k)
    return value


def _held_at(context: Any, builder: Any, words: Any, kind: Any) -> Any:
    return builder.bitcast(cgutils.gep(builder, words, 1), context.get_data_type(kind).as_pointer())


def closure_maker(functions: Mapping[type, Callable[..., Any]], others: Callable[[], tuple[Any, ...]]) -> Any:
    """A compiled `close(first, closure)`, which fills a closure with the function for the first's NamedTuple class.

    That function returns a bool, and `others` gives the Numba types of its other arguments.
    """

    @intrinsic
    def close(typing: Any, first: Any, closure: Any) -> Any:
        target, inner = resolve_call(typing, functions[first.instance_class], (first, *others()))
        outer = (_WORDS_AT, *others())

        def emit_entry(context: Any, module: Any) -> Any:
            convention, model = context.call_conv, context.data_model_manager[first]
            entry = ir.Function(
                module, convention.get_function_type(types.boolean, outer), module.get_unique_name("in")
            )
            entry.linkage, builder = "internal", ir.IRBuilder(entry.append_basic_block())
            words, *rest = convention.decode_arguments(builder, outer, entry)
            held = model.load_from_data_pointer(builder, _held_at(context, builder, words, first))
            answer = context.get_function(target, inner)(builder, (held, *rest))
            convention.return_value(builder, context.get_return_value(builder, types.boolean, answer))
            return entry

        def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
            if context.get_abi_sizeof(context.get_data_type(first)) > 8 * (_WORDS - 1):
                raise TypeError(f"{first.instance_class.__name__} is too large for a closure; raise _WORDS")
            words = context.make_array(closure)(context, builder, args[1]).data
            builder.store(builder.ptrtoint(emit_entry(context, builder.module), words.type.pointee), words)
            held = context.data_model_manager[first].as_data(builder, _borrowed(context, builder, first, args[0]))
            builder.store(held, _held_at(context, builder, words, first))

        return types.void(first, closure), lower

    return close


def closure_caller(others: Callable[[], tuple[Any, ...]]) -> Any:
    """A compiled `call(closure, a, b, c)` for the closures that were made with the same `others`."""

    @intrinsic
    def call(_: Any, closure: Any, second: Any, third: Any, fourth: Any) -> Any:
        outer = (_WORDS_AT, *others())

        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            convention, words = context.call_conv, context.make_array(closure)(context, builder, args[0]).data
            entry = builder.inttoptr(
                builder.load(words), convention.get_function_type(types.boolean, outer).as_pointer()
            )
            status, answer = convention.call_function(builder, entry, types.boolean, outer, (words, *args[1:]))
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return answer

        return types.boolean(closure, *others()), lower

    return call
