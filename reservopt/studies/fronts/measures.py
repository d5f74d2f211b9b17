"""The measures of a trade-off: read from what a user writes, and put in the place of a case's objective."""

import functools
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...core.fields import Floats
from ...core.model import parse
from ...errors import InputError, located, suggestion
from ...water.case import Case
from ...water.methods.river.front import river_seeking
from ...water.methods.river.ranking import tally
from ...water.methods.river.river import River
from ...water.methods.river.size import check_rivers
from ...water.model.goal import Goal
from ...water.model.goal_checks import check_goal
from ...water.model.measures import MEASURES
from ...water.simulation.goals import with_caps
from .records import TradedMeasure

_FEWEST, _MOST = 2, 3


def _from_text(case: Case, text: str) -> Goal:
    """NAME[:OF[:LIMIT]]. A site's name may hold a colon itself."""
    name, _, rest = (part.strip() for part in text.partition(":"))
    of, limit = (rest, "") if rest in case.station_order or ":" not in rest else rest.rsplit(":", 1)
    measure, of = MEASURES.get(name.lower()), of.strip()
    if of and of not in case.station_order:
        raise InputError(f"no reservoir or junction is named {of!r}; {suggestion(of, case.station_order)}")
    if measure is not None and not measure.is_total and not of:
        if len(case.sites) > 1:
            raise InputError(f"needs a place; write {name}:OF, with one of {', '.join(case.station_order)}")
        of = case.sites[0].name
    fields: dict[str, Any] = {"measure": name, "of": of or None}
    if limit.strip():
        try:
            number = float(limit)
        except ValueError:
            raise InputError(f"the limit {limit!r} is not a number; write NAME:OF:LIMIT") from None
        return Goal(**fields, limit=number)
    if measure is None or not measure.limit:
        return Goal(**fields)
    # A guide curve cannot be typed on a command line, but the case's own goal may have it.
    own = [goal for goal in case.goals if (goal.measure, goal.of) == (name.lower(), fields["of"])]
    if len(own) != 1:
        raise InputError(
            f"needs the {measure.limit} to count from; write {name}:{fields['of']}:LIMIT, "
            "or give the case one goal with that measure and its limit"
        )
    return Goal(**fields, limit=own[0].limit, level=own[0].level)


def _goal(case: Case, given: Any) -> Goal:
    if isinstance(given, str):
        goal = _from_text(case, given)
    elif isinstance(given, Goal | Mapping):
        goal = given if isinstance(given, Goal) else parse(Goal, given)
    else:
        raise InputError('should be text such as "peak_outflow:town", or a Goal')
    if not goal.is_ranked:
        raise InputError("is traded, and so has no at_most, at_least or price; put such a goal in the case")
    check_goal(case, goal)
    # A slack would keep the front from reaching the measure's best.
    return goal if goal.slack is None else goal.replace(slack=None)


def _goals(case: Case, given: Any) -> list[Goal]:
    items = [given] if isinstance(given, str | Goal | Mapping) or not isinstance(given, Iterable) else list(given)
    if not _FEWEST <= len(items) <= _MOST:
        raise InputError(f"a trade-off is between two or three measures, and got {len(items)}")
    goals = list[Goal]()
    for number, item in enumerate(items, 1):
        with located(f"measure {reprlib.repr(item) if isinstance(item, str) else number}"):
            goal = _goal(case, item)
            if goal in goals:
                raise InputError("is given twice; trade it against another measure")
        goals.append(goal)
    return goals


class Traded:
    """A case whose objective and ranked goals have given way to the measures."""

    def __init__(self, original: Case, given: Any) -> None:
        self.goals = _goals(original, given)
        self._kept = [goal for goal in original.goals if not goal.is_ranked]
        self.case = original.replace(objective=None, goals=[*self._kept, *self.goals])
        self.numbers = list(range(len(self._kept), len(self.case.goals)))
        """Those of the measures among the case's goals."""
        self.signs = np.array([goal.sign for goal in self.goals])
        self._ending_on = {len(self.goals) - 1: self.case}
        check_rivers(self.case, with_caps(self.rivers[self.numbers[0]].system, dict.fromkeys(self.numbers[1:], 0.0)))

    def __getstate__(self) -> dict[str, Any]:
        """Another process gets the case alone, and works out the rest."""
        return {key: value for key, value in vars(self).items() if key != "rivers"} | {"_ending_on": {}}

    @functools.cached_property
    def rivers(self) -> dict[int, River]:
        """By those numbers, the river on which a measure is sought."""
        return {number: river_seeking(self.case, number) for number in self.numbers}

    @functools.cached_property
    def measures(self) -> list[TradedMeasure]:
        return [
            TradedMeasure(
                measure=goal.measure,
                of=goal.of,
                limit=goal.limit if isinstance(goal.limit, float) else None,
                sense=MEASURES[goal.measure].sense,
                unit=goal.unit_in(self.case.units),
            )
            for goal in self.goals
        ]

    def values(self, schedule: Floats) -> Floats:
        """What a schedule earns on each measure, by simulation."""
        return self.signs * tally(self.case, schedule)[self.numbers] + 0.0

    def ending_on(self, last: int) -> Case:
        """The case with one of the measures ranked last, which makes that its objective."""
        if last not in self._ending_on:
            others = [goal for place, goal in enumerate(self.goals) if place != last]
            self._ending_on[last] = self.case.replace(goals=[*self._kept, *others, self.goals[last]])
        return self._ending_on[last]
