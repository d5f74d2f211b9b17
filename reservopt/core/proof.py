"""What a caller asks of the proof of a problem that is not convex."""

from typing import NamedTuple

TELLING_GAP = 0.2
"""A bound that lies further off than this says too little to be offered unasked."""


class Proof(NamedTuple):
    """A request for a bound."""

    asked: bool = False
    """Whether the caller wants one. If not, one is given only where it adds little to the solve."""
    gap: float | None = None
    """The gap to reach, however long that takes."""


IF_CHEAP = Proof()
