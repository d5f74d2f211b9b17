"""Why a proof ended, and what users are told of that."""

from enum import Enum

NEAR_ZERO = "The objective is so near zero that its gap is rounding."


class Ending(Enum):
    """Each value is the result's note."""

    REACHED = ""
    EFFORT = "The proof ended where more would take long; give a gap or a time limit to go on."
    TIME = "The time limit ended the proof before it reached its gap."
    MEMORY = "The proof ended at the limit of its memory, before it reached its gap."
    PRICED = (
        "The proof can get no closer, since it relaxes what joins lakes or steps, and any soft limit or goal. So the "
        "gap may overstate the distance."
    )
    STALLED = "The proof can get no closer, so the gap may overstate the distance."
    FAILED = "The proof gives no bound, since it overflowed or found no feasible path."
    BEATEN = "The proof gives no bound, since this schedule beat the one that it found. That is a fault in reservopt."
