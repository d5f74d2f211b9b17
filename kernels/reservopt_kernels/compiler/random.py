"""Counter-based random numbers: a draw is a pure function of a key and a counter, so there is no state.

The function is SplitMix64's output mix (Steele, Lea and Flood 2014) of `key + counter * GAMMA`. Its two
32-bit halves give two uniform numbers in [0, 1).

AVX2 has no 64-bit product, so that mix would be a third of a swarm's move, which draws for every variable of every
particle. The moves mix each half by itself, with the 32-bit constants that Wellons's Hash Prospector found. Such a
stream repeats after 2**31 counters, and every iteration has a key of its own.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .lanes import INTEGERS, LANE_NUMBERS, OFFSETS, VECTOR, WIDTH, address, broadcast, lanes_type

_GAMMA = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_WORD_GAMMA = 0x9E3779B9
_WORD_ROUNDS = ((16, 0x21F0AAAD), (15, 0x735A2D97))
_ONE = 0x3FF0000000000000
_WORDS = ir.VectorType(ir.IntType(32), 2 * WIDTH)


def _constant(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * kind.count if isinstance(kind, ir.VectorType) else value)


def _round(builder: Any, z: Any, shift: int, factor: int) -> Any:
    return builder.mul(builder.xor(z, builder.lshr(z, _constant(z.type, shift))), _constant(z.type, factor))


def _mix(builder: Any, z: Any) -> Any:
    for shift, factor in _ROUNDS:
        z = _round(builder, z, shift, factor)
    return builder.xor(z, builder.lshr(z, _constant(z.type, 31)))


def _state(builder: Any, key: Any, counter: Any) -> Any:
    return builder.add(key, builder.mul(counter, _constant(key.type, _GAMMA)))


def _lane_bits(builder: Any, key: Any, counter: Any) -> Any:
    strides = builder.mul(LANE_NUMBERS, _constant(INTEGERS, _GAMMA))
    return _mix(builder, builder.add(broadcast(builder, _state(builder, key, counter)), strides))


def _quick_bits(builder: Any, key: Any, counter: Any) -> Any:
    """As `_lane_bits`, word by word. The key's low half goes in before the first round, and its high half after it.

    The key is mixed first, since one round would not part two seeds that differ in a few bits of the high half.
    """
    word, key = _WORDS.element, _mix(builder, key)
    first = builder.add(key, builder.mul(counter, _constant(key.type, 2 * _WORD_GAMMA)))
    strides = ir.Constant(_WORDS, [k * _WORD_GAMMA % 2**32 for k in range(_WORDS.count)])
    z = builder.add(broadcast(builder, builder.trunc(first, word), _WORDS.count), strides)
    high = broadcast(builder, builder.trunc(builder.lshr(key, key.type(32)), word), _WORDS.count)
    z = _round(builder, builder.xor(_round(builder, z, *_WORD_ROUNDS[0]), high), *_WORD_ROUNDS[1])
    return builder.bitcast(builder.xor(z, builder.lshr(z, _constant(_WORDS, 15))), INTEGERS)


def _halves(builder: Any, bits: Any, real: Any) -> list[Any]:
    """Each half becomes the top of the mantissa of a number in [1, 2), which needs no conversion."""
    kind = bits.type
    moved = builder.lshr(bits, _constant(kind, 12)), builder.shl(bits, _constant(kind, 20))
    mantissas = (builder.and_(half, _constant(kind, 0xFFFFFFFF << 20)) for half in moved)
    numbers = (builder.bitcast(builder.or_(half, _constant(kind, _ONE)), real) for half in mantissas)
    return [builder.fsub(number, _constant(real, 1.0)) for number in numbers]


@intrinsic
def subkey(_: Any, key: Any, counter: Any) -> Any:
    """The key of an independent stream."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        scrambled = _mix(builder, _state(builder, args[0], _constant(args[0].type, 1)))
        return _mix(builder, _state(builder, scrambled, args[1]))

    return types.int64(types.int64, types.int64), lower


@intrinsic
def uniform_pair(_: Any, key: Any, counter: Any) -> Any:
    """Two uniform numbers."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pair = _halves(builder, _mix(builder, _state(builder, *args)), ir.DoubleType())
        return context.make_tuple(builder, signature.return_type, pair)

    return types.UniTuple(types.float64, 2)(types.int64, types.int64), lower


def _two_lanes(bits: Callable[..., Any]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_tuple(builder, signature.return_type, _halves(builder, bits(builder, *args), VECTOR))

    return types.UniTuple(lanes_type, 2)(types.int64, types.int64), lower


@intrinsic
def uniform_lanes(_: Any, key: Any, counter: Any) -> Any:
    """`uniform_pair` for WIDTH consecutive counters, as two Lanes."""
    return _two_lanes(_lane_bits)


@intrinsic
def quick_lanes(_: Any, key: Any, counter: Any) -> Any:
    """Two uniform numbers for each of WIDTH consecutive counters, from the 32-bit mix."""
    return _two_lanes(_quick_bits)


def _below(builder: Any, bits: Any, limit: Any) -> Any:
    """floor(U * limit) for the two halves of each draw in turn: the top word of a product of two words."""
    word, low = _constant(INTEGERS, 32), _constant(INTEGERS, 0xFFFFFFFF)
    factor = builder.and_(broadcast(builder, limit), low)
    first = builder.lshr(builder.mul(builder.lshr(bits, word), factor), word)
    second = builder.mul(builder.and_(bits, low), factor)
    first, second = (builder.bitcast(products, _WORDS) for products in (first, second))
    places = [k + k % 2 * _WORDS.count for k in range(_WORDS.count)]  # The words are little-endian.
    return builder.shuffle_vector(first, second, ir.Constant(_WORDS, places))


@intrinsic
def draw_other_rows(_: Any, key: Any, counter: Any, shape: Any, own: Any, last: Any, offsets: Any, at: Any) -> Any:
    """For 2 * WIDTH columns of a matrix from `at` on, draw any row but `own`, and write where that element lies.

    Two columns share each counter. Columns beyond `last` stand for that one. `offsets` is of int32: in whole words, the
    lot costs half of what `quick_lanes` and `gather` would spend on the same draws.
    """

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        rows, columns = cgutils.unpack_tuple(builder, args[2])
        stride, own, last, at = (
            broadcast(builder, builder.trunc(value, _WORDS.element), _WORDS.count)
            for value in (columns, args[3], args[4], args[6])
        )
        row = _below(builder, _quick_bits(builder, *args[:2]), builder.sub(rows, rows.type(1)))
        row = builder.add(row, builder.zext(builder.icmp_signed(">=", row, own), _WORDS))
        column = builder.add(at, ir.Constant(_WORDS, list(range(_WORDS.count))))
        column = builder.select(builder.icmp_signed("<", column, last), column, last)
        start = address(context, builder, signature.args[5:], args[5:], rows.type(_WORDS.count))
        found = builder.add(builder.mul(row, stride), column)
        builder.store(found, builder.bitcast(start, _WORDS.as_pointer()), align=4)

    whole = types.int64
    signature = types.void(whole, whole, types.UniTuple(whole, 2), whole, whole, offsets, whole)
    return (signature, lower) if offsets == OFFSETS else None
