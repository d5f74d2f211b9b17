"""What the move rules' settings share, and how they start a search."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.swarm import loop
from reservopt_kernels.swarm.fitness import Fitness, new_fitness
from reservopt_kernels.swarm.scoring import Scorer, scorer_of
from reservopt_kernels.swarm.singly import singly
from reservopt_kernels.swarm.state import Swarm

from ..core import limits
from ..core.fields import Count, Floats, NonNegative, Share, one_of
from ..core.kind import Kind
from ..core.method import Method
from ..core.options import RunOptions
from ..core.outcome import Outcome
from ..core.space import CaseSpace, SearchSpace
from ..errors import InputError, choose
from .objective import CallersObjective
from .on_case import search_case
from .search import search

Population = Annotated[Count, Field(ge=2)]


HANDLINGS = ("auto", "penalty", "corridor", "assr", "outflow", "target", "slack")
Initial = Annotated[str, one_of("kind of first population", "uniform", "within_limits", "steady")]
_DEFAULT_EVALUATIONS_EACH, _MOST_DEFAULT_EVALUATIONS, _LEAST_DEFAULT_ITERATIONS = 1000, 400_000, 500
"""The default budget grows with the number of variables, up to the largest that the papers use."""


_PENALISING_PAPERS, _PENALTY_WEIGHT = ("liu", "ma", "xie"), 1e4
"""No paper gives its weight. With this one, missing by 1% of a step's flow doubles a cost, so it suits only a case."""
_TURBULENCE = 0.2


def turbulence_of(given: float | None, paper: str | None) -> float:
    """The setting `turbulence`, whose default is none under a paper's settings."""
    return given if given is not None else 0.0 if paper else _TURBULENCE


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
    initial: Initial | None = None
    penalty_weight: Annotated[NonNegative, Field(le=limits.MAGNITUDE)] | None = None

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

    def scorer(self, problem: Any) -> Scorer:
        """What the loop calls to score a problem under this rule."""
        return scorer_of(singly(problem) if self._moves_singly() else problem)

    def wants_hints(self) -> bool:
        """Whether the rule reads the way in which each variable would spill less."""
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
        fitness: Fitness | None = None,
        fallback: Callable[[], Scorer | None] | None = None,
    ) -> tuple[str, Floats]:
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
        fitness = fitness or new_fitness(swarm, self.penalty_weight or 0.0)
        return search(self._rule(swarm), self.scorer(problem), swarm, fitness, run, objective, fallback)

    def search_space(
        self,
        space: SearchSpace,
        swarm: Swarm,
        run: RunOptions,
        first: Floats | None = None,
        fitness: Fitness | None = None,
        fallback: Callable[[], Scorer | None] | None = None,
    ) -> tuple[str, Floats]:
        """`search` a space from its starts and then the columns of `first`, and raise what a caller's function has."""
        starts = [*space.starts, *(() if first is None else first.T[len(space.starts) :])]
        try:
            run = run if space.threadsafe else run.replace(threads=None)
            return self.search(space.problem, swarm, starts, run, space.objective, fitness, fallback)
        finally:
            # Ctrl-C within the function has ended the search like any other.
            with contextlib.suppress(KeyboardInterrupt):
                if swarm.state["aborted"][0]:
                    # A move rule may have tried a point of its own, in the first spare column.
                    space.raise_failure(swarm.x[:, : self.population + 1])

    def search_case(
        self, kind: Kind[Any, Any], case: Any, run: RunOptions, objective: CallersObjective | None
    ) -> Outcome:
        method = self.replace(**self._defaults_for(kind.space))
        handling = kind.space.choose_handling(case, method.handling, targets=self._SUITS_TARGETS and not objective)
        settled: dict[str, Any] = {"handling": handling}
        settled["initial"] = method.initial or ("uniform" if self.paper else "steady")
        if self.penalty_weight is None and self.paper in _PENALISING_PAPERS:
            settled["penalty_weight"] = _PENALTY_WEIGHT
        if kind.space.TAKES_WRITE_BACK:
            # A penalty repairs nothing, and ASSR is defined by writing its repair back.
            share = {"penalty": 0.0, "assr": 1.0}.get(handling, self.write_back)
            settled["write_back"] = self.WRITE_BACK[handling] if share is None else share
        method, run = method.replace(**settled).with_budget(run, kind.space.variables(case))
        return search_case(method, kind, case, run, objective)
