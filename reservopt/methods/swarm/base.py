"""What the move rules' settings share, and the course of a swarm run."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from reservopt_kernels.swarm import loop
from reservopt_kernels.swarm.state import Swarm, new_swarm

from ... import limits
from ...errors import InputError, choose
from ...model.base import Count, Floats, Share, one_of
from ...model.case import Case
from ...model.kinds import AnyCase
from ...results.result import History
from ..base import Method, Run
from ..outcome import Outcome
from .search import search
from .spaces import HANDLINGS, FleetSpace, WaterSpace, suited_handling

Population = Annotated[Count, Field(ge=2)]


def _variables(case: AnyCase) -> int:
    return case.system.steps.size if isinstance(case, Case) else len(case.generators)


class SwarmMethod(Method):
    """The settings that every move rule has."""

    population: Population
    handling: Annotated[str, one_of("handling", "auto", *HANDLINGS)] = "auto"
    """How particles are kept feasible. "auto" chooses for the case; for a dispatch it is the balance repair."""
    write_back: Share | None = None
    """Reservoirs: how far a particle moves towards its repaired self. By default it depends on the handling."""
    paper: str | None = None
    """Take every setting that is not given from this paper."""

    _PAPERS: ClassVar[dict[str, dict[str, Any]]] = {}
    _SUITS_TARGETS: ClassVar[bool] = True
    # Writing all of an outflow's repair back would give a whole first population one value wherever it spills.
    _WRITE_BACK: ClassVar[dict[str, float]] = {"corridor": 1.0, "outflow": 0.1, "target": 0.0}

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

    def _wants_hints(self) -> bool:
        return False

    def _tuned(self, case: AnyCase | None) -> Self:
        """These settings, with those that depend on the problem filled in."""
        return self

    def _check_size(self, variables: int) -> None:
        size = max(self.population, 16) * variables
        limits.check_size("population x variables", size, limits.SWARM_CELLS, "use a smaller population")

    def _check(self, case: AnyCase) -> None:
        if not isinstance(case, Case) and self.handling not in ("auto", "penalty"):
            raise InputError(
                f"{case.name}: {self.handling} handling, and so this method, is for reservoirs only; "
                "for a dispatch use auto, css, ecss, wdo, iwdo, pso or pso-ca"
            )
        self._check_size(_variables(case))

    def _fitted(self, run: Run, variables: int) -> tuple[Self, Run]:
        """A default budget where none is given, and a default population that fits the budget."""
        if run.iterations is None and run.evaluations is None and run.time_limit is None:
            return self, run.replace(iterations=max(500, min(1000 * variables, 400_000) // self.population))
        if run.evaluations is None or run.evaluations >= self.population:
            return self, run
        if "population" in self.model_fields_set or run.evaluations < 2:
            raise InputError(
                f"evaluations: {run.evaluations} cannot score a population of {self.population} once; raise it"
            )
        return self.replace(population=max(run.evaluations // 4, 2)), run

    def _search(
        self, problem: Any, swarm: Swarm, starts: Sequence[Floats], run: Run, objective: Callable[[Any], Any]
    ) -> tuple[str, History]:
        if len(starts) > self.population:
            raise InputError(f"start: {len(starts)} starts for {self.population} particles; raise the population")
        assert run.seed is not None
        swarm.state["key"] = run.seed
        loop.scatter(swarm.x, self.population, run.seed)
        for i, point in enumerate(starts):
            swarm.x[:, i] = point
        return search(self._rule(swarm), problem, swarm, run, objective)

    def _solve(self, case: AnyCase, run: Run) -> Outcome:
        variables, handling = _variables(case), self.handling
        if isinstance(case, Case) and handling == "auto":
            handling = suited_handling(case, targets=self._SUITS_TARGETS)
        method, run = self._fitted(run, variables)
        method = method._tuned(case).replace(handling=handling)
        space: WaterSpace | FleetSpace
        if isinstance(case, Case):
            share = {"penalty": 0.0, "assr": 1.0}.get(handling, self.write_back)
            method = method.replace(write_back=self._WRITE_BACK[handling] if share is None else share)
            space = WaterSpace(case, handling, run.start, method.write_back or 0.0)
        else:
            space = FleetSpace(case, handling, run.start)
        swarm = new_swarm(variables, method.population, hinted=isinstance(case, Case) and method._wants_hints())
        swarm.state["stride"] = 2 if handling == "assr" else 1
        reason, history = method._search(space.problem, swarm, space.starts, run, space.objective)
        outcome = Outcome(space.schedule(swarm.best), reason, int(swarm.state["evaluations"][0]), history=history)
        outcome.settings = method.model_dump(exclude_none=True) | run.model_dump(
            include={"iterations"}, exclude_none=True
        )
        if swarm.state["best_violation"][0] > 0:
            outcome.infeasibility = space.explain()
            if outcome.infeasibility is None:
                outcome.notes.append("The swarm found nothing feasible; the method auto tells whether anything is.")
        return outcome
