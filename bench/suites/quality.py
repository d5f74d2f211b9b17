"""How far the swarms end from the optimum."""

import reservopt as ro

from ..cases import dez
from .speed import STEPS


class Quality:
    params = (["css", "ecss", "wdo", "iwdo", "pso", "pso-ca"], ["hydropower", "supply"], STEPS[:3])
    param_names = ("method", "objective", "steps")
    timeout = 180
    unit = "% of the optimum, after 40,000 evaluations"

    def track_gap(self, method: str, objective: str, steps: int) -> float:
        case = dez(steps, objective)
        optimum = ro.solve(case).objective
        return 100 * (ro.solve(case, method, seed=1, evaluations=40_000).objective - optimum) / max(optimum, 1e-3)
