"""What the solvers ask of a packed system: its curves, and copies of it with other limits."""

from typing import Any

import numpy as np

from reservopt_kernels.curves import LINE, TABLE
from reservopt_kernels.water.goals import EXCESS
from reservopt_kernels.water.limits import FURTHER, HARD, LimitKind, Quantity
from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from ...core.quick import some
from ..model.curves import horner
from ..packing.pack import copied, no_river_keys
from .goals import Block, blocks_of
from .limits import measured, passed
from .tracing import Trace

_HARD_BY_SIDE = {(kind.quantity, kind.side): kind for kind in HARD}

_SAME_SLOPE = 1e-13
"""Slopes within this share of each other differ only by the rounding of a table's differences."""


def _coefficients(curve: Any, rows: Floats) -> list[float]:
    """The coefficients of a packed polynomial, highest power first."""
    return list(rows[:, 0]) if len(rows) else [curve["c4"], curve["c3"], curve["c2"], curve["c1"], curve["c0"]]


def straight_line(curve: Any, knots: Floats, low: float = -np.inf, high: float = np.inf) -> tuple[float, float] | None:
    """The intercept and slope of a packed curve, if it is straight from `low` to `high`."""
    if curve["kind"] == LINE and low != high:
        return curve["c0"], curve["c1"]
    rows = knots[curve["start"] : curve["stop"]]
    if curve["kind"] == TABLE:
        first = np.searchsorted(rows[1:, 0], low, side="right")
        rows = rows[first : max(np.searchsorted(rows[1:, 0], high), first) + 1]
        x, y, slope = rows[0]
        return (y - slope * x, slope) if np.ptp(rows[:, 2]) <= _SAME_SLOPE * abs(slope) else None
    *higher, slope, intercept = series = _coefficients(curve, rows)
    if low == high:
        return float(horner(series, low)), 0.0
    return None if any(higher) else (intercept, slope)


def curve_values(curve: Any, knots: Floats, x: Floats) -> Floats:
    """A packed curve at some points."""
    rows = knots[curve["start"] : curve["stop"]]
    if curve["kind"] == TABLE:
        at, value, slope = rows[np.searchsorted(rows[1:, 0], x, side="right")].T
        return value + slope * (x - at)
    return horner(_coefficients(curve, rows), x)


def transfer_gains(system: System) -> tuple[Floats, Floats]:
    """The least and the most that all transfers can add to each reservoir in each step."""
    gains = np.zeros((2, *system.steps.shape))
    for transfer, limits in zip(system.transfers, system.transfer_steps):
        for r, share in zip(transfer[["reservoir", "other"]], transfer[["own_share", "other_share"]]):
            if r >= 0:
                gains[:, r] += np.sort([share * limits["least"], share * limits["most"]], axis=0)
    return gains[0], gains[1]


def counted_withdrawals(system: System) -> Any:
    """By transfer, whether it is a demand. A withdrawal whose shortage costs nothing is a free choice, and none."""
    transfers, rows = system.transfers, system.goals[:, 0]
    found = (transfers["shortage_weight"] + transfers["shortage_price"] > 0) | system.transfer_steps["least"].any(1)
    found[rows["owner"][(rows["quantity"] == Quantity.MOVED) & (rows["factor"] > 0)]] = True
    return found


def demands(system: System, rows: Trace) -> tuple[Floats, Floats]:
    """What is wanted and what is supplied, as flows: a row for each reservoir, then for each withdrawal that counts."""
    transfers, limits, to_flow = system.transfers, system.transfer_steps, system.steps["to_flow"]
    counts = counted_withdrawals(system)
    to_flow = np.vstack([to_flow, to_flow[transfers["reservoir"][counts]]])
    wanted = np.vstack([system.steps["demand"], limits["most"][counts]])
    return wanted * to_flow, np.vstack([np.maximum(rows.outflow, 0.0), rows.moved[counts]]) * to_flow


def _looser(side: float, a: Floats, b: Floats) -> Floats:
    """Of two thresholds on this side, the one that admits more."""
    return np.maximum(a, b) if side > 0 else np.minimum(a, b)


def _sign(kind: LimitKind) -> float:
    return -1.0 if kind.negated else 1.0


def widened(system: System, rows: Trace, firm_margin: float = 0.0) -> System:
    """The system with each hard limit moved just far enough to admit a traced schedule.

    A firm output that has to be lowered goes down by the share `firm_margin` more.
    """
    changed = {"steps": copied(system.steps)}
    for limit, values in measured(system, rows, passed(system, rows)):
        kind = limit.kind
        if kind.records not in changed:
            changed[kind.records] = copied(getattr(system, kind.records))
        column = np.atleast_2d(changed[kind.records][kind.column])
        column[limit.owners] = _looser(_sign(kind) * kind.side, column[limit.owners], _sign(kind) * values)
    if len(system.goals):
        changed["goals"] = goals = copied(system.goals)
        goals["cap"] = np.maximum(goals["cap"], rows.tallies[goals["goal"]])
    changed["steps"]["firm"] = np.minimum(system.steps["firm"], rows.power * (1 - firm_margin))
    return system._replace(**changed)


def soft_limits(system: System) -> list[Block]:
    """The priced goals that a hard limit of a reservoir could stand for."""
    priced = (block for block in blocks_of(system) if block.shape == EXCESS and block.price[0, 0] > 0)
    return [block for block in priced if (block.quantity, block.side) in _HARD_BY_SIDE]


def tighten(steps: Any, soft: Block, threshold: Floats) -> None:
    """Move the hard limit on the quantity and side of a `soft` one up to a threshold, but not past its opposite."""
    hard, opposite = (_HARD_BY_SIDE.get((soft.quantity, side)) for side in (soft.side, -soft.side))
    assert hard is not None
    if opposite is not None:
        threshold = _looser(soft.side, threshold, _sign(opposite) * steps[opposite.column][soft.owners])
    column = steps[hard.column]
    column[soft.owners] = _sign(hard) * _looser(-soft.side, threshold, _sign(hard) * column[soft.owners])


def has_hard_load(system: System) -> bool:
    """Whether the system has a firm output of its own that may not be missed."""
    return len(system.load) > 0 and some(np.isinf(system.load["price"]))


def hardened(system: System, rows: Trace) -> System:
    """The system with each soft limit made hard, at what a traced schedule keeps of it."""
    if system.plain:
        return system
    reservoirs, steps, goals, load = copied(system.reservoirs), copied(system.steps), copied(system.goals), system.load
    for soft in soft_limits(system):
        values = getattr(rows, soft.quantity.name.lower())[soft.owners]
        tighten(steps, soft, _looser(soft.side, soft.limit, values))
        goals["price"][(goals["goal"] == soft.goal) & (goals["quantity"] == soft.quantity)] = 0.0
    reservoirs["firm_price"] = 0.0
    reservoirs["has_firm"] = steps["firm"].any(1)
    if len(load) and not has_hard_load(system):
        load = copied(load)
        load["firm"], load["price"] = np.minimum(load["firm"], rows.system_output(system)), np.inf
    return system._replace(reservoirs=reservoirs, steps=steps, load=load, goals=goals)


def as_plain(system: System, rows: Trace) -> System:
    """The nearest plain system to a traced schedule: its transfers are inflows, and its soft limits are `hardened`.

    The other goals, the further limits, backwater and the system's firm output are left out, so a schedule that the
    plain system suggests has to be checked on the real one.
    """
    if system.plain:
        return system
    reservoirs, steps = hardened(system, rows)[:2]
    inflow = steps["inflow"]
    inflow += rows.transferred
    for r, share, moved in zip(system.transfers["reservoir"], system.transfers["own_share"], rows.moved):
        inflow[r] += share * moved
    reservoirs["first_transfer"] = reservoirs["stop_transfer"] = reservoirs["has_pump"] = reservoirs["backwater"] = 0
    for kind in FURTHER:
        steps[kind.column] = kind.absent
    return system._replace(reservoirs=reservoirs, steps=steps, **no_river_keys(steps.shape[1]))
