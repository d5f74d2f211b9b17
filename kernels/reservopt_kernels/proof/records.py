"""What the proof reads and writes, in packed units. Its *gain* is the cost with the sign turned."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints

STAGE = np.dtype(
    [
        (name, "f8")
        for name in (
            # The limits. Those of the storage hold at the step's end.
            "min_storage",
            "max_storage",
            "min_outflow",
            "max_outflow",
            "firm",
            "capacity",
            "max_level_fall",  # in m over the whole step; may be infinite
            "leeway",  # the hm3 by which a search's schedule may miss that limit, or a rating
            # What arrivals and transfers can add, and what the reservoir pays for each hm3 of that.
            "least_gained",
            "most_gained",
            "water_price",
            # The gain for a unit of each.
            "per_mw",
            "per_outflow",
            "per_storage",
            "backwater",  # the lowest tailwater that the lake below allows, with the head loss; or minus infinity
            # A pump moves up to `most_pumped`. It gains `per_pumped` for each hm3, and `per_lift` for each m of that.
            "most_pumped",
            "per_pumped",
            "per_lift",
            "foot",  # the level at which the lift is zero
            # The rest only guides the search.
            "likely_outflow",
            "water_worth",  # about the most that one hm3 is worth to the reservoir; no cell's slope is steeper
        )
    ],
    align=True,
)
"""One reservoir in one step, once all that joins it to other reservoirs has been given a price."""

CELL = np.dtype(
    [
        ("low", "f8"),
        ("high", "f8"),
        # From a storage S in the cell, no schedule gains more than value + slope * (S - the cell's centre).
        ("value", "f8"),  # minus infinity if none is feasible
        ("slope", "f8"),
        ("loss", "f8"),  # how far the best path through the cell falls short of the bound, at the least
        # A step from the cell can end in `reached` cells from `first_end` on. Their regrets start at `first_regret`.
        ("first_end", "i8"),
        ("reached", "i8"),
        ("first_regret", "i8"),
        ("best_end", "i8"),
        # Until a cell is valued, it holds the line and the ends of its `parent`, a cell of the mesh before; -1 if none.
        ("parent", "i8"),
        ("rise", "f8"),  # the most by which its own line lies above the parent's; usually negative
        # The rest only guides the search.
        ("estimate", "f8"),  # what `value` would be, were the gain to go straight in every cell
        ("tolerance", "f8"),  # how much a step may overstate without its outflows being divided further
        ("slack", "f8"),  # about how much the cell's best step overstates
        ("error", "f8"),  # about how much less the cell's value could be, were it divided
    ],
    align=True,
)
"""A range of one reservoir's storage at one time."""


class Mesh(NamedTuple):
    """The cells of a river. A *row* is one reservoir at one time, so each reservoir has one more than it has steps."""

    cells: NDArray[Any]
    """CELL records, by row and then by storage."""
    first: Ints
    """The first cell of each row, and then the number of cells."""
    regrets: NDArray[np.float32]
    """For each cell and each that it reaches, how much less it would be worth if its step had to end there."""
    earlier_regrets: NDArray[np.float32]
    """Those of the mesh before. They show that most steps cannot compete, which spares working those out."""
    is_thorough: bool
    """Whether the errors are estimated with care, which takes half as long again. The bound holds either way."""
