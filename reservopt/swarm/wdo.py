"""The settings of WDO and IWDO."""

from typing import Annotated, Any

import numpy as np
from pydantic import StrictBool

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.swarm.state import Swarm, new_own_bests
from reservopt_kernels.swarm.wdo import DRAWN, Air, WdoRule

from ..core.fields import Count, NonNegative, Positive, Share, one_of
from ..core.kind import Kind
from ..core.space import CaseSpace
from .method import Population, SwarmMethod, turbulence_of


class WDO(SwarmMethod):
    """Wind-driven optimisation: the particles are parcels of air, blown towards the best point so far.

    Each variable is scaled to the range from -1 to 1.

    Parameters
    ----------
    population : int, default 30
        The number of particles.
    handling : {"auto", "penalty", "corridor", "assr", "outflow", "target", "slack"}, default "auto"
        What the variables are, and how a particle is kept within the limits. "auto" chooses for the case. A dispatch
        takes only that, which moves all units to the balance, "slack", which moves one, or "penalty", which moves none.
    write_back : float, optional
        For reservoirs, how far a particle moves towards its repaired self, from 0 to 1.
        The default is 1.
    paper : {"bayraktar", "liu"}, optional
        Take every setting that is not given from this paper.
    initial : {"steady", "within_limits", "uniform"}, optional
        The first population of a case: one outflow for each reservoir, random schedules that keep the limits, or any
        points of the box. The default is "steady", or with `paper` that paper's.
    penalty_weight : float, optional
        Move by the objective plus this times the squared violation, and not by ranking violation first. For a case the
        two are shares of a random schedule's objective, and of a step's flow or load. The default is none, as 0
        is, or on a case that of the `paper`.
    friction : float, default 0.2
        The share of its velocity that a parcel loses in an iteration; alpha in the papers.
    gravity : float, default 0.25
        The pull towards `gravity_to`; g.
    gravity_to : {"own_best", "centre"}, default "own_best"
        The parcel's own best point, or the centre of the range as published.
    pressure : float, default 1.4
        The pull of the best point; RT.
    coriolis : float, default 0.85
        The push from the velocity of another variable; c.
    max_velocity : float, default 0.5
        The largest move of a variable in an iteration.
    improved : bool, default False
        Add the mutation of the best and the spill rule. This is the method "iwdo".
    mutate_after : int, default 10
        If improved, the iterations without a better best after which it is mutated.
    spill_rule : bool, default True
        If improved, turn a parcel towards less spill.
    spill_until : float, default 0.2
        The share of the budget for which the spill rule holds; with `paper`, 1. Some spill is the price of a high head,
        so a rule that never lets go keeps the swarm from the optimum.
    turbulence : float, optional
        The chance in an iteration that one variable of a particle jumps. The default is 0.2, or with `paper` 0.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.solve("goupitan", ro.WDO(improved=True, handling="assr"), seed=1).method
    'assr-iwdo'
    """

    population: Population = 30
    friction: Share = 0.2
    gravity: NonNegative = 0.25
    gravity_to: Annotated[str, one_of("centre of gravity", "own_best", "centre")] = "own_best"
    pressure: NonNegative = 1.4
    coriolis: NonNegative = 0.85
    max_velocity: Positive = 0.5
    improved: StrictBool = False
    mutate_after: Count = 10
    spill_rule: StrictBool = True
    spill_until: Share = 0.2
    turbulence: Share | None = None

    # Parcels gather on the best too soon to cross the flat stretches that unreachable targets leave.
    _SUITS_TARGETS = False
    WRITE_BACK = {"corridor": 1.0, "outflow": 1.0, "target": 1.0}
    _PAPERS = {
        "bayraktar": {"friction": 0.4, "gravity": 0.2, "pressure": 3, "coriolis": 0.4, "max_velocity": 0.3}
        | {"gravity_to": "centre", "spill_until": 1.0},
        "liu": {"friction": 0.05, "gravity": 0.5, "pressure": 0.1, "coriolis": 0.4, "max_velocity": 0.3}
        | {"gravity_to": "centre", "spill_until": 1.0, "population": 100, "handling": "penalty"},
    }

    def label(self, kind: Kind[Any, Any], case: Any) -> str:
        return ("assr-" if self.handling == "assr" else "") + ("iwdo" if self.improved else "wdo")

    def _defaults_for(self, space: type[CaseSpace]) -> dict[str, Any]:
        return {"turbulence": turbulence_of(self.turbulence, self.paper)}

    def wants_hints(self) -> bool:
        return self.improved and self.spill_rule

    def _rule(self, swarm: Swarm) -> Any:
        own = new_own_bests(swarm)
        return WdoRule(
            Air(self.friction, 2 * self.gravity, 2 * self.pressure, self.coriolis, self.max_velocity, centre=0.5),
            turbulence=turbulence_of(self.turbulence, self.paper),
            mutate_after=self.mutate_after if self.improved else 0,
            guided_until=self.spill_until,
            own=own if self.gravity_to == "own_best" else own._replace(x=own.x[:0]),
            inverse_rank=np.ones(len(swarm.cost)),
            others=np.zeros((len(swarm.best), self.population + DRAWN), np.int32),
            blown=aligned_zeros(*swarm.v.shape),
            best_velocity=np.zeros(len(swarm.best)),
        )
