"""The course of a swarm's run on a case: its space, its first population, the search, and what the result says."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from reservopt_kernels.swarm import loop
from reservopt_kernels.swarm.fitness import Fitness, new_fitness
from reservopt_kernels.swarm.scoring import Scorer
from reservopt_kernels.swarm.state import new_swarm

from ..core.fields import Floats
from ..core.kind import Kind
from ..core.options import RunOptions
from ..core.outcome import Outcome
from ..core.space import SearchSpace
from .history import history_of, schedule_at
from .objective import CallersObjective
from .spaces import first_population, objective_size, open_space

_NARROWED = "The swarm began with nothing feasible, so its search was narrowed, which may leave the optimum out."
_NONE_WITHIN = "No schedule kept those narrower limits; the method auto tells whether any keeps the case's own."
_NONE_FEASIBLE = "The swarm found nothing feasible; the method auto tells whether anything is."
_NO_HEADWAY = "The swarm never got past the best of its first particles; try the method's default settings."
_FAIR_TRIAL = 50
"""The iterations after which that is worth saying."""


class _Method(Protocol):
    """What is used here of a `SwarmMethod`, whose module imports this one."""

    population: int
    handling: str
    write_back: float | None
    paper: str | None
    initial: str | None
    penalty_weight: float | None

    def wants_hints(self) -> bool: ...
    def scorer(self, problem: Any) -> Scorer: ...
    def recorded(self) -> dict[str, Any]: ...

    @property
    def search_space(self) -> Callable[..., tuple[str, Floats]]: ...


def _fittest_note(space: SearchSpace, fitness: Fitness) -> list[str]:
    if not fitness.breaks_a_limit:
        return []
    _, cost, _ = fitness.scores
    return [
        f"The particle with the best penalised fitness scores {space.objective(cost):.7g}, but breaks a limit. "
        "The result is the best by violation first and objective second."
    ]


def search_case(
    method: _Method, kind: Kind[Any, Any], case: Any, run: RunOptions, objective: CallersObjective | None
) -> Outcome:
    """Run a method whose settings and budget are all settled."""
    assert run.seed is not None and method.initial is not None

    def opened() -> SearchSpace:
        return open_space(kind.space, case, method.handling, objective, run.start, method.write_back or 0.0)

    space, notes = opened(), kind.space.handling_notes(case, method.handling)
    narrowed_at, best_until_then = 0, np.empty(0)
    if objective is not None:
        objective.require_one(space.objectives)
    swarm = new_swarm(space.size, method.population, hinted=kind.space.GIVES_HINTS and method.wants_hints())
    swarm.state["stride"] = 2 if method.handling == "assr" else 1
    weight = method.penalty_weight or 0.0
    fitness = new_fitness(swarm, weight and weight * objective_size(space) / kind.space.typical_violation(case) ** 2)

    def fallback() -> Scorer | None:
        nonlocal narrowed_at, best_until_then
        if not space.narrow(swarm.x[:, : method.population], swarm.state["best_violation"][0]):
            return None
        narrowed_at, best_until_then = int(swarm.state["evaluations"][0]), swarm.best.copy()
        return method.scorer(space.problem)

    first = first_population(space, method.initial, method.population, run.seed)
    reason, rows = method.search_space(space, swarm, run, first, fitness, fallback)
    # A point stands for the schedule that it had in the space where it was scored.
    found_before = np.array_equal(swarm.best, best_until_then)
    whole = opened() if narrowed_at and (run.keep_points or found_before) else space

    def describe(point: Floats, evaluations: int) -> dict[str, Any]:
        return schedule_at(kind, case, whole if evaluations <= narrowed_at else space, point)

    outcome = Outcome(
        (whole if found_before else space).schedule(swarm.best), reason, int(swarm.state["evaluations"][0])
    )
    outcome.history, outcome.rescore = history_of(rows, space.objective, describe), space.rescored
    outcome.settings = method.recorded() | run.model_dump(include={"iterations"}, exclude_none=True) | space.recorded()
    as_published = (method.paper is not None or method.handling == "penalty") and not space.starts
    if as_published and len(rows) > _FAIR_TRIAL and rows[0, loop.BEST] == rows[-1, loop.BEST]:
        notes.append(_NO_HEADWAY)
    outcome.notes += [*notes, *[_NARROWED] * bool(narrowed_at), *_fittest_note(space, fitness)]
    if swarm.state["best_violation"][0] > 0:
        outcome.infeasibility = space.explain()
        if outcome.infeasibility is None:
            # What breaks only the narrower limits is feasible, as the audit will then say.
            outcome.notes.append(_NONE_WITHIN if narrowed_at else _NONE_FEASIBLE)
    return outcome
