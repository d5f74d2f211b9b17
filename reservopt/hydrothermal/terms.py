"""The term that joins a river and its generators: each step's balance."""

import numpy as np

from reservopt_kernels.water import packed
from reservopt_kernels.water.packed import System

from ..core.fields import Floats
from ..core.units import VOLUME_HM3
from ..dispatch.methods.day.convex import Convex, steepest_costs
from ..dispatch.methods.day.terms import Generators
from ..solver.solver import Solver
from ..water.case import Case
from ..water.methods.river.river import River
from ..water.methods.river.terms import Terms
from ..water.packing.pack import copied
from ..water.packing.pack_rivers import hm3_per_mw
from ..water.simulation.systems import has_hard_load

_UNIT_PENALTY = 10.0
"""A generator's limits cost this many times more to break than the balance."""


def asking_nothing(system: System, hours: Floats) -> System:
    """The system under a hard firm output that any schedule keeps."""
    load = np.zeros(len(hours), packed.LOAD)
    load["firm"], load["price"], load["hours"], load["firm_volume"] = -np.inf, np.inf, hours, hm3_per_mw(system)
    return system._replace(load=load)


def whole_river(case: Case) -> River:
    """All reservoirs as one river under a load, which makes each plant commit its output. The load may ask nothing."""
    system = case.system if len(case.system.load) else asking_nothing(case.system, case.time.hours)
    return River(system, np.arange(len(system.reservoirs) + len(system.transfers)), VOLUME_HM3[case.units.volume])


def at_prices(river: River, price: Floats) -> River:
    """The river as if it sold each MWh, and bought each for its pumps, at these prices."""
    steps, limits = copied(river.system.steps), copied(river.system.transfer_steps)
    steps["power_weight"] = -price * steps["running_hours"]
    limits["power_weight"] = price * river.system.load["hours"] * (limits["rate_mw"] > 0)
    load = river.system.load[river.system.load["firm"] > -np.inf]
    return river.changed(river.system._replace(steps=steps, transfer_steps=limits, load=load))


class LoadTerms(Terms):
    """A river's hard limits, and the generators of a stand-in with their cost. What a plant commits is what it makes.

    `start` is a hydrothermal schedule. `penalty` is for each hm3, and `balance` for each MW that a step misses.
    """

    def __init__(
        self, river: River, stand_in: Convex, start: Floats, penalty: float, balance: Floats, *, cut_head: bool = False
    ) -> None:
        water, day = len(river.rows), stand_in.day
        super().__init__(river, start[:water], cut_head=cut_head)
        self.chosen = True
        self.limits(penalty)
        if not has_hard_load(self.system):
            self.load_limit(penalty)
        # A dear unit would otherwise gain by making less than its least.
        per_mw = float(np.maximum(penalty * self.system.load["firm_volume"], balance).max())
        by_unit = _UNIT_PENALTY * np.maximum(per_mw, steepest_costs(day.fleet) * day.hours.max())[:, None]
        output = np.clip(start[water:].T, day.low, day.high)
        self.generators = Generators(self, stand_in, output, by_unit, int(river.lead.max()))
        self.generators.balance(balance, self.net_output())

    def least_commitments(self) -> Floats:
        """The hard firm outputs."""
        return self.system.steps["firm"]

    def schedule(self, solver: Solver) -> Floats:
        """The hydrothermal schedule at which a run stands."""
        return np.concatenate([super().schedule(solver), solver.values[self.generators.outputs]])

    def surplus(self, solver: Solver) -> Floats:
        """By step, the MW that a run delivers over the demand."""
        return solver.values[self.generators.surplus[0]]
