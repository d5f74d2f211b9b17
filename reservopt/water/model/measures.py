"""The measures: each is one number that a schedule earns. `../packing/measures.py` says how each is made up."""

from typing import NamedTuple

from ...core.objectives import Objective
from ...core.units import Units


class Measure(NamedTuple):
    """What a case may say of a measure."""

    sense: str
    """"min" or "max"."""
    unit: str
    """A template over the fields of `Units`."""
    needs: str = ""
    """What a site must have for the measure to apply: "plant", "demand", "benefit" or "storage"."""
    limit: str = ""
    """The quantity of the measure's `limit`, if it has one: "flow" or "storage"."""
    is_total: bool = True
    """Whether it can be taken over all sites. If not, a goal must name one."""
    is_linear: bool = False
    """Whether it can be held from either side."""

    @property
    def sign(self) -> float:
        """The factor that makes it one to keep low."""
        return Objective(self.sense, self.unit).sign

    def read_in(self, units: Units) -> Objective:
        """The measure's sense, and its unit in a case with these units."""
        return Objective(self.sense, self.unit.format_map(vars(units)))


MEASURES = {
    "supply": Measure("min", "", "demand"),
    "capacity_shortfall": Measure("min", "", "plant"),
    "energy": Measure("max", "GWh", "plant"),
    "revenue": Measure("max", "currency", "plant"),
    "benefit": Measure("max", "currency", "benefit", is_linear=True),
    "shortage": Measure("min", "{volume}", "demand"),
    "peak_outflow": Measure("min", "{flow}", is_total=False),
    "peak_storage": Measure("min", "{volume}", "storage", is_total=False),
    "outflow_above": Measure("min", "{volume}", limit="flow", is_total=False),
    "outflow_below": Measure("min", "{volume}", limit="flow", is_total=False),
    "storage_above": Measure("min", "{volume} days", "storage", "storage", is_total=False),
    "storage_below": Measure("min", "{volume} days", "storage", "storage", is_total=False),
    "end_storage": Measure("max", "{volume}", "storage", is_linear=True),
    "firm_output": Measure("max", "MW", "plant"),
}

OBJECTIVES = {name: Objective(*MEASURES[name][:2]) for name in list(MEASURES)[:5]}
"""The measures that `objective` may name."""
OBJECTIVES["fuel_cost"] = Objective("min", "currency")  # Only beside generators.

PENALTY = "penalty"
"""The name of the objective of a case that has only priced goals."""

NEED_A_PLANT = tuple(name for name, measure in MEASURES.items() if measure.needs == "plant")
OF_FLOODS = ("peak_outflow", "peak_storage", "outflow_above", "storage_above")
