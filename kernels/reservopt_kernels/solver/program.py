"""Arithmetic on whole rows of the pool, and a list of such instructions."""

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, stay_out_of_line
from ..compiler.lanes import WIDTH, load, splat, store, store_part, total, vmax, where

SET, ADD, ADD_POSITIVE, DAMP, RAISE, INVERT = range(6)
"""With p = scale * first * second, the row `out` becomes p, gains p, gains max(p, 0), or gains that times the damping.
RAISE enlarges a diagonal entry by a small share. INVERT makes `out` scale / first where `second` is 1, and else 0."""

INSTRUCTION = np.dtype(
    [("kind", "i4"), ("count", "i4"), ("out", "i8"), ("first", "i8"), ("second", "i8"), ("scale", "f8")]
)

_LEAST_PIVOT = 1e-150
"""Stands for a curvature of zero, so that its inverse times zero is zero."""


@inline
def extent(state: Record, begin: int, end: int) -> int:
    """How many values to write from step `begin` to `end`. A row's padding is written too, which spares a mask."""
    return (end - begin + WIDTH - 1) & -WIDTH if end == state.steps else end - begin


@inline
def set_product(pool: Floats, out: int, first: int, second: int, scale: float, count: int) -> None:
    """Write a whole row, with its padding."""
    for t in range(0, count, WIDTH):
        store(pool, out + t, scale * load(pool, first + t) * load(pool, second + t))


@inline
def add_product(pool: Floats, out: int, first: int, second: int, scale: float, count: int) -> None:
    """Add to exactly `count` values."""
    t = 0
    while t + WIDTH <= count:
        store(pool, out + t, load(pool, out + t) + scale * load(pool, first + t) * load(pool, second + t))
        t += WIDTH
    if t < count:
        more = scale * load(pool, first + t) * load(pool, second + t)
        store_part(pool, out + t, count - t, load(pool, out + t) + more)


@helper
def run(program: Record, pool: Floats, damping: float, raised: float) -> int:
    """Carry out the instructions, and return how many of the pivots that they invert are negative."""
    stay_out_of_line()
    negative = splat(0.0)
    for k in range(len(program)):
        item = program[k]
        kind, out, first, second, scale, count = item.kind, item.out, item.first, item.second, item.scale, item.count
        if kind == ADD:
            add_product(pool, out, first, second, scale, count)
        elif kind == SET:
            set_product(pool, out, first, second, scale, count)
        elif kind == RAISE:
            for t in range(0, count, WIDTH):
                store(pool, out + t, load(pool, out + t) * (1.0 + raised))
        elif kind == INVERT:
            for t in range(0, count, WIDTH):
                pivot, free = load(pool, first + t) + _LEAST_PIVOT, load(pool, second + t) > 0.0
                store(pool, out + t, where(free, scale / pivot, 0.0))
                negative += where(free & (pivot < 0.0), 1.0, 0.0)
        elif kind == ADD_POSITIVE or damping > 0.0:
            scale *= damping if kind == DAMP else 1.0
            for t in range(0, count, WIDTH):
                more = vmax(scale * load(pool, first + t) * load(pool, second + t), 0.0)
                store(pool, out + t, load(pool, out + t) + more)
    return int(total(negative))
