"""`Lanes`: WIDTH float64 values that compiled code treats as one number.

The kernels evaluate curves of any degree or length inside their innermost loop, which stops LLVM from
vectorising it. So they say what a vector is: one lane for each particle or grid node. LLVM maps the
type to whatever registers the processor has.

Lanes support + - * /, unary minus, abs and comparisons, also against scalars. A comparison gives a
`Mask`, which supports & | ~. These names work in compiled code only.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16

Lanes: TypeAlias = Any
Mask: TypeAlias = Any

_I32, _I64, _F64 = ir.IntType(32), ir.IntType(64), ir.DoubleType()
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(_I64, WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
LANE_NUMBERS = ir.Constant(INTEGERS, list(range(WIDTH)))
OFFSETS = types.Array(types.int32, 1, "C")


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


lanes_type, _mask_type = _LanesType("Lanes"), _MaskType("Mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def broadcast(builder: Any, value: Any, count: int = WIDTH) -> Any:
    """Emit a vector with an LLVM scalar in every lane."""
    empty = ir.Constant(ir.VectorType(value.type, count), ir.Undefined)
    first = builder.insert_element(empty, value, _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_I32, count), None))


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind in (lanes_type, _mask_type):
        return value
    return broadcast(builder, context.cast(builder, value, kind, types.float64))


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *(_widen(context, builder, *pair) for pair in zip(args, signature.args)))

    return lower


def _binary(function: Any, operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        fits = all(kind == operand or isinstance(kind, (types.Float, types.Integer)) for kind in (a, b))
        return result if fits and operand in (a, b) else None

    type_callable(function)(lambda context: typer)
    own = type(operand)
    for pair in ((own, own), (own, types.Number), (types.Number, own)):
        lower_builtin(function, *pair)(_lowering(emit))


def _unary(function: Any, operand: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda a: operand if a == operand else None)
    lower_builtin(function, type(operand))(_lowering(emit))


def _register_operators() -> None:
    for name, opcode in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            _binary(
                function,
                lanes_type,
                lanes_type,
                lambda builder, a, b, opcode=opcode: getattr(builder, opcode)(a, b, flags=("contract",)),
            )
    for name, sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
        _binary(
            getattr(operator, name),
            lanes_type,
            _mask_type,
            lambda builder, a, b, sign=sign: builder.fcmp_ordered(sign, a, b),
        )
    _binary(operator.and_, _mask_type, _mask_type, lambda builder, a, b: builder.and_(a, b))
    _binary(operator.or_, _mask_type, _mask_type, lambda builder, a, b: builder.or_(a, b))
    _unary(operator.invert, _mask_type, lambda builder, a: builder.not_(a))
    _unary(operator.neg, lanes_type, lambda builder, a: builder.fneg(a))
    _unary(abs, lanes_type, lambda builder, a: _call(builder, f"llvm.fabs.v{WIDTH}f64", VECTOR, a))


_register_operators()


def _pick(builder: Any, sign: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _fold(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    """Reduce by halves: a fixed order, so sums are reproducible."""
    size = WIDTH
    while size > 1:
        size //= 2
        halves = (ir.Constant(ir.VectorType(_I32, size), list(range(s, s + size))) for s in (0, size))
        vector = combine(*(builder.shuffle_vector(vector, vector, half) for half in halves))
    return builder.extract_element(vector, _I32(0))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A scalar in every lane."""
    return lanes_type(value), _lowering(lambda builder, a: a)


@intrinsic
def ramp(_: Any) -> Any:
    """0, 1, ..., WIDTH - 1."""
    return lanes_type(), _lowering(lambda builder: builder.sitofp(LANE_NUMBERS, VECTOR))


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes of the mask and `b` elsewhere."""
    return lanes_type(mask, a, b), _lowering(lambda builder, *args: builder.select(*args))


@intrinsic
def shift(_: Any, x: Any, last: Any) -> Any:
    """Each lane takes the next one's value, and the last lane takes `last`."""
    places = ir.Constant(ir.VectorType(_I32, WIDTH), list(range(1, WIDTH + 1)))
    return lanes_type(x, last), _lowering(lambda builder, x, last: builder.shuffle_vector(x, last, places))


@intrinsic
def vmin(_: Any, a: Any, b: Any) -> Any:
    """The smaller in each lane; `b` where either is NaN."""
    return lanes_type(a, b), _lowering(lambda builder, a, b: _pick(builder, "<", a, b))


@intrinsic
def vmax(_: Any, a: Any, b: Any) -> Any:
    """The larger in each lane; `b` where either is NaN."""
    return lanes_type(a, b), _lowering(lambda builder, a, b: _pick(builder, ">", a, b))


@intrinsic
def clamp(_: Any, x: Any, low: Any, high: Any) -> Any:
    """`x` held between two limits. `high` wins where they cross, and NaN becomes `low`."""
    return lanes_type(x, low, high), _lowering(
        lambda builder, x, low, high: _pick(builder, "<", _pick(builder, ">", x, low), high)
    )


@intrinsic
def vsqrt(_: Any, x: Any) -> Any:
    """The square root of each lane."""
    return lanes_type(x), _lowering(lambda builder, x: _call(builder, f"llvm.sqrt.v{WIDTH}f64", VECTOR, x))


@intrinsic
def vfloor(_: Any, x: Any) -> Any:
    """Each lane rounded down."""
    return lanes_type(x), _lowering(lambda builder, x: _call(builder, f"llvm.floor.v{WIDTH}f64", VECTOR, x))


@intrinsic
def total(_: Any, x: Any) -> Any:
    """The sum of the lanes."""
    return types.float64(x), _lowering(lambda builder, x: _fold(builder, x, builder.fadd))


@intrinsic
def lowest(_: Any, x: Any) -> Any:
    """The smallest lane."""
    return types.float64(x), _lowering(lambda b, x: _fold(b, x, lambda p, q: _pick(b, "<", p, q)))


@intrinsic
def highest(_: Any, x: Any) -> Any:
    """The largest lane."""
    return types.float64(x), _lowering(lambda b, x: _fold(b, x, lambda p, q: _pick(b, ">", p, q)))


@intrinsic
def some(_: Any, mask: Any) -> Any:
    """Whether any lane of a mask is set."""
    word = ir.IntType(WIDTH)
    return types.boolean(mask), _lowering(lambda b, m: b.icmp_unsigned("!=", b.bitcast(m, word), word(0)))


@intrinsic
def lane(_: Any, x: Any, index: Any) -> Any:
    """The value in one lane."""
    return types.float64(x, types.int64), lambda context, builder, signature, args: builder.extract_element(*args)


def address(context: Any, builder: Any, kinds: Any, args: Any, count: Any) -> Any:
    """Point at `array[index]`, the first two arguments, checking `count` elements if bounds checks are on."""
    kind, index_kind = kinds[:2]
    array = context.make_array(kind)(context, builder, args[0])
    if isinstance(index_kind, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, args[1]), index_kind))
    else:
        pairs = [(args[1], index_kind)]
    index = [context.cast(builder, value, its_kind, types.int64) for value, its_kind in pairs]
    if context.enable_boundscheck:
        last = builder.add(index[-1], builder.sub(count, _I64(1)))
        cgutils.do_boundscheck(context, builder, last, cgutils.unpack_tuple(builder, array.shape)[-1])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index, boundscheck=context.enable_boundscheck)
    return builder.bitcast(pointer, VECTOR.as_pointer())


def _addressable(array: Any, index: Any) -> bool:
    indices = len(index) if isinstance(index, types.BaseTuple) else 1
    return bool(array.layout == "C" and array.dtype == types.float64 and array.ndim == indices)


def _first(builder: Any, count: Any) -> Any:
    return builder.icmp_signed("<", LANE_NUMBERS, broadcast(builder, count))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """WIDTH values along the last axis of a C-ordered array, from `array[index]` on."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, signature.args, args, _I64(WIDTH)), align=8, typ=VECTOR)

    return (lanes_type(array, index), lower) if _addressable(array, index) else None


@intrinsic
def store(_: Any, array: Any, index: Any, x: Any) -> Any:
    """Write WIDTH values along the last axis, from `array[index]` on."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], address(context, builder, signature.args, args, _I64(WIDTH)), align=8)

    return (types.void(array, index, lanes_type), lower) if _addressable(array, index) else None


@intrinsic
def load_part(_: Any, array: Any, index: Any, count: Any) -> Any:
    """`load` of the first `count` lanes, 1 to WIDTH. The rest repeat lane 0, so they hold sane values."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = address(context, builder, signature.args, args, args[2])
        result = cgutils.alloca_once(builder, VECTOR)
        with builder.if_else(builder.icmp_signed("==", args[2], _I64(WIDTH))) as (whole, part):
            with whole:
                builder.store(builder.load(pointer, align=8, typ=VECTOR), result)
            with part:
                scalar = builder.bitcast(pointer, ir.DoubleType().as_pointer())
                rest = broadcast(builder, builder.load(scalar, typ=ir.DoubleType()))
                name, mask = f"llvm.masked.load.v{WIDTH}f64.p0", _first(builder, args[2])
                builder.store(_call(builder, name, VECTOR, pointer, _I32(8), mask, rest), result)
        return builder.load(result, typ=VECTOR)

    return (lanes_type(array, index, types.int64), lower) if _addressable(array, index) else None


@intrinsic
def store_part(_: Any, array: Any, index: Any, count: Any, x: Any) -> Any:
    """`store` of the first `count` lanes, 1 to WIDTH."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = address(context, builder, signature.args, args, args[2])
        with builder.if_else(builder.icmp_signed("==", args[2], _I64(WIDTH))) as (whole, part):
            with whole:
                builder.store(args[3], pointer, align=8)
            with part:
                name, mask = f"llvm.masked.store.v{WIDTH}f64.p0", _first(builder, args[2])
                _call(builder, name, ir.VoidType(), args[3], pointer, _I32(8), mask)

    return (types.void(array, index, types.int64, lanes_type), lower) if _addressable(array, index) else None


def _check_within(context: Any, builder: Any, signature: Any, args: Any, start: Any, place: Any) -> None:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    skipped = builder.sdiv(builder.sub(builder.ptrtoint(start, _I64), builder.ptrtoint(array.data, _I64)), _I64(8))
    cgutils.do_boundscheck(context, builder, builder.add(skipped, place), array.nitems)


@intrinsic
def element(_: Any, array: Any, index: Any, offset: Any) -> Any:
    """The one number that lies `offset` places on in memory from `array[index]`."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = address(context, builder, signature.args, args, _I64(1))
        if context.enable_boundscheck:
            _check_within(context, builder, signature, args, start, args[2])
        return builder.load(builder.gep(builder.bitcast(start, _F64.as_pointer()), [args[2]]), typ=_F64)

    return (types.float64(array, index, types.int64), lower) if _addressable(array, index) else None


def _words(builder: Any, pointer: Any) -> Iterator[Any]:
    """WIDTH offsets from memory. Atomic loads stay scalar, which costs less than taking lanes out of a register."""
    first = builder.bitcast(pointer, _I32.as_pointer())
    for k in range(WIDTH):
        yield builder.sext(builder.load_atomic(builder.gep(first, [_I32(k)]), "monotonic", 4, typ=_I32), _I64)


def _pointers(context: Any, builder: Any, signature: Any, args: Any, run: int, stride: Any) -> Iterator[Any]:
    """For each lane of the third argument, where `run` elements start that many strides on from `array[index]`."""
    places = cgutils.alloca_once(builder, ir.VectorType(_I32, WIDTH))
    builder.store(builder.fptosi(args[2], ir.VectorType(_I32, WIDTH)), places)
    start = address(context, builder, signature.args, args, _I64(1))
    for strides in _words(builder, places):
        place = builder.mul(strides, stride)
        for beyond in {0, run - 1} if context.enable_boundscheck else ():
            _check_within(context, builder, signature, args, start, builder.add(place, _I64(beyond)))
        yield builder.gep(builder.bitcast(start, ir.DoubleType().as_pointer()), [place])


@intrinsic
def gather(_: Any, array: Any, index: Any, offsets: Any) -> Any:
    """For each lane, the element `offsets` places on in memory from `array[index]`, rounded down."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = ir.Constant(VECTOR, ir.Undefined)
        for k, pointer in enumerate(_pointers(context, builder, signature, args, 1, _I64(1))):
            result = builder.insert_element(result, builder.load(pointer, typ=ir.DoubleType()), _I32(k))
        return result

    return (lanes_type(array, index, lanes_type), lower) if _addressable(array, index) else None


@intrinsic
def gather_listed(_: Any, array: Any, index: Any, offsets: Any, at: Any) -> Any:
    """`gather`, with the offsets in an array of int32 from `offsets[at]` on."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.bitcast(address(context, builder, signature.args, args, _I64(1)), _F64.as_pointer())
        listed = address(context, builder, signature.args[2:], args[2:], _I64(WIDTH))
        result = ir.Constant(VECTOR, ir.Undefined)
        for k, place in enumerate(_words(builder, listed)):
            if context.enable_boundscheck:
                _check_within(context, builder, signature, args, start, place)
            result = builder.insert_element(result, builder.load(builder.gep(start, [place]), typ=_F64), _I32(k))
        return result

    signature = lanes_type(array, index, offsets, types.int64)
    return (signature, lower) if _addressable(array, index) and offsets == OFFSETS else None


def _shuffle(builder: Any, a: Any, b: Any, places: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(places)), list(places)))


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        parts = [_shuffle(builder, a, b, range(2 * a.type.count)) for a, b in zip(parts[::2], parts[1::2])]
    return parts[0]


@intrinsic
def gather_four(_: Any, array: Any, index: Any, offsets: Any, stride: Any) -> Any:
    """`gather` of four elements in a row, as four Lanes, with the offsets counted in strides of so many elements.

    Loading them in pairs makes it cost about as much as two.
    """

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = list(_pointers(context, builder, signature, args, 4, args[3]))
        pair, columns = ir.VectorType(_F64, 2), []
        for skip in (0, 2):
            places = (builder.bitcast(builder.gep(pointer, [_I64(skip)]), pair.as_pointer()) for pointer in pointers)
            pairs = [builder.load(place, align=8, typ=pair) for place in places]
            even, odd = _joined(builder, pairs[::2]), _joined(builder, pairs[1::2])
            for side in range(2):
                columns.append(_shuffle(builder, even, odd, [k % 2 * WIDTH + k // 2 * 2 + side for k in range(WIDTH)]))
        return context.make_tuple(builder, signature.return_type, columns)

    signature = types.UniTuple(lanes_type, 4)(array, index, lanes_type, types.int64)
    return (signature, lower) if _addressable(array, index) else None
