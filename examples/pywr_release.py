"""A pywr model that asks reservopt for its release each month, from a plan for the twelve months to come."""

import numpy as np
from pywr.core import Catchment, Model, Output, Storage, Timestepper
from pywr.parameters import ArrayIndexedParameter, Parameter
from pywr.recorders import NumpyArrayNodeRecorder

import reservopt as ro

case = ro.load_case("century-synthetic")
years = case.window("1990-01", 240)
record, lake = ro.simulate(years).reservoirs["lake"], years.reservoirs[0]
HM3_A_DAY = 0.0864  # pywr counts flows by the day, and the case in m3/s.

# The forecast is a dry year, as the years before 1990 knew one. A plan depends on the month in which it begins.
dry_year = np.quantile(case.window(1, 65 * 12).reservoirs[0].inflow.reshape(-1, 12), 0.25, axis=0)
solvers = [ro.Solver(case.window(f"2001-{month:02}", 12)) for month in range(1, 13)]


class PlannedRelease(Parameter):
    """The first release of the best plan from today's storage."""

    def value(self, timestep, scenario_index):
        month = timestep.month - 1
        plan = solvers[month].solve(inflow=np.roll(dry_year, -month), initial_storage=float(reservoir.volume[0]))
        planned = plan.reservoirs["lake"]
        return min(planned.outflow[0], planned.demand[0]) * HM3_A_DAY


model = Model()
model.timestepper = Timestepper("1990-01-01", "2009-12-31", "M")
limits = {"min_volume": record.min_storage[0], "max_volume": record.max_storage[0]}
reservoir = Storage(model, "lake", initial_volume=lake.initial_storage, cost=-1, **limits)
river = Catchment(model, "river", flow=ArrayIndexedParameter(model, record.inflow * HM3_A_DAY))
city, spill = Output(model, "city", max_flow=PlannedRelease(model), cost=-10), Output(model, "spill")
river.connect(reservoir)
reservoir.connect(city)
reservoir.connect(spill)
supplied = NumpyArrayNodeRecorder(model, city)
model.run()

worst = (1 - supplied.data[:, 0] / HM3_A_DAY / record.demand).max()
worst_without = (record.shortage / record.demand).max()
print(f"The worst month is {worst:.0%} short, and {worst_without:.0%} under the standard policy.")
print(f"Planning helps: {worst < worst_without}")
