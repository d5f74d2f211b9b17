"""What the solvers ask of a packed system: its curves, and copies of it with other limits."""

from typing import Any

import numpy as np

from reservopt_kernels.curves import TABLE
from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from ..model.curves import horner
from ..packing.pack import no_river_keys
from .tracing import Trace

SOFT_PRICES = ("min_outflow_price", "max_outflow_price", "final_price", "firm_price")
"""The fields of a station that price its soft limits."""

_SAME_SLOPE = 1e-13
"""Slopes within this share of each other differ only by the rounding of a table's differences."""


def _coefficients(curve: Any, rows: Floats) -> list[float]:
    """Those of a packed polynomial, highest power first."""
    return list(rows[:, 0]) if len(rows) else [curve["c4"], curve["c3"], curve["c2"], curve["c1"], curve["c0"]]


def straight_line(curve: Any, knots: Floats, low: float = -np.inf, high: float = np.inf) -> tuple[float, float] | None:
    """The intercept and slope of a packed curve, if it is straight from `low` to `high`."""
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
    """The least and the most that all transfers can add to each station in each step."""
    gains = np.zeros((2, *system.steps.shape))
    for transfer, limits in zip(system.transfers, system.transfer_steps):
        for r, share in zip(transfer[["station", "other"]], transfer[["own_share", "other_share"]]):
            if r >= 0:
                gains[:, r] += np.sort([share * limits["least"], share * limits["most"]], axis=0)
    return gains[0], gains[1]


def outflow_changes(system: System, outflow: Floats) -> Floats:
    """How much each outflow rises from the step before, in the case's flow unit."""
    return np.diff(outflow * system.steps["to_flow"], prepend=system.stations["previous_outflow"][:, None])


def counted_withdrawals(system: System) -> Any:
    """By transfer, whether it is a demand. A withdrawal whose shortage costs nothing is a free choice, and none."""
    transfers = system.transfers
    return (
        (transfers["shortage_weight"] > 0) | (transfers["shortage_price"] > 0) | system.transfer_steps["least"].any(1)
    )


def demands(system: System, rows: Trace) -> tuple[Floats, Floats]:
    """What is wanted and what is supplied, as flows: a row for each station, then for each withdrawal that counts."""
    transfers, limits, to_flow = system.transfers, system.transfer_steps, system.steps["to_flow"]
    counts = counted_withdrawals(system)
    to_flow = np.vstack([to_flow, to_flow[transfers["station"][counts]]])
    wanted = np.vstack([system.steps["demand"], limits["most"][counts]])
    return wanted * to_flow, np.vstack([np.maximum(rows.outflow, 0.0), rows.moved[counts]]) * to_flow


def widened(system: System, rows: Trace, firm_margin: float = 0.0) -> System:
    """The system with each hard limit moved just far enough to admit a traced schedule.

    A firm output that has to be lowered goes down by the share `firm_margin` more.
    """
    steps = system.steps.copy()
    for limit, values in (("storage", rows.storage), ("outflow", rows.outflow)):
        steps[f"min_{limit}"] = np.minimum(steps[f"min_{limit}"], values)
        steps[f"max_{limit}"] = np.maximum(steps[f"max_{limit}"], values)
    steps["firm"] = np.minimum(steps["firm"], rows.power * (1 - firm_margin))
    if system.plain:
        return system._replace(steps=steps)
    changes, limits, load = outflow_changes(system, rows.outflow), system.transfer_steps.copy(), system.load.copy()
    steps["max_rise"] = np.maximum(steps["max_rise"], changes)
    steps["max_fall"] = np.maximum(steps["max_fall"], -changes)
    limits["least"] = np.minimum(limits["least"], rows.moved)
    limits["capacity"] = np.maximum(limits["capacity"], rows.pump_power[system.transfers["station"]])
    if has_hard_load(system):
        load["firm"] = np.minimum(load["firm"], rows.system_output(system))
    return system._replace(steps=steps, transfer_steps=limits, load=load)


def has_hard_load(system: System) -> bool:
    """Whether the system has a firm output of its own that may not be missed."""
    return bool(np.isinf(system.load["price"]).any())


def hardened(system: System, rows: Trace) -> System:
    """The system with each soft limit made hard, at what a traced schedule keeps of it."""
    if system.plain:
        return system
    stations, steps, load = system.stations.copy(), system.steps.copy(), system.load.copy()

    def priced(name: str) -> Any:
        return system.stations[f"{name}_price"][:, None] > 0

    least = np.where(priced("min_outflow"), np.minimum(steps["soft_min_outflow"], rows.outflow), 0.0)
    most = np.where(priced("max_outflow"), np.maximum(steps["soft_max_outflow"], rows.outflow), np.inf)
    steps["min_outflow"] = np.clip(least, steps["min_outflow"], steps["max_outflow"])
    steps["max_outflow"] = np.clip(most, steps["min_outflow"], steps["max_outflow"])
    steps["firm"] = np.maximum(steps["firm"], np.minimum(steps["soft_firm"], rows.power) * priced("firm"))
    last = np.where(priced("final")[:, 0], np.minimum(stations["soft_final"], rows.storage[:, -1]), -np.inf)
    steps["min_storage"][:, -1] = np.clip(last, steps["min_storage"][:, -1], steps["max_storage"][:, -1])
    stations["has_firm"] = steps["firm"].any(1)
    for name in SOFT_PRICES:
        stations[name] = 0.0
    if len(load) and not has_hard_load(system):
        load["firm"], load["price"] = np.minimum(load["firm"], rows.system_output(system)), np.inf
    return system._replace(stations=stations, steps=steps, load=load)


def as_plain(system: System, rows: Trace) -> System:
    """The nearest plain system to a traced schedule: its transfers are inflows, and its soft limits are `hardened`.

    Ramps, backwater and the system's firm output are left out, so what it suggests has to be checked on the real one.
    """
    if system.plain:
        return system
    stations, steps = (records.copy() for records in hardened(system, rows)[:2])
    steps["inflow"] += rows.transferred
    np.add.at(steps["inflow"], system.transfers["station"], system.transfers["own_share"][:, None] * rows.moved)
    stations["first_transfer"] = stations["stop_transfer"] = stations["has_pump"] = stations["backwater"] = 0
    steps["max_rise"] = steps["max_fall"] = np.inf
    return system._replace(stations=stations, steps=steps, **no_river_keys(steps.shape[1]))
