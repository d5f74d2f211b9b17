"""The method "de": SciPy's differential evolution, run as any outside method is."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from reservopt_kernels.compiler.timing import off_the_clock

from ..core.fields import Count, NonNegative, Share, one_of
from ..core.kind import Kind
from ..core.options import RunOptions
from ..errors import InputError
from ..swarm.method import Initial, default_evaluations
from .outside import OutsideMethod
from .problem import Problem

_BASES = ("best1", "best2", "rand1", "rand2", "randtobest1", "currenttobest1")


class DE(OutsideMethod):
    """SciPy's differential evolution, as a baseline. The settings are those of `scipy.optimize.differential_evolution`.

    `population` counts the members in all. The mutation is drawn anew in each generation, from its two limits.
    `initial` is as for a swarm.
    """

    population: Annotated[Count, Field(ge=6)] = 50
    strategy: Annotated[str, one_of("strategy", *(base + way for base in _BASES for way in ("bin", "exp")))] = (
        "best1bin"
    )
    min_mutation: Share = 0.5
    max_mutation: Annotated[NonNegative, Field(lt=2)] = 1.0
    recombination: Share = 0.7
    initial: Initial | None = None

    def label(self, kind: Kind[Any, Any], case: Any) -> str:
        return "de"

    def with_budget(self, run: RunOptions, variables: int) -> tuple[Self, RunOptions]:
        if run.iterations is not None:
            run = run.replace(iterations=None, evaluations=(run.iterations + 1) * self.population)
        run = run.replace(evaluations=run.evaluations or max(default_evaluations(variables), self.population))
        assert run.evaluations is not None
        if run.evaluations < self.population:
            raise InputError(
                f"evaluations: {run.evaluations} cannot score a population of {self.population} once; raise it"
            )
        return self, run

    def _minimise(self, problem: Problem, evaluations: int, seed: int) -> Any:
        with off_the_clock():
            from scipy.optimize import differential_evolution

        return differential_evolution(
            problem,
            problem.bounds,
            strategy=self.strategy,
            maxiter=evaluations // self.population - 1,
            init=problem.sample(self.population, seed, self.initial or "steady").T,
            mutation=(self.min_mutation, self.max_mutation),
            recombination=self.recombination,
            seed=np.random.default_rng(seed),
            tol=0.0,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
