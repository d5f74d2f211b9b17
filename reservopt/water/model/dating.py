"""Align every dated series of a case."""

from typing import Any

import numpy as np

from reservopt_kernels.water.limits import FURTHER

from ...core.dated import DatedArray
from ...core.frozen import FrozenList
from ...core.model import Model
from ...core.time import Time
from ...core.units import Units
from ...errors import located
from ...tables.dated import on_horizon
from ...tables.times.periods import iso
from ...tables.units.measures import PRICES, Wanted, array_doubts
from .curves import AXES, AXIS_QUANTITIES
from .reservoir import Reservoir

QUANTITIES = {
    **dict.fromkeys(("inflow", "demand", "evaporation", "min_outflow", "max_outflow", "max_flow"), "flow"),
    **{kind.key: kind.quantity.series for kind in FURTHER},
    **dict.fromkeys(("capacity_mw", "firm_mw", "demand_mw"), "power"),
    **dict.fromkeys(("min_storage", "max_storage"), "storage"),
    **dict.fromkeys(("min_level", "max_level"), "level"),
    **{name: name for name in PRICES},
    "evaporation_mm": "depth",
}
"""What each series over the horizon measures, which decides its units and how finer rows are combined."""


class Dating:
    """Lays the series of one case over its horizon, and collects what there is to report."""

    def __init__(self, time: Time, units: Units) -> None:
        self.time, self.units = time, units
        self.notes: list[str] = []
        self.ignored: list[str] = []
        """The notes about what aligning leaves as it is, which can be found again at any time."""
        self._first: tuple[np.datetime64, str] | None = None

    def _compare_beginnings(self, series: DatedArray, place: str) -> None:
        """Without a start, each series is used from its own beginning, so they should begin together."""
        if self.time.start is None and series.dates is not None:
            begins = np.datetime64(int(series.dates.clock.min()), "s")
            first, other = self._first = self._first or (begins, place)
            if begins != first:
                dates = [iso(moment.astype(np.int64)) for moment in (begins, first)]
                self.notes.append(f"{place}: begins on {dates[0]}, but {other} on {dates[1]}; add start to the time")

    def series(self, model: Model, prefix: str) -> dict[str, Any]:
        """Those of a model's fields that aligning changes."""
        changes = {}
        for key, value in vars(model).items():
            if key in AXES and value is not None:
                for axis, header in (pair for pair in zip(AXES[key], value.headers) if any(pair[1])):
                    doubts = array_doubts(header, Wanted(AXIS_QUANTITIES[axis], self.units))
                    self.ignored += (f"{prefix}{key}: {axis}: {doubt}" for doubt in doubts)
            elif key in QUANTITIES and type(value.get("monthly") if isinstance(value, dict) else value) is DatedArray:
                notes: list[str] = []
                with located(prefix + key):
                    aligned = on_horizon(value, self.time, self.units, QUANTITIES[key], notes)
                if aligned is not value:
                    changes[key] = aligned
                    self._compare_beginnings(value if value.source is None else value.source, prefix + key)
                (self.notes if key in changes else self.ignored).extend(f"{prefix}{key}: {note}" for note in notes)
        return changes

    def reservoir(self, reservoir: Reservoir) -> Reservoir:
        """The reservoir with its series aligned; the same object if it has none with dates."""
        prefix = f"reservoir {reservoir.name!r}: "
        changes = self.series(reservoir, prefix)
        for key, part in (("plant", reservoir.plant), ("pump", reservoir.pump)):
            if part is not None and (own := self.series(part, f"{prefix}{key}: ")):
                changes[key] = part.replace(**own)
        aligned = [self.series(item, f"{prefix}withdrawal {item.name!r}: ") for item in reservoir.withdrawals]
        if any(aligned):
            changes["withdrawals"] = [item.replace(**own) for item, own in zip(reservoir.withdrawals, aligned)]
        return reservoir.replace(**changes) if changes else reservoir

    def case(self, case: Any) -> dict[str, Any]:
        """Those of a Case's fields that aligning changes."""
        changes, reservoirs = self.series(case, ""), [self.reservoir(reservoir) for reservoir in case.reservoirs]
        if any(new is not old for new, old in zip(reservoirs, case.reservoirs)):
            changes["reservoirs"] = FrozenList(reservoirs)
        return changes
