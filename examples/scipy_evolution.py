"""Give SciPy's differential evolution nothing but a Problem, and set its answer against the proven optimum."""

from scipy.optimize import differential_evolution

import reservopt as ro

case = ro.load_case("dez-synthetic-supply").window(1, 60)
problem = ro.Problem(case)

# `vectorized` scores a whole generation in one call. SciPy's own tolerance would stop it about 1% short.
found = differential_evolution(
    problem, problem.bounds, popsize=2, tol=1e-6, vectorized=True, updating="deferred", polish=False, seed=1
)
result, optimum = problem.result(found.x), ro.solve(case).objective
print(result.summary())
print(f"within 0.1% of the optimum: {result.objective < 1.001 * optimum}")
