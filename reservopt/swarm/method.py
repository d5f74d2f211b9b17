"""What the move rules' settings share, and the course of a swarm run."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.swarm import loop
from reservopt_kernels.swarm.fitness import new_fitness
from reservopt_kernels.swarm.scoring import Scorer, scorer_of
from reservopt_kernels.swarm.singly import singly
from reservopt_kernels.swarm.state import Swarm, new_swarm

from ..core import limits
from ..core.fields import Count, Floats, Share, one_of
from ..core.kind import Kind
from ..core.method import Method
from ..core.options import RunOptions
from ..core.outcome import Outcome
from ..core.result import History
from ..core.space import CaseSpace, SearchSpace
from ..errors import InputError, choose
from .objective import CallersObjective
from .search import search
from .spaces import open_space

Population = Annotated[Count, Field(ge=2)]


HANDLINGS = ("auto", "penalty", "corridor", "assr", "outflow", "target")
_DEFAULT_EVALUATIONS_EACH, _MOST_DEFAULT_EVALUATIONS, _LEAST_DEFAULT_ITERATIONS = 1000, 400_000, 500
"""The default budget grows with the number of variables, up to the largest that the papers use."""

_NARROWED = "The swarm began with nothing feasible, so its search was narrowed, which may leave the optimum out."
_NONE_WITHIN = "No schedule kept those narrower limits; the method auto tells whether any keeps the case's own."
_NONE_FEASIBLE = "The swarm found nothing feasible; the method auto tells whether anything is."


def default_evaluations(variables: int) -> int:
    """The budget of a search that is given none."""
    return min(_DEFAULT_EVALUATIONS_EACH * variables, _MOST_DEFAULT_EVALUATIONS)


class SearchMethod(Method):
    """A method that scores points of a search space, within a budget and from a seed. It takes any objective."""

    if TYPE_CHECKING:
        # Each kind of method declares the field, in its own place among its settings.
        handling: str = "auto"

    def with_options(self, run: RunOptions) -> tuple[Self, list[str]]:
        """The method with the run's population, and a warning for each option that the method cannot use."""
        unused = ["threads"] * (run.threads is not None and not isinstance(self, SwarmMethod))
        if run.population is not None and "population" in type(self).model_fields:
            self = self.replace(population=run.population)
        elif run.population is not None:
            unused.append("population")
        return self, [f"{name} has no effect on this method" for name in unused]

    def with_budget(self, run: RunOptions, variables: int) -> tuple[Self, RunOptions]:
        """A default budget where none is given, and any settings that follow from the budget."""
        raise NotImplementedError

    def check(self, kind: Kind[Any, Any], case: Any) -> None:
        kind.space.choose_handling(case, self.handling, targets=False)

    def search_case(
        self, kind: Kind[Any, Any], case: Any, run: RunOptions, objective: CallersObjective | None
    ) -> Outcome:
        """Search, under a caller's objective if there is one. This takes the place of `solve`."""
        raise NotImplementedError


class SwarmMethod(SearchMethod):
    """The settings that every move rule has, and each documents."""

    population: Population
    handling: Annotated[str, one_of("handling", *HANDLINGS)] = "auto"
    write_back: Share | None = None
    paper: str | None = None

    _PAPERS: ClassVar[dict[str, dict[str, Any]]] = {}
    _SUITS_TARGETS: ClassVar[bool] = True
    # Writing all of an outflow's repair back would give a whole first population one value wherever it spills.
    WRITE_BACK: ClassVar[dict[str, float]] = {"corridor": 1.0, "outflow": 0.1, "target": 0.0}

    @model_validator(mode="before")
    @classmethod
    def _from_paper(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or data.get("paper") is None:
            return data
        paper = choose(data["paper"], cls._PAPERS, "paper")
        return cls._PAPERS[paper] | dict(data) | {"paper": paper}

    def _rule(self, swarm: Swarm) -> Any:
        """The compiled rule's settings and work space."""
        raise NotImplementedError

    def _moves_singly(self) -> bool:
        """Whether each batch is one particle, which can fill neither the lanes nor a second thread."""
        return False

    def _scorer(self, problem: Any) -> Scorer:
        return scorer_of(singly(problem) if self._moves_singly() else problem)

    def _wants_hints(self) -> bool:
        return False

    def _defaults_for(self, space: type[CaseSpace]) -> dict[str, Any]:
        """The settings that were not given and whose defaults depend on the kind of case."""
        return {}

    def check_size(self, variables: int) -> None:
        """Refuse a population that would not fit in memory."""
        size = max(self.population, WIDTH) * variables
        fix = "use a smaller population" if variables * WIDTH <= limits.SWARM_CELLS else "use fewer variables"
        limits.check_size(f"population (at least {WIDTH}) x variables", size, limits.SWARM_CELLS, fix)

    def check(self, kind: Kind[Any, Any], case: Any) -> None:
        super().check(kind, case)
        self.check_size(kind.space.variables(case))

    def with_budget(self, run: RunOptions, variables: int) -> tuple[Self, RunOptions]:
        """A default budget where none is given, and a default population that fits the budget."""
        if run.iterations is None and run.evaluations is None and run.time_limit is None:
            iterations = default_evaluations(variables) // self.population
            return self, run.replace(iterations=max(_LEAST_DEFAULT_ITERATIONS, iterations))
        if run.evaluations is None or run.evaluations >= self.population:
            return self, run
        if "population" in self.model_fields_set or run.evaluations < 2:
            raise InputError(
                f"evaluations: {run.evaluations} cannot score a population of {self.population} once; raise it"
            )
        return self.replace(population=max(run.evaluations // 4, 2)), run

    def search(
        self,
        problem: Any,
        swarm: Swarm,
        starts: Sequence[Floats],
        run: RunOptions,
        objective: Callable[[Any], Any],
        fallback: Callable[[], Any] | None = None,
    ) -> tuple[str, History]:
        """Scatter the particles, put the first on `starts`, and `search`. The best point is left in `swarm.best`."""
        if len(starts) > self.population:
            raise InputError(f"start: {len(starts)} starts for {self.population} particles; raise the population")
        assert run.seed is not None
        swarm.state["key"] = run.seed
        loop.scatter(swarm.x, self.population, run.seed)
        for i, point in enumerate(starts):
            swarm.x[:, i] = point
        if self._moves_singly():
            run = run.replace(threads=None)
        return search(self._rule(swarm), self._scorer(problem), swarm, new_fitness(swarm, 0.0), run, objective, fallback)

    def search_space(
        self, space: SearchSpace, swarm: Swarm, run: RunOptions, fallback: Callable[[], Any] | None = None
    ) -> tuple[str, History]:
        """`search` a space from its starts, and raise the error of any function of the caller's that fails."""
        try:
            run = run if space.threadsafe else run.replace(threads=None)
            return self.search(space.problem, swarm, space.starts, run, space.objective, fallback)
        finally:
            # Ctrl-C within the function has ended the search like any other.
            with contextlib.suppress(KeyboardInterrupt):
                if swarm.state["aborted"][0]:
                    # A move rule may have tried a point of its own, in the first spare column.
                    space.raise_failure(swarm.x[:, : self.population + 1])

    def search_case(
        self, kind: Kind[Any, Any], case: Any, run: RunOptions, objective: CallersObjective | None
    ) -> Outcome:
        variables = kind.space.variables(case)
        handling = kind.space.choose_handling(case, self.handling, targets=self._SUITS_TARGETS and not objective)
        method, run = self.replace(**self._defaults_for(kind.space), handling=handling).with_budget(run, variables)
        if kind.space.TAKES_WRITE_BACK:
            # A penalty repairs nothing, and ASSR is defined by writing its repair back.
            share = {"penalty": 0.0, "assr": 1.0}.get(handling, self.write_back)
            method = method.replace(write_back=self.WRITE_BACK[handling] if share is None else share)
        space = open_space(kind.space, case, handling, objective, run.start, method.write_back or 0.0)
        if objective is not None:
            objective.require_one(space.objectives)
        swarm = new_swarm(variables, method.population, hinted=kind.space.GIVES_HINTS and self._wants_hints())
        swarm.state["stride"] = 2 if handling == "assr" else 1
        notes = []

        def fallback() -> Any:
            if not space.narrow(swarm.x[:, : method.population], swarm.state["best_violation"][0]):
                return None
            notes.append(_NARROWED)
            return self._scorer(space.problem)

        reason, history = method.search_space(space, swarm, run, fallback)
        outcome = Outcome(space.schedule(swarm.best), reason, int(swarm.state["evaluations"][0]), history=history)
        budget = run.model_dump(include={"iterations"}, exclude_none=True)
        outcome.settings, outcome.rescore = method.recorded() | budget | space.recorded(), space.rescored
        outcome.notes += notes
        if swarm.state["best_violation"][0] > 0:
            outcome.infeasibility = space.explain()
            if outcome.infeasibility is None:
                # What breaks only the narrower limits is feasible, as the audit will then say.
                outcome.notes.append(_NONE_WITHIN if notes else _NONE_FEASIBLE)
        return outcome
