"""One plain reservoir, packed again for other inflows and demands and another start, in less time than NumPy needs.

This restates part of `reservopt.water.packing.pack`, and `tests/backend/test_solver.py` holds it to that, bit for bit.
"""

from ..arrays import Floats, Record
from ..compiler.jit import lean_kernel
from .packed import ROUNDING
from .summary import DEMAND, EVAPORATION, INFLOW


@lean_kernel
def repack(
    reservoirs: Record,
    steps: Record,
    stated: Floats,
    flow: Floats,
    initial: float,
    size: float,
    new_reservoirs: Record,
    new_steps: Record,
) -> tuple[float, float]:
    """Fill the new records from the old and from `stated`, as `summarise` has it. Returns the mean inflow and demand.

    `flow` is the hm3 of a unit of flow in each step. The `initial` storage and the `size` of the largest are in hm3.
    """
    count, inflows, demands, most_inflow, most_demand = len(flow), 0.0, 0.0, 0.0, 0.0
    for t in range(count):
        new_steps[0, t] = steps[0, t]
        step, inflow, demand = new_steps[0, t], stated[0, INFLOW, t], stated[0, DEMAND, t]
        step.inflow, step.demand = (inflow - stated[0, EVAPORATION, t]) * flow[t], demand * flow[t]
        inflows, demands = inflows + inflow, demands + demand
        most_inflow, most_demand = max(most_inflow, abs(step.inflow)), max(most_demand, step.demand)
    new_reservoirs[0] = reservoirs[0]
    reservoir = new_reservoirs[0]
    reservoir.initial, reservoir.rounding = initial, ROUNDING * (size + most_inflow if size + most_inflow else 1.0)
    if reservoir.serves:
        reservoir.shortage_weight = 1.0 / (most_demand * most_demand)
    return inflows / count, demands / count
