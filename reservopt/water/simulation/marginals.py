"""What an exact method knows of the worth of water and the cost of limits, and those in the case's units."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core.fields import Floats
from ...core.units import VOLUME_HM3
from ..case import Case
from .tracing import Trace


class Marginals(NamedTuple):
    """In packed units, by station and step."""

    water: Floats | None
    """The fall in cost for one more hm3 of inflow."""
    limits: Mapping[str, Floats] | None = None
    """By its name in `network/terms.py`, the rise in cost if a limit is one unit tighter. "load" has a single row."""

    def of_water(self, case: Case, r: int) -> Floats | None:
        """For a unit of volume."""
        if self.water is None:
            return None
        return np.where(np.isfinite(self.water[r]), self.water[r] * VOLUME_HM3[case.units.volume], np.nan)

    def of_limits(self, case: Case, r: int) -> dict[str, Floats] | None:
        """For a unit of each soft limit, ramp limit and pump's capacity of station r, by its key."""
        if self.limits is None:
            return None
        reservoir, flow = case.profiles[r].reservoir, 1 / case.system.steps[r]["to_flow"]
        sizes = {"min_outflow": flow, "max_outflow": flow, "min_final_storage": VOLUME_HM3[case.units.volume]}
        found = {key: self.limits[f"soft {key}"][r] * sizes.get(key, 1.0) for key in reservoir.soft}
        for key in ("max_outflow_rise", "max_outflow_fall"):
            if getattr(reservoir, key) is not None:
                found[key] = self.limits[key][r]
        if reservoir.pump is not None:
            found["pump.capacity_mw"] = self.limits["pump.capacity_mw"][r]
        return found or None

    def of_withdrawal(self, case: Case, k: int, rows: Trace) -> Floats | None:
        """For a unit of flow more in its demand: the water that it takes, or the shortage if that is cheaper."""
        if self.water is None:
            return None
        transfer, limits = case.system.transfers[k], case.system.transfer_steps[k]
        cost = self.water[transfer["station"]]
        if transfer["other"] >= 0:
            cost = cost - transfer["other_share"] * self.water[transfer["other"]]
        if not limits["least"].any():
            shortage = np.maximum(limits["most"] - rows.moved[k], 0.0)
            cost = np.minimum(cost, transfer["shortage_price"] + 2 * transfer["shortage_weight"] * shortage)
        return cost / case.system.steps[transfer["station"]]["to_flow"]

    def of_system(self, case: Case) -> Floats | None:
        """For a MW of the system's firm output."""
        return self.limits["load"][0] if self.limits is not None and case.system_firm is not None else None


NO_MARGINALS = Marginals(None)
