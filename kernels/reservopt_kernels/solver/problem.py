"""A problem over a horizon as the kernels see it.

Everything is a *row*: one value for each step. A *quantity* is a row of variables, or a sum, a product or a curve of
quantities that were stated before it. A sum may read its inputs some steps back. The cost is made of *terms* and smooth
*costs* on quantities. Every loop therefore runs along the steps, WIDTH of them at a time, and the work of finding the
Newton matrix's structure does not grow with the horizon.

All rows lie in one flat `pool`, `stride` apart, and a row's *address* is where its first step is. The pool holds the
problem's series, then each of the regions below with a row for each quantity, then a row for each LINK of the Hessian.
What lies past a row's last step is padding, which may hold anything.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Record
from ..compiler.jit import inline

VARIABLE, MULTIPLIER, SUM, PRODUCT, CURVE = range(5)
"""The kinds of quantity. A MULTIPLIER belongs to the sum that follows it, which then has `joins` set."""

VALUES, TRIAL, MULTIPLIERS, MOVES, CORRECTION = range(5)
REGIONS = 5
"""By quantity: its value at the iterate and at the trial point; the fall in cost for a unit more of it; its move along
the direction; and how far it is expected to stray from that tangent."""

ONES = 0
"""The first series, which is also its address. Its padding is zero."""
NONE = -1
MOST_ROWS = 6
"""Of one term: an output by the outflow and by the turbines' limit, over two tailwaters; by the head; a capacity."""


def _record(integers: str, floats: str = "", coefficients: str = "") -> np.dtype:
    """A coefficient is a number times a series, in the fields NAME and NAME_series."""
    whole = [*integers.split(), *(f"{name}_series" for name in coefficients.split())]
    return np.dtype([(name, "i8") for name in whole] + [(name, "f8") for name in f"{floats} {coefficients}".split()])


# lead: the stage of the Newton matrix in which a variable's first step stands.
# joins: whether it ties so much together that it may be better kept out of the band.
# constant: that of a sum; for a variable, 1 in the steps in which it is free.
# first_damping, second_damping: the curvature on each factor that makes a product convex, for a multiplier of 1.
# rounding, fine_rounding: a table's corners are rounded over the first times a share, plus the second times its square.
# corners: the sign of a table's corners that an optimum can rest on; 0 for either.
# The analysis fills in the rest. inputs, entries: its first LINK of either kind. address: its own further rows.
QUANTITY = _record(
    "kind lead joins curve  used varies eliminated inputs entries address",
    "first_damping second_damping rounding fine_rounding corners",
    "constant",
)

# An input of a quantity: `factor` times the row at `address` times the quantity `other`, `lag` steps before.
# Or an entry of the Hessian, as a quadratic form: the row at `address` times `owner` times `other`, `lag` steps before.
# next: in its owner's list. An entry also has the next in its bucket, and the steps by which its row is shifted.
LINK = _record("owner other lag  next address same_bucket shift", coefficients="factor")

# Its rows are first to stop. strict: whether v is 0, so that no row is ever negative; the weight then only marks steps.
# From the analysis: the steps in which it may count, and where its state begins.
TERM = _record("first stop strict  begin end state row_state", coefficients="weight square")

# A row is sign * (quantity - threshold), or the threshold alone if the sign is 0. It is absent where that is infinite.
# From the analysis: its place as it was stated; and if its quantity joins, the address of -1 / the curvature on that.
ROW = _record("quantity  stated joint", "sign", "threshold")

# With x the quantity less the origin, it costs linear * x + square * x**2.
COST = _record("quantity  diagonal", coefficients="linear square origin")

# What the analysis finds, and the state of the iteration.
STATE = _record(
    "steps stride series quantities  links free_link first_term_link stop_term_link instructions overflow "
    "misordered term_states row_states kept has_border multipliers curved has_tables  started outside iterations",
    "scale constant rows  cost gap mu damping taken predicted_fall corner_share",
)


class Graph(NamedTuple):
    """The quantities."""

    quantities: Record
    inputs: Record
    """LINK records. A product has two, and a curve one."""
    curves: Record
    knots: Floats


class Terms(NamedTuple):
    """The cost."""

    terms: Record
    rows: Record
    costs: Record
    pairs: Ints
    """(rows, MOST_ROWS): the address of the Hessian's entry for a row and itself, and each later row of its term."""


class Hessian(NamedTuple):
    """The entries of the Newton matrix, and the instructions of `program.py` that work them out."""

    entries: Record
    program: Record
    buckets: Ints
    """For the analysis, a hash table of the listed entries: the first in each bucket. Its length is a power of two."""


@inline
def address(state: Record, region: int, quantity: int) -> int:
    """Where a quantity's row is in one of the regions."""
    return (state.series + region * state.quantities + quantity) * state.stride
