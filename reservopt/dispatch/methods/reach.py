"""The demands that a fleet can meet, and why a case's demand is not among them."""

import numpy as np

from reservopt_kernels.dispatch.packed import TOLERANCE, Fleet

from ...core.fields import Floats
from ...core.result import Infeasibility
from ...core.text import figure
from ..case import DispatchCase

_RANGES = 4096
"""Past this many ranges the narrowest gaps are closed, so a gap that is reported is still a true one."""
_CELLS = 500_000
_SHOWN = 6


def _merge(ranges: Floats) -> Floats:
    """The union of rows of (from, to)."""
    ranges = ranges[np.argsort(ranges[:, 0])]
    starts, ends = ranges[:, 0], np.maximum.accumulate(ranges[:, 1])
    widths = starts[1:] - ends[:-1]
    gaps = np.flatnonzero(widths > TOLERANCE)
    gaps = np.sort(gaps[np.argsort(widths[gaps])[-_RANGES:]])
    return np.column_stack([starts[np.r_[0, gaps + 1]], ends[np.r_[gaps, -1]]])


def _ends(fleet: Fleet) -> tuple[Floats, Floats]:
    return fleet.segments[fleet.units["start"], 0], fleet.segments[fleet.units["stop"] - 1, 1]


def _summed_ranges(fleet: Fleet) -> Floats:
    """The ranges of delivered MW without a loss matrix, where each unit adds its own segments."""
    units = fleet.units
    ranges = np.zeros((1, 2))
    for unit in units[np.argsort(units["stop"] - units["start"], kind="stable")]:
        delivered = np.sort(unit["gain"] * fleet.segments[unit["start"] : unit["stop"]], axis=1)
        ranges = _merge((ranges[:, None] + delivered).reshape(-1, 2))
    return ranges


def _corner_ranges(fleet: Fleet) -> Floats:
    """When more output always delivers more, a choice of segments reaches from its low corner to its high one."""
    units, (low, high) = fleet.units, _ends(fleet)
    corners = np.array([[low, high]])
    for u in np.argsort(low - high, kind="stable"):
        segments = fleet.segments[units["start"][u] : units["stop"][u]]
        if len(segments) > 1 and corners.size * len(segments) <= _CELLS:
            choices = np.tile(segments, (len(corners), 1))
            corners = np.repeat(corners, len(segments), axis=0)
            corners[:, :, u] = choices
    flat = corners.reshape(-1, len(units))
    return _merge((flat * (units["gain"] - flat @ fleet.b)).sum(axis=1).reshape(-1, 2))


def _more_delivers_more(fleet: Fleet) -> bool:
    low, high = _ends(fleet)
    return bool((fleet.units["gain"] >= 2 * np.maximum(fleet.b * low, fleet.b * high).sum(axis=1)).all())


def _most_delivered(fleet: Fleet) -> float:
    """An upper bound on the delivered power, from a tangent plane near its peak."""
    (low, high), gain = _ends(fleet), fleet.units["gain"]
    lift = max(-float(np.linalg.eigvalsh(fleet.b)[0]), 0.0) + 1e-12 * float(np.abs(fleet.b).max())
    b, slope, p = fleet.b + lift * np.eye(len(gain)), gain + lift * (low + high), low.copy()
    for u in np.arange(max(3000, 3 * len(p))) % len(p):
        p[u] = min(max(p[u] + (0.5 * slope[u] - b[u] @ p) / b[u, u], low[u]), high[u])
    tangent = slope - 2 * b @ p
    return float(p @ b @ p - lift * low @ high + np.maximum(tangent * low, tangent * high).sum())


def _limits(case: DispatchCase, above: bool) -> list[str]:
    """The keys of the limits that bound the units' outputs from above, or from below."""
    keys = set()
    for generator, end in zip(case.running, _ends(case.fleet)[above]):
        if end == (generator.max_mw if above else generator.min_mw):
            keys.add("max_mw" if above else "min_mw")
        elif end == generator.window_mw[above]:
            keys.add("ramp_up_mw" if above else "ramp_down_mw")
        else:
            keys.add("prohibited_mw")
    return sorted(keys)


def _explain(
    case: DispatchCase, why: str, keys: list[str], amount: float, ranges: list[tuple[float, float]] | None = None
) -> Infeasibility:
    return Infeasibility(
        asset="balance",
        limits=["demand_mw", *keys],
        amount=amount,
        unit="MW",
        message=f"the demand of {figure(case.demand_mw)} MW {why}",
        reachable_mw=ranges,
    )


def unexplained(case: DispatchCase, missed_mw: float) -> Infeasibility:
    """What to say when the exact search has ruled out every dispatch and `diagnose_dispatch` cannot tell why."""
    keys = ["prohibited_mw"] * any(g.prohibited_mw for g in case.running) + ["losses"] * (case.losses is not None)
    why = f"is met by no dispatch within the limits; the one shown misses it by {figure(missed_mw)} MW"
    return _explain(case, why, keys, missed_mw)


def diagnose_dispatch(case: DispatchCase) -> Infeasibility | None:
    """Why no dispatch meets the demand. None when one does, or when only a full search could tell."""
    fleet, demand = case.fleet, case.demand_mw
    fixed_loss = fleet.demand - demand
    if fleet.b.size and not _more_delivers_more(fleet):
        most = _most_delivered(fleet) - fixed_loss
        why = f"is out of reach: losses can grow faster than output, and at most {figure(most)} MW is delivered"
        return _explain(case, why, ["losses"], demand - most) if demand > most + TOLERANCE else None
    ranges = (_corner_ranges(fleet) if fleet.b.size else _summed_ranges(fleet)) - fixed_loss
    distances = np.maximum(ranges[:, 0] - demand, demand - ranges[:, 1])
    amount = float(distances.min())
    if amount <= TOLERANCE:
        return None
    if ranges[0, 0] < demand < ranges[-1, 1]:
        why, keys = "falls in a gap left by the prohibited zones", ["prohibited_mw"]
    else:
        why, keys = "is out of reach", _limits(case, bool(demand > ranges[-1, 1]))
    nearest = ranges[np.sort(np.argsort(distances)[:_SHOWN])]
    listed = ", ".join(f"{figure(low)} to {figure(high)}" for low, high in nearest)
    others = f", and {len(ranges) - _SHOWN} more ranges" if len(ranges) > _SHOWN else ""
    why += f": {'after losses ' * (case.losses is not None)}the units can meet {listed} MW{others}"
    return _explain(case, why, keys, amount, [(low, high) for low, high in ranges.tolist()])
