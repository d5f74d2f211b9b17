"""What an exact method knows of the worth of water and the cost of limits, and those in the case's units."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core.fields import Floats
from ...core.quick import some
from ..case import Case
from ..model.soft import SOFT
from ..packing.pack_goals import soft_goal_number
from ..packing.scales import to_packed
from .goals import goal_name
from .tracing import Trace


class Marginals(NamedTuple):
    """In packed units, by reservoir and step."""

    water: Floats | None
    """The fall in cost for one more hm3 of inflow."""
    limits: Mapping[str, Floats] | None = None
    """By the `name` of its kind, the rise in cost if a limit is one unit tighter. "load" has a single row."""

    def of_limits(self, case: Case, r: int) -> dict[str, Floats] | None:
        """The cost of a unit of each soft or further limit of reservoir r, and of its pump's capacity, by key."""
        if self.limits is None:
            return None
        reservoir, to_flow = case.profiles[r].reservoir, case.system.steps["to_flow"][r]
        kinds = {key: (goal_name(soft_goal_number(case, key)), SOFT[key].quantity) for key in reservoir.soft}
        kinds |= {kind.key: (kind.name, kind.quantity) for kind in reservoir.further_limits}
        found = {
            key: self.limits[name][r] * to_packed(1.0, quantity, case.units, to_flow)
            for key, (name, quantity) in kinds.items()
        }
        if reservoir.pump is not None:
            found["pump.capacity_mw"] = self.limits["pump.capacity_mw"][r]
        return found or None

    def of_withdrawal(self, case: Case, k: int, rows: Trace) -> Floats | None:
        """The cost of a unit of flow more in withdrawal k's demand: its water, or the shortage if that is cheaper."""
        if self.water is None:
            return None
        transfer, limits = case.system.transfers[k], case.system.transfer_steps[k]
        cost = self.water[transfer["reservoir"]]
        if transfer["other"] >= 0:
            cost = cost - transfer["other_share"] * self.water[transfer["other"]]
        if not some(limits["least"]):
            shortage = np.maximum(limits["most"] - rows.moved[k], 0.0)
            cost = np.minimum(cost, transfer["shortage_price"] + 2 * transfer["shortage_weight"] * shortage)
        return cost / case.system.steps["to_flow"][transfer["reservoir"]]

    def of_system(self, case: Case) -> Floats | None:
        """The cost of a MW of the system's firm output."""
        return self.limits["load"][0] if self.limits is not None and case.system_firm is not None else None


NO_MARGINALS = Marginals(None)
