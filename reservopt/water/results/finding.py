"""A schedule in a few plain sentences, for the opening of its report."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...core.about import ranked
from ...core.result import Violation
from ...core.rounding import amount, from_to, listed, share
from ...core.text import counted, without_noise
from ...reports import wording
from ...reports.solved import objective_amount, was_sought, what_it_is
from ...reports.wording import goal_name, limit_name, limit_names
from ..model.measures import MEASURES
from .document_tables import NOTABLE
from .result import ReservoirResult, WaterResult
from .totals import deepest_cut, spills_of, users, volume_of

_NAMED = 3
_NOTABLE_GAIN = 1e-4
_END_NOTE = "BELOW the end target"
"""The note of a rule that ends below the case's end condition has these words."""


def _lakes(result: WaterResult) -> dict[str, ReservoirResult]:
    return {name: item for name, item in (result.reservoirs or {}).items() if not item.is_junction}


def objective_goal(result: WaterResult) -> str:
    """The words for the last ranked goal, if that is the objective; else nothing."""
    assert result.units
    for goal in ranked(result.goals)[-1:]:
        is_same = not without_noise(goal.value - result.objective, goal.value or 1.0)
        if goal.measure == result.objective_name and is_same:
            return goal_name(goal, result.units)
    return ""


def river_name(result: WaterResult) -> str:
    """Such as "the reservoir dez" or "15 reservoirs"."""
    lakes = _lakes(result)
    fixed = sum(not item.stores for item in lakes.values())
    several = counted(len(lakes), "reservoir") + f", {fixed} of them with a fixed storage," * bool(fixed)
    return f"the reservoir {next(iter(lakes))}" if len(lakes) == 1 else several


def purpose(result: WaterResult) -> Iterator[str]:
    """What the schedule is, and what it aims at."""
    assert result.time and result.units
    aims = [wording.aim(goal_name(goal, result.units), MEASURES[goal.measure].sense) for goal in ranked(result.goals)]
    aims += [wording.aim(result.objective_name, result.sense)] * (not objective_goal(result))
    yield f"This is {what_it_is(result, 'schedule')} for {river_name(result)} over {wording.period(result.time)}."
    if was_sought(result):
        yield f"It aims at {', and then at '.join(aims)}. {wording.YARDSTICK.format('It')}"
    yield wording.glosses([result.objective_name, *(goal.measure for goal in result.goals)]).strip()


def objective_score(result: WaterResult) -> Iterator[str]:
    """The objective, beside the standard policy's, and how much of it is penalties."""
    policy = None if result.method == "standard-policy" else result.standard_policy
    penalty = without_noise(result.penalty or 0.0, result.objective)
    name = wording.objective_name(result, is_priced=bool(penalty) or None)
    value = objective_amount(result, result.objective, *([] if policy is None else [policy.objective]))
    text = f"The {name} is {value} ({wording.better(result.sense)})"
    if policy is not None:
        text += f", against {objective_amount(result, policy.objective, result.objective)} under the standard policy"
        if result.gain is not None and result.feasible and abs(result.gain) >= _NOTABLE_GAIN:
            text += f": {share(abs(result.gain))} {'better' if result.gain > 0 else 'worse'}"
    yield f"{text}."
    if name.endswith("penalties"):
        size = objective_amount(result, abs(penalty))
        yield f"The penalties, for what the case puts a price on, come to {'a credit of ' * (penalty < 0)}{size}."


def scores(result: WaterResult) -> Iterator[str]:
    """What it earns on each goal and on the objective."""
    assert result.units
    policy, parts = None if result.method == "standard-policy" else result.standard_policy, []
    for number, goal in enumerate(result.goals):
        if goal.price is None:
            other = [] if policy is None else [policy.goals[number]]
            versus = "".join(f" (standard policy: {amount(value, beside=[goal.value])})" for value in other)
            parts.append(f"the {goal_name(goal, result.units)} is {amount(goal.value, goal.unit, other)}{versus}")
    if parts:
        yield wording.sentence(listed(parts))
    if not objective_goal(result):
        yield from objective_score(result)
    if policy is not None and not policy.feasible:
        yield f"The standard policy is no solution here, since it breaks {limit_names(policy.broken_limits)}."


def _water(result: WaterResult) -> Iterator[str]:
    assert result.reservoirs and result.units and result.time
    units, lakes = result.units, _lakes(result)
    if len(lakes) == 1:
        (flow,) = (item.outflow for item in lakes.values())
        mean, first = (amount(value, beside=flow) for value in (np.average(flow, weights=result.time.hours), flow[0]))
        more = f": {first} in the first step, and {mean} on average" * bool(without_noise(np.ptp(flow), flow.max()))
        yield f"The release is {from_to(flow.min(), flow.max(), units.flow)}{more}."
    total = np.sum([item.storage for item in lakes.values()], axis=0)
    if without_noise(np.ptp(total), total.max()):
        subject = "The lake" if len(lakes) == 1 else "The water in store, over all lakes,"
        start, end = (amount(total[k], units.volume, total) for k in (0, -1))
        span = from_to(total.min(), total.max(), units.volume)
        yield f"{subject} starts at {start}, ranges from {span}, and ends at {end}."
    places = {name: item for name, item in result.reservoirs.items() if item.is_junction} or lakes
    peaks = [
        f"{amount(item.outflow.max(), units.flow)} at {name} ({amount(item.natural_flow.max())} with no dam)"
        for name, item in places.items()
        if item.natural_flow is not None
    ]
    if peaks:
        yield f"The flow peaks at {listed(peaks, _NAMED)}."


def operation(result: WaterResult) -> Iterator[str]:
    """What the schedule does with the water, and what its plants make."""
    yield from _water(result)
    if result.energy_gwh is not None and (result.objective_name != "energy" or result.penalty):
        net = ", after pumping" * any(item.pump_gwh for item in _lakes(result).values())
        yield f"The hydropower plants give {amount(result.energy_gwh, 'GWh')}{net}."
    if (system := result.system) is not None and system.firm_mw is not None:
        least = amount(system.output_mw.min(), "MW", system.output_mw)
        firm = from_to(system.firm_mw.min(), system.firm_mw.max(), "MW")
        yield f"The plants together never give less than {least}; {firm} is to be guaranteed."
        top = system.firm_mw.max() or 1.0
        cost = (
            0.0 if system.marginal_cost is None else without_noise(system.marginal_cost.sum(), result.objective / top)
        )
        # The marginal cost holds the earlier goals where they are, but a higher guarantee would move them first.
        if cost and len(ranked(result.goals)) <= bool(objective_goal(result)):
            name, size = wording.objective_name(result), objective_amount(result, cost)
            yield f"A slightly higher guarantee would worsen the {name}, at a rate of {size} for each MW."


def _shortages(result: WaterResult) -> Iterator[str]:
    assert result.units and result.time
    found = {f"{name} at {site}": own for site, name, own in users(result)}
    short, asked = (
        {k: volume_of(result, getattr(own, key)) for k, own in found.items()} for key in ("shortage", "demand")
    )
    failing = np.any([own.shortage > NOTABLE * own.demand for own in found.values()], axis=0)
    if not failing.any():
        yield from ["The demand for water is met in full."] * bool(found)
        return
    size, part = (
        amount(sum(short.values()), result.units.volume),
        share(sum(short.values()) / (sum(asked.values()) or 1.0)),
    )
    yield (
        f"The demand for water goes short by {size} ({part} of it), in {failing.sum():,} of the "
        f"{wording.steps(result.time)}."
    )
    if len(found) > 1:
        lost, worst = max((short[name] / (asked[name] or np.inf), name) for name in found)
        cut = share(deepest_cut(found[worst]))
        yield f"Hardest hit is {worst}, which lacks {share(lost)} of what it asks, and {cut} in its worst step."


def _missed(result: WaterResult, miss: Violation) -> str:
    assert result.units
    goals = [goal for goal in result.goals if goal.measure == miss.limit and goal.of in (None, miss.asset)]
    if names := {goal_name(goal, result.units) for goal in goals}:
        return f"the goal for the {names.pop() if len(names) == 1 else wording.measure_name(miss.limit, miss.asset)}"
    return f"{limit_name(miss.limit)} of {miss.asset}"


def costs(result: WaterResult) -> Iterator[str]:
    """What the schedule leaves unmet, lets flood, or lets go."""
    assert result.reservoirs and result.units and result.time
    for goal in result.goals:
        if goal.measure == "outflow_above" and goal.of is not None and goal.limit is not None and goal.value > 0:
            over = int((result.reservoirs[goal.of].outflow > goal.limit * (1 + 10 * NOTABLE)).sum())
            yield from [f"The flow at {goal.of} is above its limit in {wording.steps(result.time, over)}."] * bool(over)
    yield from _shortages(result)
    if spilt := sum(spills_of(result).values()):
        each = ", counted at each dam that it passes" * (len(spills_of(result)) > 1)
        yield f"The spill is {amount(spilt, result.units.volume)}{each}."
    misses = defaultdict(set)
    for miss in result.shortfalls or ():
        misses[_missed(result, miss)].add(miss.step)
    if misses:
        each_miss = (f"{name} in {wording.steps(result.time, len(steps))}" for name, steps in misses.items())
        yield f"It misses soft limits: {listed(each_miss, _NAMED)}."
    yield from (note for note in result.notes if _END_NOTE in note)
