"""What the move rules' settings share, and the course of a swarm run."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.swarm import loop
from reservopt_kernels.swarm.singly import Singly
from reservopt_kernels.swarm.state import Swarm, new_swarm

from ..core import limits
from ..core.fields import Count, Floats, Share, one_of
from ..core.kind import Kind
from ..core.method import Method
from ..core.options import RunOptions
from ..core.outcome import Outcome
from ..core.result import History
from ..core.space import SearchSpace
from ..errors import InputError, choose
from .search import search

Population = Annotated[Count, Field(ge=2)]


_HANDLINGS = ("auto", "penalty", "corridor", "assr", "outflow", "target")
_DEFAULT_EVALUATIONS_EACH, _MOST_DEFAULT_EVALUATIONS, _LEAST_DEFAULT_ITERATIONS = 1000, 400_000, 500
"""The default budget grows with the number of variables, up to the largest that the papers use."""

_NARROWED = "The swarm began with nothing feasible, so its search was narrowed, which may leave the optimum out."
_NONE_WITHIN = "No schedule kept those narrower limits; the method auto tells whether any keeps the case's own."
_NONE_FEASIBLE = "The swarm found nothing feasible; the method auto tells whether anything is."


class SwarmMethod(Method):
    """The settings that every move rule has, and each documents."""

    population: Population
    handling: Annotated[str, one_of("handling", *_HANDLINGS)] = "auto"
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

    def _problem(self, problem: Any) -> Any:
        return Singly(problem) if self._moves_singly() else problem

    def _wants_hints(self) -> bool:
        return False

    def _defaults_for(self, space: type[SearchSpace]) -> dict[str, Any]:
        """The settings that were not given and whose defaults depend on the kind of case."""
        return {}

    def check_size(self, variables: int) -> None:
        """Refuse a population that would not fit in memory."""
        size = max(self.population, WIDTH) * variables
        fix = "use a smaller population" if variables * WIDTH <= limits.SWARM_CELLS else "use fewer variables"
        limits.check_size(f"population (at least {WIDTH}) x variables", size, limits.SWARM_CELLS, fix)

    def check(self, kind: Kind[Any, Any], case: Any) -> None:
        kind.space.choose_handling(case, self.handling, targets=False)
        self.check_size(kind.space.variables(case))

    def with_budget(self, run: RunOptions, variables: int) -> tuple[Self, RunOptions]:
        """A default budget where none is given, and a default population that fits the budget."""
        if run.iterations is None and run.evaluations is None and run.time_limit is None:
            evaluations = min(_DEFAULT_EVALUATIONS_EACH * variables, _MOST_DEFAULT_EVALUATIONS)
            return self, run.replace(iterations=max(_LEAST_DEFAULT_ITERATIONS, evaluations // self.population))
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
        return search(self._rule(swarm), self._problem(problem), swarm, run, objective, fallback)

    def solve(self, kind: Kind[Any, Any], case: Any, run: RunOptions) -> Outcome:
        variables = kind.space.variables(case)
        handling = kind.space.choose_handling(case, self.handling, targets=self._SUITS_TARGETS)
        method, run = self.replace(**self._defaults_for(kind.space), handling=handling).with_budget(run, variables)
        if kind.space.TAKES_WRITE_BACK:
            # A penalty repairs nothing, and ASSR is defined by writing its repair back.
            share = {"penalty": 0.0, "assr": 1.0}.get(handling, self.write_back)
            method = method.replace(write_back=self.WRITE_BACK[handling] if share is None else share)
        space = kind.space(case, handling, run.start, method.write_back or 0.0)
        swarm = new_swarm(variables, method.population, hinted=space.GIVES_HINTS and self._wants_hints())
        swarm.state["stride"] = 2 if handling == "assr" else 1
        notes = []

        def fallback() -> Any:
            if not space.narrow(swarm.x[:, : method.population], swarm.state["best_violation"][0]):
                return None
            notes.append(_NARROWED)
            return self._problem(space.problem)

        reason, history = method.search(space.problem, swarm, space.starts, run, space.objective, fallback)
        outcome = Outcome(space.schedule(swarm.best), reason, int(swarm.state["evaluations"][0]), history=history)
        outcome.settings = method.model_dump(exclude_none=True) | run.model_dump(
            include={"iterations"}, exclude_none=True
        )
        outcome.notes += notes
        if swarm.state["best_violation"][0] > 0:
            outcome.infeasibility = space.explain()
            if outcome.infeasibility is None:
                # What breaks only the narrower limits is feasible, as the audit will then say.
                outcome.notes.append(_NONE_WITHIN if notes else _NONE_FEASIBLE)
        return outcome
