"""Why a proof ended, and what users are told of that."""

from enum import Enum


class Ending(Enum):
    """Each value is the result's note."""

    REACHED = ""
    EFFORT = "The proof ended where more would take long; give a gap or a time limit to go on."
    TIME = "The time limit ended the proof, so the gap may overstate the distance."
    MEMORY = "The proof ended at the limit of its memory, so the gap may overstate the distance."
    PRICED = (
        "The proof can get no closer, since it only puts a price on the water between lakes and on limits that join "
        "steps or plants. The gap may overstate the distance."
    )
    STALLED = "The proof can get no closer, so the gap may overstate the distance."
    FAILED = "The proof gives no bound here, since the case's numbers are too large or its limits too tight for it."
