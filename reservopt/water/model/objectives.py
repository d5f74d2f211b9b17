"""The objectives of a reservoir case. `pack.py` turns each into weights on one cost."""

from ...core.objectives import Objective

OBJECTIVES = {
    "supply": Objective("min", ""),
    "capacity_shortfall": Objective("min", ""),
    "energy": Objective("max", "GWh"),
    "revenue": Objective("max", "currency"),
    "benefit": Objective("max", "currency"),
    "fuel_cost": Objective("min", "currency"),  # only beside generators
}

NEED_A_PLANT = ("capacity_shortfall", "energy", "revenue")
