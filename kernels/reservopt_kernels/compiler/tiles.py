"""The inner loop of a matrix product, on a tile of the result that fits the processor's registers.

Two multiply-add units with a latency of five cycles need ten independent sums to stay busy. A tile has twelve: ROWS
rows of two registers. With two registers of the right factor and one of the left, that fits the 16 of AVX2, where a
tile of `Lanes`, four registers each, would spill. Every sum runs in the same order whatever the tile's width.
"""

from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic


def _has_avx512() -> bool:
    try:
        features = binding.get_host_cpu_features().flatten() if config.CPU_FEATURES is None else config.CPU_FEATURES
    except RuntimeError:  # LLVM cannot tell on every platform.
        return False
    return "+avx512f" in features.split(",")


ROWS = 6
COLUMNS = 16 if _has_avx512() else 8
"""It divides the WIDTH of `Lanes`."""

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_ROW = ir.VectorType(ir.DoubleType(), COLUMNS)
_FUSED = ("contract",)


class _Block:
    """Emits the addresses of the elements of a matrix, counted from a corner."""

    def __init__(self, context: Any, builder: Any, kind: Any, matrix: Any, corner: Any) -> None:
        self._context, self._builder, self._kind = context, builder, kind
        self._array, self._corner = context.make_array(kind)(context, builder, matrix), corner

    def element(self, row: Any, column: Any) -> Any:
        context, builder = self._context, self._builder
        index = [builder.add(*pair) for pair in zip(cgutils.unpack_tuple(builder, self._corner), (row, column))]
        checked = context.enable_boundscheck
        return cgutils.get_item_pointer(context, builder, self._kind, self._array, index, boundscheck=checked)

    def row(self, row: Any) -> Any:
        self.element(row, _I64(COLUMNS - 1))  # For the bounds check, if that is on.
        return self._builder.bitcast(self.element(row, _I64(0)), _ROW.as_pointer())


def _keep_rolled(builder: Any) -> None:
    """Forbid unrolling the loop just emitted: LLVM would hoist the next turn's loads, and spill the sums."""
    module, blocks = builder.module, builder.function.blocks
    # LLVM knows a loop's hints by a node whose first operand is itself.
    hints = ir.MDValue(module, [], name=str(len(module.metadata)))
    hints.operands = (hints, module.add_metadata(["llvm.loop.unroll.disable"]))
    blocks[blocks.index(builder.block) - 1].terminator.set_metadata("llvm.loop", hints)


def _emit(builder: Any, out: _Block, left: _Block, right: _Block, depth: Any, add: Any) -> None:
    zero, empty = ir.Constant(_ROW, None), ir.Constant(_ROW, ir.Undefined)
    sums = [cgutils.alloca_once_value(builder, zero) for _ in range(ROWS)]
    with builder.if_then(add):
        for r, cell in enumerate(sums):
            builder.store(builder.load(out.row(_I64(r)), align=8, typ=_ROW), cell)
    with cgutils.for_range(builder, depth) as loop:
        row = builder.load(right.row(loop.index), align=8, typ=_ROW)
        for r, cell in enumerate(sums):
            first = builder.insert_element(empty, builder.load(left.element(_I64(r), loop.index)), _I32(0))
            factor = builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_I32, COLUMNS), None))
            builder.store(builder.fadd(builder.load(cell), builder.fmul(factor, row, flags=_FUSED), flags=_FUSED), cell)
    _keep_rolled(builder)
    for r, cell in enumerate(sums):
        builder.store(builder.load(cell), out.row(_I64(r)), align=8)


@intrinsic
def multiply_tile(
    _: Any, out: Any, out_at: Any, left: Any, left_at: Any, right: Any, right_at: Any, depth: Any, add: Any
) -> Any:
    """Multiply ROWS x `depth` elements of `left` by `depth` x COLUMNS of `right`, and write or `add` that to `out`.

    Each matrix comes with the (row, column) at which its block starts. Only `left` need not be C-ordered.
    """

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        out, left, right = (_Block(context, builder, signature.args[k], *args[k : k + 2]) for k in (0, 2, 4))
        _emit(builder, out, left, right, *args[6:])

    if out.layout != "C" or right.layout != "C" or any(m.dtype != types.float64 for m in (out, left, right)):
        return None
    corner = types.UniTuple(types.int64, 2)
    return types.void(out, corner, left, corner, right, corner, types.int64, types.boolean), lower
