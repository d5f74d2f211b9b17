"""A proven bound for one reservoir whose cost depends on its outflow alone and whose evaporation is linear.

For any price of water in each step, the Lagrangian splits into one problem for each outflow and one for each
storage, all solved in closed form. So the bound is valid whatever the prices; good ones only make it tight.
A firm output is left out, which keeps it valid.
"""

from ..arrays import Floats, Record
from ..compiler.jit import lean_kernel


@lean_kernel
def convex_bound(
    reservoirs: Record, steps: Record, intercept: float, slope: float, path: Floats, near: float, price: Floats
) -> float:
    """The bound on the cost, where the area is `intercept + slope * storage`. Fills `price` from an optimal `path`.

    A step's price is the best use that one more unit can reach without crossing a storage limit. A value
    within `near` of a limit counts as standing on it.
    """
    weight, count = reservoirs[0].shortage_weight, steps.shape[1]
    floor = 0.0
    for t in range(count):
        floor = min(floor, -steps[0, t].outflow_weight)
    carried = 0.0
    for t in range(count - 1, -1, -1):
        step = steps[0, t]
        kept = 1.0 - step.depth * slope
        outflow = kept * path[t] + step.inflow - step.depth * intercept - path[t + 1]
        price[t] = floor
        if outflow < step.max_outflow - near:
            short = step.demand - outflow
            price[t] = (2.0 * weight * short if short > 10.0 * reservoirs[0].rounding else 0.0) - step.outflow_weight
        if path[t + 1] < step.max_storage - near:
            price[t] = max(price[t], carried)
        carried = kept * price[t]
    for t in range(1, count):
        if path[t] > steps[0, t - 1].min_storage + near:
            price[t] = max(price[t], price[t - 1] / (1.0 - steps[0, t].depth * slope))

    bound = size = 0.0
    low = high = path[0]
    earlier = 0.0
    for t in range(count):
        step = steps[0, t]
        kept, inflow = 1.0 - step.depth * slope, step.inflow - step.depth * intercept
        most = min(step.max_outflow, max(kept * low, kept * high) + inflow - step.min_storage)
        rate = price[t] + step.outflow_weight
        outflow = step.min_outflow if rate >= 0.0 else most
        if weight > 0.0 and rate >= 0.0:
            outflow = max(min(step.demand - 0.5 * rate / weight, most), step.min_outflow)
        carry = earlier - kept * price[t]
        term = weight * max(step.demand - outflow, 0.0) ** 2 + rate * outflow - price[t] * inflow
        bound += term + min(carry * low, carry * high)
        size += abs(term) + abs(bound) + abs(price[t]) * (abs(low) + abs(high) + abs(inflow))
        low, high, earlier = step.min_storage, step.max_storage, price[t]
    return bound + min(earlier * low, earlier * high) - 1e-15 * size
