"""The state of a river that a rule is run on."""

from typing import NamedTuple

from ..arrays import Floats
from ..compiler.jit import helper
from ..compiler.lanes import splat, store
from ..water.calls import Calls
from ..water.packed import System
from ..water.settle import Paths

COST, VIOLATION = range(2)
ZONE, ORDER, EXPECTED, SPARE, KEPT = range(5)
DECIDED_ROWS = 5
"""The last three are the work space of `junctions.py`."""


class Lakes(NamedTuple):
    """The state of WIDTH copies of a river, and what is kept of their past."""

    storage: Floats
    """(reservoirs, WIDTH), in hm3."""
    last_flow: Floats
    """(reservoirs, WIDTH): the last outflow, in the case's flow unit."""
    arrivals: Floats
    """(reservoirs, a power of two above every travel time, WIDTH): what is on its way, by its step of arrival."""
    planned: Floats
    """(transfers, WIDTH): this step's orders."""
    decided: Floats
    """(DECIDED_ROWS, reservoirs, WIDTH): this step's ZONE and ORDER."""
    score: Floats
    """(2, WIDTH): the COST and the VIOLATION, if the system is plain."""
    paths: Paths
    """What happened; empty if it is not wanted."""
    orders: Paths
    """What was ordered, with each lake's zone in place of its storage; empty if it is not wanted."""
    calls: Calls
    """The tunnels and outlets that carry what is needed below them."""


@helper
def restart(system: System, lakes: Lakes) -> None:
    """Put every copy of the river back at its start."""
    for r in range(len(system.reservoirs)):
        store(lakes.storage, (r, 0), splat(system.reservoirs[r].initial))
        store(lakes.last_flow, (r, 0), splat(system.reservoirs[r].previous_outflow))
        for t in range(lakes.arrivals.shape[1]):
            store(lakes.arrivals, (r, t, 0), splat(0.0))
