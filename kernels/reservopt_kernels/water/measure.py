"""The value of each quantity that a limit can hold, and the table of `limits.py` as compiled code reads it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import inline
from ..compiler.lanes import Lanes, splat, where
from ..compiler.records import field_at
from ..curves import curve_at
from . import limits, packed
from .limits import KINDS, Quantity
from .physics import rated_outflows

_LEVEL_WEIGHT = 2.0
"""A miss of a level counts as this many times its water. At 1 it would tie with the release that causes it, and the
message for a case that cannot be met would give only a part of what is missing."""


class Node(NamedTuple):
    """A reservoir in one step, with what a schedule does there, in packed units."""

    reservoir: Record
    step: Record
    knots: Floats
    start: Lanes
    end: Lanes
    """The storages at the step's two ends."""
    outflow: Lanes
    last_flow: Lanes
    """The outflow of the step before, in the case's flow unit."""
    power: Lanes


@inline
def measure(quantity: int, at: Node) -> tuple[Lanes, float]:
    """A quantity of a reservoir, and the hm3 that one unit of the quantity counts as in a violation.

    The hm3 may not depend on the schedule. They only weigh one violation against another, so a rough size will do, but
    not one that ties with another limit's: a case that cannot be met would then blame each for a part.
    """
    if quantity == Quantity.STORAGE:
        return at.end, 1.0
    if quantity == Quantity.OUTFLOW:
        return at.outflow, 1.0
    if quantity == Quantity.POWER:
        return at.power, at.step.firm_volume
    if quantity == Quantity.OUTFLOW_CHANGE:
        return at.outflow * at.step.to_flow - at.last_flow, 1.0 / at.step.to_flow
    if quantity == Quantity.LEVEL_CHANGE:
        days, level = at.step.hours / 24.0, at.reservoir.level
        change = curve_at(level, at.knots, at.end) - curve_at(level, at.knots, at.start)
        return change * (1.0 / days), _LEVEL_WEIGHT * at.reservoir.surface * days
    if quantity == Quantity.OVER_SPILLWAY or quantity == Quantity.OVER_OUTLET:
        least, most = rated_outflows(at.reservoir, at.step, at.knots, 0.5 * (at.start + at.end))
        return at.outflow - (least if quantity == Quantity.OVER_SPILLWAY else most), 1.0
    # A quantity that was left out here breaks every limit on it.
    return splat(np.nan), 1.0


@inline
def measure_transfer(quantity: int, step: Record, own: Record, moved: Lanes, pumping: Lanes) -> tuple[Lanes, Lanes]:
    """`measure` for a withdrawal or a pump with the record `own`, at a reservoir whose pump draws `pumping` MW."""
    if quantity == Quantity.MOVED:
        return moved, splat(1.0)
    if own.rate_mw == 0.0:
        return splat(0.0), splat(0.0)
    # A MW counts as the water that it lifts, which for a pump at rest is taken at the plant's highest head.
    return pumping, where(pumping > 0.0, moved / pumping, step.firm_volume * step.yield_mw / own.rate_mw)


_RECORDS = {limits.STEPS: packed.STEP, limits.TRANSFERS: packed.TRANSFER_STEP, limits.LOAD: packed.LOAD}
IN_STEPS, IN_TRANSFERS, IN_LOAD = range(len(_RECORDS))
_SCALES = ("", "volume", "flow", "length")
UNSCALED, BY_VOLUME, BY_FLOW, BY_LENGTH = range(len(_SCALES))


def _row(kind: limits.LimitKind) -> tuple[float, ...]:
    codes = kind.quantity, _SCALES.index(kind.quantity.scale), list(_RECORDS).index(kind.records)
    fields = _RECORDS[kind.records].fields
    assert fields is not None
    signs = kind.side, -1.0 if kind.negated else 1.0
    return *codes, fields[kind.column][1], *signs, kind.plain, kind.zero_is_none, kind.rated


ROWS = np.array(
    [_row(kind) for kind in KINDS],
    [(name, "i8") for name in ("quantity", "scale", "records", "column")]
    + [(name, "f8") for name in ("side", "sign")]
    + [(name, "i8") for name in ("plain", "zero_is_none", "rated")],
)
"""A record for each of KINDS. `column` is an offset in bytes."""
# A short table that is known at compile time lets LLVM unroll a loop over it, and keep only each row's own branch.
FURTHER_ROWS = ROWS[[kind in limits.FURTHER for kind in KINDS]]
TRANSFER_ROWS = ROWS[ROWS["records"] == IN_TRANSFERS]


@inline
def threshold_in(record: Record, row: Record) -> float:
    """The threshold that a record holds for a row of the table."""
    return row.sign * field_at(record, row.column)
