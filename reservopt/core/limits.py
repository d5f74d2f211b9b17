"""Sizes past which input is refused before anything large is allocated.

docs/reference/limits.md lists them in this order.
"""

import math
import os
import sys

from ..errors import InputError

FILE_BYTES = 200_000_000
"""A case or a data file. The limits on a data file's cells and rows are shares of it."""
STORED_BYTES = 2_000_000_000
"""A JSON file of our own."""
MAGNITUDE = 1e30
"""No number in a case may be larger, so that products of several stay finite."""
ASSET_STEPS = 2_000_000
"""Steps x (reservoirs + withdrawals + pumps), and steps x generators."""
GOAL_STEPS = 20_000_000
"""Steps x goals, where a total counts once for each reservoir, junction, withdrawal and pump."""
ROUTING_WEIGHTS = 1_000
"""Of one reach; and a Muskingum reach's travel time, in steps."""
GENERATORS = 5_000
COST_PIECES = 1_000
"""Prohibited zones, and likewise valve points and the points of a cost table, of one generator."""
VALVE_PHASE = 1_000_000
"""Valve points between 0 MW and a generator's output. Much further out, rounding blurs where they lie."""
NEWTON_CELLS = 250_000_000
"""The Newton matrix of a river or a day; and in a hydrothermal case with losses, steps x generators squared."""
DENSE_CELLS = 2_000_000_000
"""The full columns beside the band of a Newton matrix: its border."""
COST_CORNERS = 200_000_000
"""Steps x the corners of all generators' costs."""
DP_CELLS = 100_000_000
"""Nodes x steps."""
SWARM_CELLS = 50_000_000
"""Population x variables; for CSS also population x population."""
CONSTRAINT_CELLS = 1_000_000_000
"""The rows of a constraint of `minimize` x the points at which the constraint is tried at once."""
SCENARIO_CELLS = 50_000_000
"""Scenarios, or synthetic records, x steps x reservoirs."""
SCENARIOS = 20_000_000
RUNS = 1_000_000
"""Methods x runs of a comparison."""
FRONT_STEPS = 20_000_000
"""Points x steps x (reservoirs + withdrawals + pumps) in a trade-off, which holds the result of each point."""
FITTED_STEPS = 4_000_000
"""The simulation that scores zone curves: the real and synthetic steps x (reservoirs + withdrawals + pumps)."""
PLANNED_STEPS = 1_000_000
"""A forecast's members x steps x (reservoirs + withdrawals + pumps), under `plan`."""
INFLOW_MODEL_CELLS = 1_000_000_000
"""Reservoirs x the larger of seasons x reservoirs and the steps of the pilot sample."""


def memory_bytes() -> float:
    """The most memory that this process could have: the machine's, or less under `ulimit -v`. Unknown on Windows."""
    if sys.platform == "win32":
        return math.inf
    import resource

    allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return installed if allowed == resource.RLIM_INFINITY else min(allowed, installed)


_ANY_MACHINE_BYTES = 500_000_000
"""Below this the system is not asked for its memory, which would slow a small solve."""


def check_size(what: str, size: int, limit: int, fix: str, bytes_each: int = 0) -> None:
    """Refuse a size over its limit.

    Some limits admit what only a large machine holds. With `bytes_each`, the least memory for each unit of the size,
    what this machine cannot hold is refused too.
    """
    if size > limit:
        raise InputError(f"{what} is {size:,}, over the limit of {limit:,}; {fix}")
    if (needed := size * bytes_each) > _ANY_MACHINE_BYTES and needed > (memory := memory_bytes()):
        raise InputError(
            f"{what} is {size:,}, which takes {needed / 1e9:.1f} GB, and there are only {memory / 1e9:.1f} GB; {fix}"
        )
