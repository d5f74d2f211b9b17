"""A field of a record by its place, so that one loop can serve every row of a table of fields."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


@intrinsic
def field_at(_: Any, record: Any, offset: Any) -> Any:
    """The float64 that lies `offset` bytes into a record."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.bitcast(args[0], ir.IntType(8).as_pointer())
        place = builder.bitcast(builder.gep(start, [args[1]]), ir.DoubleType().as_pointer())
        return builder.load(place, typ=ir.DoubleType())

    return (types.float64(record, types.int64), lower) if isinstance(record, types.Record) else None
