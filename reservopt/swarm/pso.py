"""The settings of PSO and PSO-CA."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from reservopt_kernels.swarm.cultural import CulturalRule, new_norms
from reservopt_kernels.swarm.pso import PsoRule, Pulls
from reservopt_kernels.swarm.state import Swarm, new_own_bests

from ..core.fields import Count, NonNegative, Positive, Share, Whole
from ..core.kind import Kind
from ..core.space import CaseSpace
from .method import Population, SwarmMethod, turbulence_of

CONSTRICTED = {"inertia": 0.9, "final_inertia": 0.1, "constriction": 0.72, "cognitive": 2.05, "social": 2.05}
"""The coefficients of SCPSO."""

_PUBLISHED = {"handling": "penalty", "neighbours": 0}
_XIE = _PUBLISHED | {"population": 25, "initial": "within_limits", "inertia": 0.9, "final_inertia": 0.1}
_XIE |= {"cognitive": 2, "social": 2}


class _ParticleSwarm(SwarmMethod):
    """The settings that PSO and PSO-CA share, and both document."""

    population: Population = 50
    inertia: NonNegative = 0.88
    final_inertia: NonNegative = 0.4
    cognitive: NonNegative = 1.4
    social: NonNegative = 1.45
    constriction: Positive = 1.0
    max_velocity: Positive = 0.2
    neighbours: Whole = 2

    # A target beyond reach changes nothing when it moves. Drawn back slowly, it comes to matter again.
    WRITE_BACK = SwarmMethod.WRITE_BACK | {"target": 0.02}

    def _pso_rule(self, swarm: Swarm, turbulence: float = 0.0) -> PsoRule:
        pulls = Pulls(self.inertia, self.cognitive, self.social, self.constriction, self.max_velocity)
        leaders = np.zeros(len(swarm.cost) if self.neighbours else 0, np.int32)
        neighbours = min(self.neighbours, self.population // 2)
        return PsoRule(pulls, self.final_inertia, turbulence, new_own_bests(swarm), neighbours, leaders)


class PSO(_ParticleSwarm):
    """Particle swarm optimisation: each particle is drawn towards its own best point and its leader's.

    Parameters
    ----------
    population : int, default 50
        The number of particles.
    handling : {"auto", "penalty", "corridor", "assr", "outflow", "target", "slack"}, default "auto"
        What the variables are, and how a particle is kept within the limits. "auto" chooses for the case. A dispatch
        takes only that, which moves all units to the balance, "slack", which moves one, or "penalty", which moves none.
    write_back : float, optional
        For reservoirs, how far a particle moves towards its repaired self, from 0 to 1.
        The default is 0.1 for "outflow", 1 for "corridor" and 0.02 for "target".
    paper : {"liu", "ma", "xie"}, optional
        Take every setting that is not given from this paper.
    initial : {"steady", "within_limits", "uniform"}, optional
        The first population of a case: one outflow for each reservoir, random schedules that keep the limits, or any
        points of the box. The default is "steady", or with `paper` that paper's.
    penalty_weight : float, optional
        Move by the objective plus this times the squared violation, and not by ranking violation first. For a case the
        two are shares of a random schedule's objective, and of a step's flow or load. The default is none, as 0
        is, or on a case that of the `paper`.
    inertia : float, default 0.88
        The share of its velocity that a particle keeps, in the first iteration.
    final_inertia : float, default 0.4
        The inertia falls linearly to this. Give both the same value to keep it constant.
    cognitive : float, default 1.4
        The pull of a particle's own best; c1 in the papers.
    social : float, default 1.45
        The pull of its leader's best; c2.
    constriction : float, default 1
        A factor on the whole new velocity.
    max_velocity : float, default 0.2
        The largest move in an iteration, as a share of each variable's range.
    neighbours : int, default 2
        The leader is the best of this many particles on each side in a ring. With 0 it is the swarm's best.
    turbulence : float, optional
        The chance in an iteration that one variable of a particle jumps. The default is 0.2, or with `paper` 0.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.solve("goupitan", ro.PSO(population=20), seed=1, iterations=99).evaluations
    2000
    """

    turbulence: Share | None = None

    _PAPERS = {
        "liu": _PUBLISHED | {"population": 100, "inertia": 0.729, "final_inertia": 0.729, "cognitive": 2, "social": 2},
        # The paper's baseline; "scpso" changes only the handling. Its velocity limit is 3 m of a 64 m range of levels.
        "ma": _PUBLISHED | CONSTRICTED | {"population": 500, "max_velocity": 3 / 64},
        "xie": _XIE,
    }

    def label(self, kind: Kind[Any, Any], case: Any) -> str:
        return "assr-pso" if self.handling == "assr" else "pso"

    def _defaults_for(self, space: type[CaseSpace]) -> dict[str, Any]:
        return {"turbulence": turbulence_of(self.turbulence, self.paper)}

    def _rule(self, swarm: Swarm) -> Any:
        return self._pso_rule(swarm, turbulence_of(self.turbulence, self.paper))


class PSOCA(_ParticleSwarm):
    """PSO in a cultural algorithm: the best particles' ranges steer the rest, and stale ones are crossed and mutated.

    Parameters
    ----------
    population : int, default 48
        The number of particles.
    handling : {"auto", "penalty", "corridor", "assr", "outflow", "target", "slack"}, default "auto"
        What the variables are, and how a particle is kept within the limits. "auto" chooses for the case. A dispatch
        takes only that, which moves all units to the balance, "slack", which moves one, or "penalty", which moves none.
    write_back : float, optional
        For reservoirs, how far a particle moves towards its repaired self, from 0 to 1.
        The default is 0.1 for "outflow", 1 for "corridor" and 0.02 for "target".
    paper : {"xie"}, optional
        Take every setting that is not given from this paper.
    initial : {"steady", "within_limits", "uniform"}, optional
        The first population of a case: one outflow for each reservoir, random schedules that keep the limits, or any
        points of the box. The default is "steady", or with `paper` that paper's.
    penalty_weight : float, optional
        Move by the objective plus this times the squared violation, and not by ranking violation first. For a case the
        two are shares of a random schedule's objective, and of a step's flow or load. The default is none, as 0
        is, or on a case that of the `paper`.
    inertia : float, default 0.85
        The share of its velocity that a particle keeps, in the first iteration.
    final_inertia : float, default 0.6
        The inertia falls linearly to this. Give both the same value to keep it constant.
    cognitive : float, default 1
        The pull of a particle's own best; c1 in the papers.
    social : float, default 1.7
        The pull of its leader's best; c2.
    constriction : float, default 1
        A factor on the whole new velocity.
    max_velocity : float, default 0.2
        The largest move in an iteration, as a share of each variable's range.
    neighbours : int, default 2
        The leader is the best of this many particles on each side in a ring. With 0 it is the swarm's best.
    acceptance : float, default 0.6
        The share of the particles, best first, that shapes those ranges, the *normative knowledge*.
    stale_after : int, default 5
        The iterations without a new own best after which a particle is stale.
    stale_share : float, default 0.3
        The share of stale particles at which they are crossed and mutated.
    crossover : float, default 0.55
        The share of itself that a crossed particle keeps.
    mutation_rate : float, optional
        The chance that a variable of a stale particle mutates. The default is 1.5 / variables, and at most 0.05.
    mutation_size : float, default 0.6
        The largest mutation, as a share of the range. It falls linearly to zero.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.solve("cascade-synthetic", ro.PSOCA(population=25), seed=1, iterations=200).feasible
    True
    """

    population: Population = 48
    inertia: NonNegative = 0.85
    final_inertia: NonNegative = 0.6
    cognitive: NonNegative = 1.0
    social: NonNegative = 1.7
    acceptance: Annotated[Positive, Field(le=1)] = 0.6
    stale_after: Count = 5
    stale_share: Share = 0.3
    crossover: Share = 0.55
    mutation_rate: Share | None = None
    mutation_size: NonNegative = 0.6

    _PAPERS = {"xie": _XIE | {"stale_after": 5, "stale_share": 0.3, "acceptance": 0.2}}

    def label(self, kind: Kind[Any, Any], case: Any) -> str:
        return "pso-ca"

    def _rule(self, swarm: Swarm) -> Any:
        return CulturalRule(
            self._pso_rule(swarm),
            new_norms(len(swarm.best)),
            accepted=max(round(self.acceptance * self.population), 1),
            stale_after=self.stale_after,
            stale_count=max(math.ceil(self.stale_share * self.population), 1),
            crossover=self.crossover,
            mutation_rate=min(1.5 / len(swarm.best), 0.05) if self.mutation_rate is None else self.mutation_rate,
            mutation_size=self.mutation_size,
        )
