"""The figures of a comparison's table."""

from typing import Any

import numpy as np

from ..core.fields import Floats
from .records import MethodRun

_TIE = 1e-9
"""Objectives this close, relatively, differ by rounding and share a rank."""


def gap(objective: float, optimum: float | None, sign: float) -> float | None:
    """How much worse than the optimum, as a share of it. An optimum of zero has no shares."""
    if optimum is None or abs(optimum) < 1e-9:
        return None
    return sign * (objective - optimum) / abs(optimum) + 0.0


def gaps(objective: float | None, optimum: float | None, bound: float | None, sign: float) -> dict[str, Any]:
    """The `gap` of a feasible objective, and its `gap_to_bound`: the most that its gap to the true optimum can be."""
    if objective is None:
        return {"gap": None, "gap_to_bound": None}
    return {"gap": gap(objective, optimum, sign), "gap_to_bound": gap(objective, bound, sign)}


def describe(runs: list[MethodRun], optimum: float | None, bound: float | None, sign: float) -> dict[str, Any]:
    """The figures of one method. `sign` is 1 where lower is better, else -1."""
    costs = np.sort([sign * run.objective for run in runs if run.feasible])
    figures: dict[str, Any] = {
        "runs": len(runs),
        "feasible_share": len(costs) / len(runs),
        "evaluations": np.mean([run.evaluations for run in runs]),
        "seconds": np.mean([run.seconds for run in runs]),
    }
    if len(costs):
        excess = costs - costs[0]  # Equal runs then have exactly their own mean, and no deviation.
        mean = float(sign * (costs[0] + excess.mean()))
        figures |= {
            "best": sign * costs[0],
            "mean": mean,
            "worst": sign * costs[-1],
            **gaps(mean, optimum, bound, sign),
        }
        figures["std"] = excess.std(ddof=1) if len(costs) > 1 else None
    return figures


def ranks(runs: list[MethodRun], sign: float) -> Floats:
    """Each run's place among all, from 1. Ties share their mean place, and the infeasible tie for last."""
    costs = np.array([sign * run.objective if run.feasible else np.inf for run in runs])
    order, places = np.argsort(costs), np.empty(len(runs))
    ordered, first = costs[order], 0
    while first < len(runs):
        end = int(np.searchsorted(ordered, ordered[first] + _TIE * max(abs(ordered[first]), 1e-3), side="right"))
        places[order[first:end]] = (first + 1 + end) / 2
        first = end
    return places


def p_value(places: Floats, best_places: Floats) -> float | None:
    """The two-sided Wilcoxon rank-sum (Mann-Whitney U) test. One run of a method tests nothing."""
    if min(len(places), len(best_places)) < 2:
        return None
    if np.ptp(np.concatenate([places, best_places])) == 0:
        return 1.0
    from scipy.stats import mannwhitneyu

    return float(mannwhitneyu(places, best_places, alternative="two-sided").pvalue)


def adjusted(p_values: list[float | None]) -> list[float | None]:
    """Holm's step-down adjustment, which holds the chance of any false finding among them all at the test's level."""
    found, floor = list(p_values), 0.0
    tested = sorted((p, k) for k, p in enumerate(p_values) if p is not None)
    for place, (p, k) in enumerate(tested):
        found[k] = floor = max(floor, min((len(tested) - place) * p, 1.0))
    return found


def effect_size(places: Floats, best_places: Floats) -> float:
    """Vargha and Delaney's A: the chance that a run of the best method beats one of the other, with ties as half."""
    ordered = np.sort(best_places)
    beaten_by = np.searchsorted(ordered, places, "left") + np.searchsorted(ordered, places, "right")
    return float(beaten_by.mean() / (2 * len(ordered)))
