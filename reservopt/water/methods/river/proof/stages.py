"""A river, relaxed into reservoirs that stand alone: each buys what reaches it and sells its outflow, at set prices."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.proof.forms import ROUNDING
from reservopt_kernels.proof.records import STAGE
from reservopt_kernels.proof.sweep import narrow_limits
from reservopt_kernels.water.packed import System
from reservopt_kernels.water.river_bound import least_by_transfers

from .....core.fields import Floats
from ....packing.pack import copied
from ....simulation.goals import with_caps
from ....simulation.systems import transfer_gains
from ....simulation.tracing import Trace
from ..bound import Dual
from ..pricing import Priced, Pricing
from ..river import River
from ..scoring import leeway
from ..terms import CUT_CHARGES

_CLOSED = 1e4
"""What reaches a reservoir is known if it can vary by no more than this many of the reservoir's `rounding`."""
_FALLING_LEVEL = 1e-8
"""The checks let a level curve fall by a tenth of this share, so its ends are this near to being its extremes."""


class Relaxation(NamedTuple):
    """No feasible schedule costs less than `constant`, less the most that the reservoirs can gain in their `stages`."""

    system: System
    stages: Any
    """STAGE records, by reservoir and step."""
    constant: float


def _limits(river: River, rows: Trace) -> Any:
    """The stages with their limits alone, which admit a traced schedule even if it misses them by the tolerance."""
    system, steps = river.system, river.system.steps
    stages = np.zeros(steps.shape, STAGE)
    stages["leeway"] = leeway(river)[:, None]
    for key, values in (("storage", rows.storage), ("outflow", rows.outflow)):
        stages[f"min_{key}"] = np.minimum(steps[f"min_{key}"], values)
        stages[f"max_{key}"] = np.maximum(steps[f"max_{key}"], values)
    stages["firm"], stages["likely_outflow"] = np.minimum(steps["firm"], rows.power), rows.outflow
    # At a negative price, only a firm output for the system makes a plant run above its own. A turn that seeks a goal
    # drops a soft one, but `check_goal` refuses every goal on the output that this could touch.
    stages["capacity"] = steps["installed" if len(system.load) else "capacity"]
    stages["max_level_fall"], stages["backwater"] = steps["max_level_fall"] * steps["hours"] / 24, -np.inf
    if len(system.transfers):
        stages["least_gained"], stages["most_gained"] = transfer_gains(system)
    narrow_limits(system, stages)
    return stages


def _levels_below(river: River, stages: Any) -> Floats:
    """By reservoir and step, the lowest level and the highest of the lake that backs up to its plant, if one does."""
    reservoirs, found = river.system.reservoirs, np.full((2, *stages.shape), -np.inf)
    backed = reservoirs["backwater"]
    for side, key, levels in zip((-1, 1), ("min_storage", "max_storage"), found):
        storage = np.column_stack([reservoirs["initial"], stages[key]])
        own = river.curves_at("level", 0.5 * (storage[:, :-1] + storage[:, 1:]))
        levels[backed] = (own + side * _FALLING_LEVEL * np.abs(own))[reservoirs["downstream"][backed]]
    return found


def _rises_with_head(system: System, r: int, key: str) -> bool:
    """Whether more head never makes less power under a plant's table of efficiency or of its output limit."""
    curve = system.reservoirs[r][key]
    head, value, slope = system.knots[curve["start"] : curve["stop"]].T
    if key == "output_limit":
        return bool((slope >= 0).all())
    # Head times efficiency is a parabola on each segment. Where the efficiency falls, that is least steep at the end.
    return bool((value[1:] + head[1:] * slope[:-1] >= 0).all())


def _with_backwater(system: System, stages: Any, lowest: Floats) -> System:
    """Take the lake below at its lowest, which gives the most head. A table that would not reward that is left out."""
    reservoirs = copied(system.reservoirs)
    stages["backwater"] = lowest + reservoirs["head_loss"][:, None]
    for r in np.flatnonzero(reservoirs["backwater"]).tolist():
        for key in ("efficiency", "output_limit"):
            reservoirs[f"has_{key}"][r] &= _rises_with_head(system, r, key)
    return system._replace(reservoirs=reservoirs)


def _add_pumps(priced: Priced, stages: Any, marginal: Floats, below: Floats, costs: Mapping[str, Floats]) -> float:
    """Give each stage its pump, whose capacity is priced, and return the constant of that price."""
    system, constant = priced.system, 0.0
    for transfer, limits in zip(system.transfers, system.transfer_steps):
        if transfer["own_share"] > 0:
            r, other = transfer["reservoir"], transfer["other"]
            reservoir, own = system.reservoirs[r], stages[r]
            price = np.maximum(costs["pump.capacity_mw"][r], 0.0) if "pump.capacity_mw" in costs else 0.0
            constant -= float(np.sum(price * limits["capacity"])) * (1 + ROUNDING)
            own["most_pumped"], own["per_pumped"] = limits["most"], marginal[r] - (other >= 0) * marginal[other]
            own["per_lift"] = -(limits["power_weight"] + priced.charges.pumping[r] + price) * limits["rate_mw"]
            # The lake below stands wherever the pump would like it to.
            foot = np.where(own["per_lift"] > 0, below[0, r], below[1, r])
            own["foot"] = np.maximum(foot, reservoir["still_tailwater"]) - reservoir["head_loss"]
    return constant


def _least_by_withdrawals(system: System, marginal: Floats) -> float:
    kept, nothing = system.transfers["own_share"] < 0, np.zeros(marginal.shape)
    system = system._replace(transfers=system.transfers[kept], transfer_steps=system.transfer_steps[kept])
    least, size = least_by_transfers(system, np.zeros(len(kept)), marginal, nothing, nothing.copy())
    return least - ROUNDING * size


def _priced(river: River, dual: Dual, rows: Trace, costs: Mapping[str, Floats]) -> Priced:
    """Unlike the bound of a convex river, a stage can take a charge on the output under any head."""
    # The traced schedule may pass a cap by the tolerance. Near a squared shortage of zero, that is worth much.
    if caps := {block.goal: rows.tallies[block.goal] for block in river.goals if rows.tallies[block.goal] > block.cap}:
        river = river.changed(with_caps(river.system, caps))
    every = np.ones_like(dual.priceable.power)
    # A stage keeps its ratings itself, which is tighter than a price on the lines that a search draws for them.
    costs = {name: cost for name, cost in costs.items() if name not in CUT_CHARGES}
    return Pricing(river, replace(dual.priceable, power=every, pumping=every, load=True)).priced(costs)


def relaxed(river: River, dual: Dual, rows: Trace, marginal: Floats, costs: Mapping[str, Floats]) -> Relaxation:
    """The river at the marginal values and the multipliers of a traced schedule. Any others would be valid too."""
    priced, stages = _priced(river, dual, rows, costs), _limits(river, rows)
    system, charges, constant = priced
    is_open = stages["most_gained"] - stages["least_gained"] > _CLOSED * system.reservoirs["rounding"][:, None]
    stages["water_price"] = price = np.where(is_open & np.isfinite(marginal), marginal, 0.0)
    stages["per_mw"], stages["per_storage"] = -system.steps["power_weight"] - charges.power, -charges.storage
    stages["per_outflow"] = river.from_below(price) - system.steps["outflow_weight"] - charges.outflow
    # A hm3 is worth about what it earns at once, or what the search found it to be worth.
    volume = system.steps["firm_volume"]
    earned = np.abs(stages["per_mw"]) / np.where(volume > 0, volume, np.inf) + np.abs(stages["per_outflow"])
    stages["water_worth"] = np.nan_to_num([earned, np.abs(marginal)], posinf=0.0).max((0, 2))[:, None]
    if system.plain:
        return Relaxation(system, stages, constant)
    below = _levels_below(river, stages)
    constant += _add_pumps(priced, stages, price, below, costs) + _least_by_withdrawals(system, price)
    return Relaxation(_with_backwater(system, stages, below[0]), stages, constant)
