"""Minimum outflows under which no lake leaves those below it short."""

import numpy as np

from reservopt_kernels.water import drought
from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from ..simulation.reaches import arrivals_of


def _floor(system: System, r: int, arrivals: Floats) -> Floats:
    floor = np.empty(len(arrivals))
    drought.sweep_floor(system, r, arrivals, floor)
    return floor


def _with_least_transfers(system: System) -> System:
    """A copy in which what must be withdrawn, and what returns of it, is part of the inflows."""
    steps = system.steps.copy()
    for transfer, least in zip(system.transfers, system.transfer_steps["least"]):
        steps["inflow"][transfer["reservoir"]] += transfer["own_share"] * least
        if transfer["other"] >= 0:
            steps["inflow"][transfer["other"]] += transfer["other_share"] * least
    return system._replace(steps=steps)


def _hoarding_outflows(system: System, most: Floats) -> Floats:
    reservoirs, steps = system.reservoirs, system.steps.copy()
    lag, outflow = np.zeros(len(reservoirs), np.int64), np.zeros(steps.shape)
    for r in np.flatnonzero(reservoirs["downstream"] >= 0)[::-1]:
        lag[r] = reservoirs["delay"][r] + lag[reservoirs["downstream"][r]]
    floors = [
        [_floor(system, r, arrivals) for r, arrivals in enumerate(arrivals_of(system, sent))]
        for sent in (steps["min_outflow"], most)
    ]
    steps["max_outflow"] = most
    drought.hoard(system._replace(steps=steps), lag, np.array(floors), reservoirs["initial"].copy(), outflow)
    return outflow


def drought_outflows(system: System, most: Floats) -> Floats:
    """Each reservoir's `min_outflow`, raised by what those below it need. For their sake it releases at most `most`."""
    system = _with_least_transfers(system)
    reservoirs, least, count = system.reservoirs, system.steps["min_outflow"], system.steps.shape[1]
    # A full lake may have had to spill more than it is allowed to.
    spare = np.maximum(np.minimum(_hoarding_outflows(system, most), system.steps["max_outflow"]) - least, 0.0)
    assured, offered, taken = arrivals_of(system, least), arrivals_of(system, spare), np.empty(count)
    for r in np.flatnonzero(reservoirs["has_upstream"])[::-1].tolist():
        drought.take_late(system, r, assured[r], offered[r], _floor(system, r, assured[r] + offered[r]), taken)
        share = np.divide(taken, offered[r], out=np.zeros(count), where=taken > 0)
        for feeder in np.flatnonzero(reservoirs["downstream"] == r):
            delay = reservoirs["delay"][feeder]
            # In the system itself, since the feeder has yet to ask its own feeders for this.
            least[feeder, : count - delay] += share[delay:] * spare[feeder, : count - delay]
    return least
