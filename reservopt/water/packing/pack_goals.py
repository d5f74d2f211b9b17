"""A case's objective, goals and soft limits, as the weights and the goals of its packed system."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from reservopt_kernels.water.goals import EXCESS, GOAL, PEAK, SQUARE
from reservopt_kernels.water.limits import Quantity
from reservopt_kernels.water.packed import System
from reservopt_kernels.water.release import POWER_NOISE
from reservopt_kernels.water.settle import ROUNDINGS

from ...core.fields import Floats
from ...core.limits import MAGNITUDE
from ...core.units import VOLUME_HM3
from ..model.goal import Goal
from ..model.goal_checks import goal_limit
from ..model.measures import MEASURES
from ..model.soft import SOFT
from .measures import Part, fold, in_last_step, parts_of

_NEGLIGIBLE = 1e-9
"""An excess below this share of a goal's limit is where a search stopped, and counts as none."""
_TYPICAL_SHORTAGE = 0.1
"""A squared shortage has no one slope. To weigh a violation, it is taken at this share of the largest demand."""


def with_ends_marked(goals: Any) -> Any:
    """Mark, in place, the row and the step in which each goal's tally opens, and those in which it closes."""
    changes = [a != b for a, b in pairwise([-1, *goals["goal"][:, 0].tolist(), -1])]
    goals["opens"][:, 0], goals["closes"][:, -1] = changes[:-1], changes[1:]
    return goals


def worth_of_water(system: System, rows: Any) -> Floats:
    """About the most that one hm3 changes each of some rows by. `rows` is a Block, or a Part, which is one row."""
    factor = np.abs(np.atleast_2d(rows.factor)) * np.ones(system.steps.shape[1])
    if rows.quantity == Quantity.STORAGE and rows.shape != PEAK:
        return factor.sum(1)
    if rows.shape == SQUARE:
        factor *= 2 * _TYPICAL_SHORTAGE * rows.threshold
    elif rows.quantity in (Quantity.POWER, Quantity.PUMP_POWER, Quantity.SYSTEM_OUTPUT):
        volumes = system.steps["firm_volume"]
        factor *= (1 / np.where(volumes > 0, volumes, np.inf)).sum(0)
    return np.maximum(factor.max(1), np.finfo(float).tiny)


def _rows(system: System, number: int, parts: list[Part], *, least_noise: float = 0.0) -> Any:
    """The records of a goal that has neither a price nor a cap yet."""
    rows = np.zeros((len(parts), system.steps.shape[1]), GOAL)
    for row, part in zip(rows, parts):
        for key, value in part._asdict().items():
            row[key] = value
        r = system.transfers[part.owner]["reservoir"] if part.quantity == Quantity.MOVED else part.owner
        r = system.reservoirs["has_plant"].argmax() if r < 0 else r
        rounding = ROUNDINGS * system.reservoirs[r]["rounding"]
        noise = POWER_NOISE * part.threshold if part.quantity == Quantity.POWER else rounding
        row["reservoir"], row["noise"] = r, np.maximum(noise, least_noise * np.abs(part.threshold))
    rows["goal"], rows["cap"] = number, np.inf
    return rows


def _aim_at(system: System, part: Part) -> None:
    """Have the standard policy and the rules aim at a priced limit on an outflow."""
    reservoir, steps = system.reservoirs[part.owner], system.steps[part.owner]
    if part.side < 0:
        steps["soft_min_outflow"] = np.maximum(steps["soft_min_outflow"], part.threshold)
    else:
        earlier = steps["soft_max_outflow"] if reservoir["has_soft_max"] else np.inf
        steps["soft_max_outflow"], reservoir["has_soft_max"] = np.minimum(earlier, part.threshold), True


def _goal(case: Any, system: System, number: int, goal: Goal) -> Any:
    parts = list(parts_of(case, system, goal.measure, goal.of, goal_limit(case, goal)))
    rows = _rows(system, number, parts, least_noise=_NEGLIGIBLE)
    rows["volume"] = min(1 / max(worth_of_water(system, part)[0] for part in parts), MAGNITUDE)
    if goal.hard_limit is not None:
        rows["cap"] = goal.sign * goal.hard_limit
        rows["side"] *= goal.sign * MEASURES[goal.measure].sign
    elif goal.price is not None:
        rows["price"], rows["is_penalty"] = goal.price, True
        if goal.price and goal.measure in ("outflow_above", "outflow_below"):
            _aim_at(system, parts[0])
    elif number not in case.earlier_goals:
        rows["price"] = 1.0
    return rows


def _soft_part(case: Any, system: System, r: int, key: str) -> Part:
    """A soft limit's price is for each unit of volume, or for each MWh."""
    (quantity, side, _), given, steps = SOFT[key], case.profiles[r].soft[key], system.steps[r]
    volume = VOLUME_HM3[case.units.volume]
    if quantity == Quantity.POWER:
        return Part(quantity, EXCESS, side, r, given, steps["running_hours"] * (given > 0))
    if quantity == Quantity.STORAGE:
        return Part(quantity, EXCESS, side, r, given * volume, in_last_step(len(steps)) / volume)
    return Part(quantity, EXCESS, side, r, given / steps["to_flow"], ((given > 0) | (side > 0)) / volume)


def soft_goal_number(case: Any, key: str) -> int:
    """The number of the goal that holds every site's soft limit of one key. They follow the case's own goals."""
    return len(case.goals) + list(SOFT).index(key)


def _soft_limits(case: Any, system: System) -> Iterator[Any]:
    for key in SOFT:
        owners = [r for r, profile in enumerate(case.profiles) if key in profile.soft]
        prices, parts = [case.profiles[r].reservoir.soft[key] for r in owners], []
        for r, price in zip(owners, prices):
            parts.append(_soft_part(case, system, r, key))
            if key == "min_outflow" or (key == "max_outflow" and price):
                _aim_at(system, parts[-1])
        if parts:
            rows = _rows(system, soft_goal_number(case, key), parts)
            rows["price"], rows["is_penalty"] = np.array(prices)[:, None], True
            yield rows


def with_goals(system: System, case: Any) -> System:
    """The `system` of a Case, which has no costs yet but those of shortages and of the system's firm output."""
    if case.objective not in (None, "fuel_cost") and (constant := fold(system, parts_of(case, system, case.objective))):
        system = system._replace(offset=float(round(constant)))  # It counts the steps in which a plant can run.
    if system.plain:
        return system
    blocks = [*(_goal(case, system, *item) for item in enumerate(case.goals)), *_soft_limits(case, system)]
    return system._replace(goals=with_ends_marked(np.concatenate(blocks, dtype=GOAL))) if blocks else system
