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
from .curves import AXES, AXIS_QUANTITIES, Curve
from .goal import Goal
from .junction import Site
from .measures import MEASURES
from .ratings import RATING_AXES, Rating

QUANTITIES = {
    **dict.fromkeys(("inflow", "demand", "evaporation", "min_outflow", "max_outflow", "max_flow"), "flow"),
    **{kind.key: kind.quantity.series for kind in FURTHER if not kind.rated},
    **dict.fromkeys(("capacity_mw", "firm_mw", "demand_mw"), "power"),
    **dict.fromkeys(("min_storage", "max_storage"), "storage"),
    **dict.fromkeys(("min_level", "max_level"), "level"),
    **{name: name for name in PRICES},
    "evaporation_mm": "depth",
}
"""What each series over the horizon measures, which decides its units and how finer rows are combined."""


def goal_quantities(measure: Any) -> dict[str, str]:
    """The same for the series of a goal on this measure, which need not be a known one."""
    known = MEASURES.get(str(measure).strip().lower())
    return {"limit": known.limit, "level": "level"} if known and known.limit else {}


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
        changes, quantities = {}, goal_quantities(model.measure) if isinstance(model, Goal) else QUANTITIES
        for key, value in vars(model).items():
            if isinstance(value, Curve | Rating):
                axes = (value.axis, RATING_AXES[key][1]) if isinstance(value, Rating) else AXES[key]
                for axis, header in zip(axes, value.headers):
                    if any(header) and axis in AXIS_QUANTITIES:
                        doubts = array_doubts(header, Wanted(AXIS_QUANTITIES[axis], self.units))
                        self.ignored += (f"{prefix}{key}: {axis}: {doubt}" for doubt in doubts)
            elif key in quantities and type(value.get("monthly") if isinstance(value, dict) else value) is DatedArray:
                notes: list[str] = []
                with located(prefix + key):
                    aligned = on_horizon(value, self.time, self.units, quantities[key], notes)
                if aligned is not value:
                    changes[key] = aligned
                    self._compare_beginnings(value if value.source is None else value.source, prefix + key)
                (self.notes if key in changes else self.ignored).extend(f"{prefix}{key}: {note}" for note in notes)
        return changes

    def site(self, reservoir: Site) -> Site:
        """A reservoir or a junction with its series aligned; the same object if it has none with dates."""
        prefix = f"{reservoir.place}: "
        changes = self.series(reservoir, prefix)
        for key, part in (("plant", reservoir.plant), ("pump", reservoir.pump)):
            if part is not None and (own := self.series(part, f"{prefix}{key}: ")):
                changes[key] = part.replace(**own)
        aligned = [self.series(item, f"{prefix}withdrawal {item.name!r}: ") for item in reservoir.withdrawals]
        if any(aligned):
            changes["withdrawals"] = [item.replace(**own) for item, own in zip(reservoir.withdrawals, aligned)]
        return reservoir.replace(**changes) if changes else reservoir

    def goal(self, goal: Goal, number: int) -> Goal:
        """Likewise a goal, whose number is counted from 1."""
        changes = self.series(goal, f"goal {number}: ")
        return goal.replace(**changes) if changes else goal

    def case(self, case: Any) -> dict[str, Any]:
        """Those of a Case's fields that aligning changes."""
        changes = self.series(case, "")
        for key, parts in (
            ("reservoirs", [self.site(item) for item in case.reservoirs]),
            ("junctions", [self.site(item) for item in case.junctions]),
            ("goals", [self.goal(item, number) for number, item in enumerate(case.goals, 1)]),
        ):
            if any(new is not old for new, old in zip(parts, getattr(case, key))):
                changes[key] = FrozenList(parts)
        return changes
