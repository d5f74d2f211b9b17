"""The water that a policy leaves at the end of the test years, at one value for every policy.

A lake's value is what one more unit in it was worth under perfect foresight, as a mean over the record's
steps at the time of year at which the test years end. No policy on the scorecard has a say in it.
"""

import contextlib
import math

import numpy as np

from reservopt_kernels.water import trace

from ..core.fields import Floats
from ..core.outcome import Outcome
from ..core.units import VOLUME_HM3
from ..errors import InputError
from ..kinds import kind_of
from ..solver.budget import Budget
from ..water.case import Case
from ..water.methods.river.solve import solve_system
from ..water.model.goal import Goal
from ..water.simulation.systems import widened
from ..water.simulation.tracing import Trace, run_trace
from .needs import violation_price
from .seasons import MONTHS, season_of, steps_a_year

_MOST_WORTH = 2.0
"""In the most that a unit of water can make on its way. Where a hard limit binds, its multiplier could be far more."""


def foresight(case: Case, start: Floats | None = None) -> tuple[Outcome, Trace]:
    """The exact method's outcome and its simulation."""
    outcome = kind_of(case).solve(case, math.inf, start).unless_interrupted()
    return outcome, run_trace(case.system, trace.FROM_STORAGE, outcome.schedule)


def _marginal_values(case: Case, solved: tuple[Outcome, Trace]) -> Floats:
    """By reservoir and step. Years in which a limit cannot be kept are solved with that limit eased to what can."""
    outcome, rows = solved
    if outcome.marginal is None or outcome.marginal.water is None:
        eased = solve_system(case, widened(case.system, rows), Budget(math.inf), known=outcome.schedule, is_last=False)
        outcome = eased.outcome.unless_interrupted()
    water = None if outcome.marginal is None else outcome.marginal.water
    return np.full(case.system.steps.shape, np.nan) if water is None else water


def water_values(training: Case, tested: Case, best: tuple[Outcome, Trace]) -> dict[str, float]:
    """By lake that can store, in the objective's unit for each unit of volume. `best` is the test years' foresight."""
    parts = [(tested, _marginal_values(tested, best))]
    # Training years that are too many for the solver are left out.
    with contextlib.suppress(InputError):
        if training is not tested:
            kind_of(training).check_size(training)
            parts.append((training, _marginal_values(training, foresight(training))))
    # What is left at the end is at hand in the step after it, like that step's inflow.
    count = min(steps_a_year(tested.time), MONTHS)
    season = season_of(tested.time.replace(steps=tested.time.steps + 1), count)[-1]
    values = np.hstack([own[:, season_of(case.time, count) == season] for case, own in parts])
    values = np.clip(values, 0.0, violation_price(tested, _MOST_WORTH))
    means = np.nansum(values, 1) / np.maximum(np.isfinite(values).sum(1), 1) * VOLUME_HM3[tested.units.volume]
    found = {profile.reservoir.name: float(mean) for profile, mean in zip(tested.profiles, means) if profile.stores}
    return {item.name: found[item.name] for item in tested.reservoirs if item.name in found}


def with_credit(case: Case, values: dict[str, float]) -> Case:
    """The case whose objective also counts the water that is left, at these values."""
    # A ranked goal that stands alone is the objective. Beside priced ones it would be met before them.
    own = [goal.replace(price=1.0, slack=None) if goal.is_ranked else goal for goal in case.goals]
    added = [Goal(measure="end_storage", of=name, price=value) for name, value in values.items() if value > 0]
    return case.replace(goals=[*own, *added])
