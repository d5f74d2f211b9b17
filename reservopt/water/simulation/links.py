"""Which tunnels and outlets of a river carry what is needed below them. `kernels/water/calls.py` shares that out."""

from typing import Any

import numpy as np

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.water.calls import STATE_ROWS, Calls
from reservopt_kernels.water.packed import System

from .systems import counted_withdrawals


def free_withdrawals(system: System) -> Any:
    """By transfer, whether it is a withdrawal whose shortage costs nothing. Its demand is then only a capacity."""
    return (system.transfers["own_share"] < 0) & ~counted_withdrawals(system)


def tunnels(system: System) -> Any:
    """By transfer, whether it is a free withdrawal that leads to another reservoir."""
    return free_withdrawals(system) & (system.transfers["other"] >= 0) & (system.transfers["other_share"] > 0)


def below_tunnels(system: System) -> Any:
    """By reservoir, whether water from a tunnel reaches it."""
    reached, below = np.zeros(len(system.reservoirs), bool), system.reservoirs["downstream"]
    reached[system.transfers["other"][tunnels(system)]] = True
    for r in np.flatnonzero(below >= 0):
        reached[below[r]] |= reached[r]
    return reached


def above_demands(system: System) -> Any:
    """By reservoir, whether its outflow can reach a demand that the objective counts."""
    reservoirs, transfers, leading = system.reservoirs, system.transfers, tunnels(system)
    wants, above = reservoirs["serves"].copy(), np.zeros(len(reservoirs), bool)
    for r in reversed(range(len(reservoirs))):
        above[r] = reservoirs[r]["downstream"] >= 0 and wants[reservoirs[r]["downstream"]]
        wants[r] |= above[r] or wants[transfers["other"][leading & (transfers["reservoir"] == r)]].any()
    return above


def new_calls(system: System, withdrawals: Any = False, outlets: Any = False, smallest_cut: float = 0.0) -> Calls:
    """The calls that these `withdrawals`, by transfer, and these `outlets`, by reservoir, answer; by default, none."""
    size, below = len(system.reservoirs), system.reservoirs["downstream"]
    on_call = np.append(np.broadcast_to(withdrawals, len(system.transfers)), outlets & (below >= 0))
    receivers = np.append(np.where(system.transfers["other_share"] > 0, system.transfers["other"], -1), below)
    feeders = np.flatnonzero(on_call & (receivers >= 0))
    feeders = feeders[receivers[feeders].argsort(kind="stable")]
    first_feeder = receivers[feeders].searchsorted(np.arange(size + 1))
    state, (room, asked) = aligned_zeros(STATE_ROWS, size, WIDTH), aligned_zeros(2, len(on_call), WIDTH)
    return Calls(on_call if on_call.any() else on_call[:0], feeders, first_feeder, state, room, asked, smallest_cut)


def simple_calls(system: System) -> Calls:
    """Those of the simple policies: every free withdrawal, and the outlets that carry a tunnel's water on."""
    return new_calls(system, free_withdrawals(system), below_tunnels(system))
