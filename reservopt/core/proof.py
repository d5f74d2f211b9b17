"""What a caller asks of the proof of a problem that is not convex."""

from typing import NamedTuple

from .outcome import PROVEN_GAP

_DEFAULT_GAP = 1e-4
TELLING_GAP = 0.2
"""A bound that lies further off than this says too little to be offered unasked."""


class Proof(NamedTuple):
    """A request for a bound."""

    asked: bool = False
    """Whether the caller wants one. If not, one is given only where it adds little to the solve."""
    gap: float | None = None
    """The gap to reach, however long that takes."""

    @property
    def target(self) -> float:
        """The gap at which the proof is done. Nothing is gained below the one at which a result is called optimal."""
        return _DEFAULT_GAP if self.gap is None else max(self.gap, PROVEN_GAP)


IF_CHEAP = Proof()
