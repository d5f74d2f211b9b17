"""Build a supply reservoir from arrays, and see how its shortages fall as it is made larger."""

import numpy as np

import reservopt as ro

MONTHS = 240
DEMAND = 18.0  # m3/s

# Twenty years of synthetic inflows in m3/s: a wet season and a dry one, in years that differ.
season = 1 + 0.8 * np.sin(np.arange(MONTHS) * np.pi / 6)
wetness = np.repeat(np.random.default_rng(1).lognormal(0, 0.3, MONTHS // 12), 12)
inflow = 20 * season * wetness

for capacity in (50, 100, 200, 400):  # hm3
    reservoir = ro.Reservoir(name="main", inflow=inflow, demand=DEMAND, initial_storage=capacity, max_storage=capacity)
    time = ro.Time(start="2001-01", step="month", steps=MONTHS)
    result = ro.solve(ro.Case(objective="supply", time=time, reservoirs=[reservoir]))
    worst = result.reservoirs["main"].shortage.max() / DEMAND
    print(f"{capacity} hm3: the worst month is {worst:.0%} short")
