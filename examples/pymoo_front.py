"""Trade a plant's energy against its least monthly output, with pymoo's NSGA-II on two objectives of our own."""

import numba
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import reservopt as ro


@numba.njit
def energy_and_firm_power(schedule):
    """Both are to be as high as can be, so each is turned into a cost."""
    power = schedule.power_mw[0]
    return -(power * schedule.hours).sum() / 1000, -power.min()


problem = ro.Problem("goupitan", objective=energy_and_firm_power)


class Plant(Problem):
    """pymoo has a row for each point, and reservopt a column."""

    def _evaluate(self, x, out, *args, **kwargs):
        scores = problem.evaluate(x.T)
        out["F"], out["G"] = scores.objective.T, scores.violation


plant = Plant(n_var=problem.variables, n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0)
front = minimize(plant, NSGA2(pop_size=60, sampling=problem.sample(60, seed=1).T), ("n_gen", 200), seed=1)

for gwh, firm_mw in -front.F[np.argsort(front.F[:, 0])][::10]:
    print(f"{gwh:7.0f} GWh with at least {firm_mw:4.0f} MW")
most_energy = problem.result(front.X[front.F[:, 0].argmin()])
print(f"feasible: {most_energy.feasible}; within 0.1% of the most energy: {-most_energy.objective > 0.999 * 9922}")
