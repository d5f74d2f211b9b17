"""The search space of a case, under its own objective or a caller's. The swarms and `Problem` both open it here."""

from collections.abc import Callable
from typing import Any

import numpy as np

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.compiler.timing import off_the_clock
from reservopt_kernels.swarm import loop
from reservopt_kernels.swarm.kept import new_kept
from reservopt_kernels.swarm.objective import WithObjective
from reservopt_kernels.swarm.scoring import score, scorer_of
from reservopt_kernels.swarm.state import Swarm, new_swarm

from ..core.callback import Callback
from ..core.fields import Floats
from ..core.frozen import read_only
from ..core.result import Infeasibility
from ..core.schedule import Layout, Schedule
from ..core.space import CaseSpace, SearchSpace
from .objective import CallersObjective, sizes_of

_PROBED_PARTS, _PROBED_SHARES = 16, (0.05, 0.5)
"""A probe raises one of so many parts of the variables, by each of these shares of the room above their usual tops."""
_NO_GAIN = 1e-9
_SCALE_POINTS = 4


def scored(space: SearchSpace, x: Floats) -> Swarm:
    """A swarm at the points x, (variables, particles), scored. Its `cost` has a row for each objective."""
    swarm = new_swarm(*x.shape, hinted=False)
    swarm.x[:, : x.shape[1]] = x
    costs = aligned_zeros(space.objectives, swarm.x.shape[1])
    if not score(scorer_of(space.problem), swarm._replace(cost=costs.reshape(-1)), 0, x.shape[1]):
        space.raise_failure(x)
    return swarm._replace(cost=costs[:, : x.shape[1]], violation=swarm.violation[: x.shape[1]])


def scattered(variables: int, count: int, seed: int) -> Floats:
    """Points that are uniform in the box."""
    x = np.empty((variables, count))
    loop.scatter(x, count, seed)
    return x


def first_population(space: SearchSpace, initial: str, count: int, seed: int) -> Floats:
    """The points from which a swarm of this size and seed starts: the space's `starts`, and then those it draws."""
    x = space.first_points(initial, scattered(space.size, count, seed), seed)
    for i, point in enumerate(space.starts[:count]):
        x[:, i] = point
    return x


def objective_size(space: SearchSpace) -> float:
    """The size of the objective at a random point, against which a violation is priced."""
    with off_the_clock():
        objectives = space.objective(scored(space, scattered(space.size, _SCALE_POINTS, 0)).cost)
    return float(np.abs(objectives[np.isfinite(objectives)]).max(initial=0.0)) or 1.0


class ObjectiveSpace(SearchSpace):
    """The variables and the repair of another space, with a caller's objective in place of the case's."""

    def __init__(self, inner: SearchSpace, objective: CallersObjective) -> None:
        self.inner, self.function, self.size, self.starts = inner, objective, inner.size, inner.starts
        layout = inner.layout()
        kept, schedules = new_kept(layout.kept_rows, len(layout.hours)), aligned_zeros(WIDTH, *layout.scale.shape)
        fixed, sources = read_only(np.vstack([layout.demand, layout.hours])), np.array(layout.sources, np.int64)
        self._parts = kept, sources, read_only(layout.scale), schedules
        # A first call, from Python, tells how many values the function returns, and shows most of its faults.
        with off_the_clock():
            self.objectives = len(objective.values(self._first(layout, fixed)))
        self._values, self._ends = np.zeros((WIDTH, self.objectives)), (fixed, sizes_of(layout, self.objectives))
        self._in_python = Callback(_scorer(objective, layout, schedules, self._values))
        self._compiled = objective.compiled()
        self.threadsafe = inner.threadsafe and self._compiled is not None
        self.problem = self._around(inner.problem, self._compiled or self._in_python)

    def _first(self, layout: Layout, fixed: Floats) -> Schedule:
        """The schedule in the middle of the box."""
        unscored, swarm = Callback(lambda count: None), new_swarm(self.size, 1, hinted=False)
        swarm.x[:] = 0.5
        rest = np.zeros((WIDTH, 1)), fixed, sizes_of(layout, 1)
        problem = WithObjective(scorer_of(self.inner.problem), unscored.address, *self._parts, *rest)
        if not score(scorer_of(problem), swarm, 0, 1):
            self.inner.raise_failure(swarm.x[:, :1])
        return layout.schedule(self._parts[-1][0])

    def _around(self, problem: Any, function: Any) -> WithObjective:
        return WithObjective(scorer_of(problem), function.address, *self._parts, self._values, *self._ends)

    def raise_failure(self, x: Floats) -> None:
        error = self._in_python.take_error()
        if error is None:
            # Compiled code cannot hand over what was raised, so the same points raise it again from Python.
            swarm = new_swarm(*x.shape, hinted=False)
            swarm.x[:, : x.shape[1]] = x
            swarm = swarm._replace(cost=np.zeros(self.objectives * swarm.x.shape[1]))
            passed = score(scorer_of(self._around(self.inner.problem, self._in_python)), swarm, 0, x.shape[1])
            if (error := self._in_python.take_error()) is None and not passed:
                self.inner.raise_failure(x)
        raise error or self.function.error("failed in compiled code, but not when called again; it must not be random")

    def first_points(self, initial: str, x: Floats, seed: int) -> Floats:
        return self.inner.first_points(initial, x, seed)

    def narrow(self, x: Floats, violation: float) -> bool:
        if narrowed := self.inner.narrow(x, violation):
            self.problem = self.problem._replace(scorer=scorer_of(self.inner.problem))
        return narrowed

    def objective(self, cost: Any) -> Any:
        return cost

    def schedule(self, point: Floats) -> Floats:
        # What the case's own objective has no use for, this one may have.
        return self.inner.routed(point)

    def explain(self) -> Infeasibility | None:
        return self.inner.explain()

    def layout(self) -> Layout:
        return self.inner.layout()

    def recorded(self) -> dict[str, Any]:
        return {"objective": dict(self.function.description)}

    def rescored(self, audited: dict[str, Any]) -> dict[str, Any]:
        values = self.function.values(self.layout().of_audit(audited), self.objectives) + (
            audited.get("penalty") or 0.0
        )
        own = f"The case's own objective is {audited['objective']:.7g} on this schedule."
        others = f" The values of {self.function.label} are {', '.join(f'{v:.7g}' for v in values)}; the first counts."
        changes = {"objective": float(values[0]), "objective_name": self.function.label, "sense": "min", "unit": ""}
        notes = [*audited.get("notes", ()), own + others * (len(values) > 1)]
        return audited | changes | {"notes": notes, "standard_policy": None, "gain": None}


def _scorer(objective: CallersObjective, layout: Layout, schedules: Floats, values: Floats) -> Callable[[int], None]:
    def score_each(count: int) -> None:
        for j in range(count):
            values[j] = objective.values(layout.schedule(schedules[j]), values.shape[1])

    return score_each


def _gains_above(space: ObjectiveSpace, usual: Floats) -> bool:
    """Whether the objective gains anywhere from a variable above its `usual` top, which is a share of its range."""
    parts = np.array_split(np.flatnonzero(usual < 1), _PROBED_PARTS)
    start = usual[:, None] * scattered(space.size, len(parts), 0)
    points = np.repeat(start[None], 1 + len(_PROBED_SHARES), 0)
    for k, part in enumerate(parts):
        points[:, part, k] = usual[part] + np.outer((0.0, *_PROBED_SHARES), 1 - usual[part])
    at_top, *above = (scored(space, x).cost for x in points)
    return bool((np.min(above, 0) < at_top - _NO_GAIN * np.abs(at_top)).any())


def open_space(
    kind: type[CaseSpace], case: Any, handling: str, objective: CallersObjective | None, start: Any, write_back: float
) -> SearchSpace:
    """The space of a case, with a `handling` that `choose_handling` has settled.

    An outflow's variable usually ends at what the case's objective can use, which makes the search far easier. A
    caller's objective keeps that, unless a probe shows that it gains from more, as one against floods does.
    """
    if objective is None:
        return kind(case, handling, start, write_back)
    if handling == "target":
        raise objective.error('the handling "target" goes by the case\'s own objective; use "outflow" or "corridor"')
    wide = kind(case, handling, start, write_back, wide=True)
    space = ObjectiveSpace(wide, objective)
    if (wide.usual_tops == 1).all() or _gains_above(space, wide.usual_tops):
        return space
    return ObjectiveSpace(kind(case, handling, start, write_back), objective)
