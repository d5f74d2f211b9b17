"""What a rule's releases may be needed for, and what it costs to break a limit."""

import numpy as np

from ..core.fields import Floats
from ..water.case import Case
from ..water.methods.river.river import split
from ..water.methods.river.worth import highest_water_value
from ..water.model.measures import OF_FLOODS
from ..water.outflows import useful_outflow
from ..water.simulation.goals import folded
from ..water.simulation.links import above_demands, below_tunnels


def violation_price(case: Case, weight: float) -> float:
    """For each hm3: `weight` times the most that one can be worth."""
    return weight * (max(map(highest_water_value, split(case, folded(case.system)))) or 1.0)


def useful_release(year: Case, r: int, mean_flow: float) -> Floats:
    """The most that reservoir r can use in each step of a typical year, in hm3. `mean_flow` is in the case's unit."""
    steps = year.system.steps[r]
    whole_lake = np.ptp([*steps["min_storage"], *steps["max_storage"]]) + abs(mean_flow) / steps["to_flow"]
    useful = useful_outflow(year, r)
    return np.minimum(np.where(np.isfinite(useful), useful, whole_lake), steps["max_outflow"])


def flood_release(year: Case, r: int, peak_flow: float) -> Floats:
    """The most that it may pay to release ahead of a flood, in hm3. That is nothing if any outflow is allowed."""
    steps, soft = year.system.steps[r], year.system.reservoirs[r]["has_soft_max"]
    limit = np.minimum(steps["max_outflow"], steps["soft_max_outflow"] if soft else np.inf)
    ramped = np.isfinite(np.minimum(steps["max_rise"], steps["max_fall"])).any()
    peak = peak_flow / steps["to_flow"]
    if year.system.reservoirs[r]["is_rated"] or any(goal.measure in OF_FLOODS for goal in year.goals):
        return np.minimum(steps["max_outflow"], peak)
    return np.minimum(limit, peak) * (ramped or (limit < peak).any())


def stores_for_others(case: Case) -> bool:
    """Whether a lake stores water above a demand that is not its own, for which the standard policy releases none."""
    alone = above_demands(case.system) & ~below_tunnels(case.system)
    return any(profile.stores and wanted for profile, wanted in zip(case.profiles, alone))
