"""Calls that Numba has no syntax for: by the class of an argument, and to a C function at an address.

A kernel that takes a function as an argument cannot be cached. These two are the ways round that.
"""

from collections.abc import Callable, Mapping
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def resolve_call(typing: Any, function: Any, kinds: tuple[Any, ...]) -> tuple[Any, Any]:
    """The Numba type of a compiled function, and its signature for arguments of these types."""
    typing.refresh()  # The function may be newer than this compilation.
    target = typing.resolve_value_type(function)
    return target, target.get_call_type(typing, kinds, {})


def call_by_class(functions: Mapping[type, Callable[..., Any]], adapt: Callable[[Any], Any] = lambda f: f) -> Any:
    """A compiled function of four arguments that calls the one in `functions` for the first's NamedTuple class.

    That function first goes through `adapt`.
    """

    @intrinsic
    def call(typing: Any, chooser: Any, second: Any, third: Any, fourth: Any) -> Any:
        function = adapt(functions[chooser.instance_class])
        target, signature = resolve_call(typing, function, (chooser, second, third, fourth))
        return signature, lambda context, builder, _, args: context.get_function(target, signature)(builder, args)

    return call


@intrinsic
def call_address(_: Any, address: Any, arguments: Any) -> Any:
    """Call a C function that takes a tuple's 64-bit integers or addresses, and returns one."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        function = builder.inttoptr(args[0], ir.FunctionType(word, [word] * len(arguments)).as_pointer())
        return builder.call(function, [builder.extract_value(args[1], k) for k in range(len(arguments))])

    return types.int64(address, arguments), lower


@intrinsic
def read_only(_: Any, array: Any) -> Any:
    """The same array with a type that cannot be written, to hand to a caller's function."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, signature.return_type, args[0])
        return args[0]

    return array.copy(readonly=True)(array), lower
