"""The settings of CSS and enhanced CSS."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, StrictBool

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.swarm.charged import Physics
from reservopt_kernels.swarm.css import CssRule
from reservopt_kernels.swarm.enhanced import EnhancedRule
from reservopt_kernels.swarm.force import Law, work_shapes
from reservopt_kernels.swarm.state import Swarm, padded

from ..core import limits
from ..core.fields import NonNegative, Positive, Share, one_of
from ..core.kind import Kind
from ..core.space import CaseSpace
from .method import Population, SwarmMethod

_DEZ = {"handling": "outflow", "radius": 1e-9, "p_attract": 1, "draws": "particle", "bounds": "harmony"}


class CSS(SwarmMethod):
    """The charged system search: better particles attract worse ones, as electric charges do.

    Parameters
    ----------
    population : int, default 24
        The number of particles.
    handling : {"auto", "penalty", "corridor", "assr", "outflow", "target", "slack"}, default "auto"
        What the variables are, and how a particle is kept within the limits. "auto" chooses for the case. A dispatch
        takes only that, which moves all units to the balance, "slack", which moves one, or "penalty", which moves none.
    write_back : float, optional
        For reservoirs, how far a particle moves towards its repaired self, from 0 to 1.
        The default is 0.1 for "outflow", 1 for "corridor" and 0 for "target".
    paper : {"asadieh-60", "asadieh-240", "asadieh-480", "ozyon"}, optional
        Take every setting that is not given from this paper.
    initial : {"steady", "within_limits", "uniform"}, optional
        The first population of a case: one outflow for each reservoir, random schedules that keep the limits, or any
        points of the box. The default is "steady", or with `paper` that paper's.
    penalty_weight : float, optional
        Move by the objective plus this times the squared violation, and not by ranking violation first. For a case the
        two are shares of a random schedule's objective, and of a step's flow or load. The default is none, as 0
        is, or on a case that of the `paper`.
    enhanced : bool, default False
        Update the charges, the best and the memory after each particle moves. This is the method "ecss".
    alpha : float, default 0.5
        The acceleration coefficient at the start.
    beta : float, default 0.65
        The velocity coefficient at the start.
    ramped : bool, default True
        Over the run, double the first of these and take the second to zero.
    radius : float, default 0.1
        The separation, a ratio of distances, inside which the force grows with it; outside, it falls with its square.
    epsilon : float, default 1e-10
        Keeps the separation finite.
    p_attract : float, default 1
        The chance that a force attracts; otherwise it repels.
    draws : {"variable", "particle"}, default "variable"
        Whether the two random factors of a move are drawn for each variable, or once for a particle.
    bounds : {"harmony", "clip"}, default "harmony"
        What becomes of a variable that leaves its range. For a dispatch the default is "clip".
    memory : float, default 0.25
        The size of the memory of best points, as a share of the population.
    memory_rate : float, default 0.95
        Harmony repair: the chance of copying from the memory and not redrawing.
    pitch_rate : float, default 0.1
        Harmony repair: the chance that a copied value is jittered.
    bandwidth : float, default 0.1
        Harmony repair: the largest jitter, as a share of the range.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.solve("dispatch-15", ro.CSS(population=25), seed=1, iterations=100).feasible
    True
    """

    population: Population = 24
    enhanced: StrictBool = False
    alpha: NonNegative = 0.5
    beta: NonNegative = 0.65
    ramped: StrictBool = True
    radius: Annotated[Positive, Field(ge=1e-50)] = 0.1
    epsilon: Positive = 1e-10
    p_attract: Share = 1.0
    draws: Annotated[str, one_of("kind of draw", "variable", "particle")] = "variable"
    bounds: Annotated[str, one_of("rule for bounds", "harmony", "clip")] = "harmony"
    memory: Annotated[Positive, Field(le=1)] = 0.25
    memory_rate: Share = 0.95
    pitch_rate: Share = 0.1
    bandwidth: NonNegative = 0.1

    _PAPERS = {
        "asadieh-60": _DEZ | {"population": 40, "alpha": 0.3, "beta": 0.3},
        "asadieh-240": _DEZ | {"population": 100, "alpha": 0.3, "beta": 0.3},
        "asadieh-480": _DEZ | {"population": 1000, "alpha": 0.5, "beta": 0.5},
        "ozyon": {"population": 25, "alpha": 0.5, "beta": 0.5, "ramped": False, "radius": 0.1, "epsilon": 1e-6}
        | {"p_attract": 0.2, "draws": "particle"},
    }

    def label(self, kind: Kind[Any, Any], case: Any) -> str:
        return "ecss" if self.enhanced else "css"

    def _defaults_for(self, space: type[CaseSpace]) -> dict[str, Any]:
        # Harmony repair reaches a face of the box only by luck.
        defaults = {"bounds": "clip"} if space.OPTIMUM_ON_BOUNDS else {}
        if self.paper == "ozyon" and space.TAKES_SLACK:
            defaults |= {"handling": "slack", "initial": "within_limits"}
        return {name: value for name, value in defaults.items() if name not in self.model_fields_set}

    def check_size(self, variables: int) -> None:
        super().check_size(variables)
        limits.check_size("population x population", self.population**2, limits.SWARM_CELLS, "use a smaller population")

    def _moves_singly(self) -> bool:
        return self.enhanced

    def _rule(self, swarm: Swarm) -> Any:
        variables, size = len(swarm.best), self.population
        members = max(round(self.memory * size), 1)
        physics = Physics(
            Law(self.radius, self.epsilon, self.p_attract),
            self.alpha,
            self.beta,
            self.ramped,
            per_variable=self.draws == "variable",
            harmony=self.bounds == "harmony",
            memory_rate=self.memory_rate,
            pitch_rate=self.pitch_rate,
            bandwidth=self.bandwidth,
            charge=np.zeros(padded(size)),
            memory=np.zeros((members, variables)),
            scores=np.full((members, 2), np.nan),
        )
        if self.enhanced:
            x, v = aligned_zeros(2, size, padded(variables))
            return EnhancedRule(
                physics,
                x,
                v,
                aligned_zeros(2, padded(size)),
                np.zeros(size, np.int64),
                aligned_zeros(padded(variables)),
            )
        centred, weights, sums = (aligned_zeros(*shape) for shape in work_shapes(variables, size))
        return CssRule(physics, centred, weights, sums, aligned_zeros(*swarm.x.shape))
