"""From checked generators to the arrays that the kernels read, and arithmetic on the packed arrays."""

from collections.abc import Sequence

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.day.audit import NUMBERS, Stated
from reservopt_kernels.day.packed import Day
from reservopt_kernels.dispatch.cost import to_costs
from reservopt_kernels.dispatch.packed import TOLERANCE, UNIT, Fleet
from reservopt_kernels.dispatch.windows import narrow_windows

from ..core import objectives
from ..core.fields import Floats
from ..core.frozen import read_only
from .model.costs import Cost
from .model.generator import Generator
from .model.losses import Losses


def pack_fleet(generators: Sequence[Generator], losses: Losses | None, demand_mw: float) -> Fleet:
    """The arrays of one step. `losses` has a row for each of these generators."""
    units = np.zeros(len(generators), UNIT)
    segments: list[tuple[float, float]] = []
    kinks: list[list[float]] = []
    for u, generator in enumerate(generators):
        valve, (low, high), start, first_kink = generator.valve, generator.window_mw, len(segments), len(kinks)
        ripple = (abs(valve.amplitude), abs(valve.frequency)) if valve and valve.frequency else (0.0, 0.0)
        segments += generator.segments
        kinks += generator.cost.kinks.tolist()
        rounding = 4e-15 * max(1.0, abs(low), abs(high))
        terms = (*generator.cost.polynomial, *ripple, generator.min_mw)
        units[u] = (low, high, *terms, 1.0, rounding, start, len(segments), first_kink, len(kinks))
    b = np.zeros((0, 0))
    if losses is not None:
        demand_mw += losses.base_mva * losses.b00
        if losses.b0 is not None:
            units["gain"] -= losses.b0
        if (symmetric := losses.b + losses.b.T).any():
            b = np.ascontiguousarray(symmetric / (2 * losses.base_mva))
    return Fleet(units, np.array(segments), np.array(kinks).reshape(-1, 2), b, demand_mw)


def segment_owners(fleet: Fleet) -> Ints:
    """The unit of each row of `fleet.segments`."""
    return np.repeat(np.arange(len(fleet.units)), fleet.units["stop"] - fleet.units["start"])


def kink_owners(fleet: Fleet) -> Ints:
    """The unit of each row of `fleet.kinks`."""
    return np.repeat(np.arange(len(fleet.units)), fleet.units["stop_kink"] - fleet.units["first_kink"])


def costs(fleet: Fleet, output: Floats) -> Floats:
    """Each unit's cost an hour. The units run along the last axis."""
    found = np.array(output, np.float64, order="C")
    to_costs(fleet, found.reshape(-1, len(fleet.units)))
    return found


def shortfalls(day: Day, output: Floats) -> Floats:
    """The MW by which each step of a schedule misses its demand and its losses."""
    fleet = day.fleet
    short = day.demand - output @ fleet.units["gain"]
    return short + (output @ fleet.b * output).sum(1) if len(fleet.b) else short


def single(fleet: Fleet, u: int) -> Fleet:
    """A fleet of unit u alone, to be given to `costs`."""
    return fleet._replace(units=fleet.units[u : u + 1])


def within(fleet: Fleet, low: Floats, high: Floats) -> Fleet:
    """The fleet with narrower windows, each of which holds some allowed output."""
    units, segments = np.empty(len(fleet.units), UNIT), np.empty(fleet.segments.shape)
    count = narrow_windows(fleet, low, high, units, segments)
    return Fleet(units, segments[:count], fleet.kinks, fleet.b, fleet.demand)


def _allowed_ends(fleet: Fleet, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The lowest and the highest output in each window that is in no zone."""
    # 0.7 + 0.1 must reach a zone's edge at 0.8.
    owner, (starts, ends) = segment_owners(fleet), fleet.segments.T
    noise, first = fleet.units["rounding"][owner], fleet.units["start"]
    above = np.where(ends >= low[owner] - noise, np.clip(low[owner], starts, ends), np.inf)
    below = np.where(starts <= high[owner] + noise, np.clip(high[owner], starts, ends), -np.inf)
    return np.minimum.reduceat(above, first), np.maximum.reduceat(below, first)


def pack_day(generators: Sequence[Generator], losses: Losses | None, demand_mw: Floats, hours: Floats) -> Day:
    """The arrays of a horizon. `losses` has a row for each of these generators."""
    unbound = [g if g.previous_mw is None else g.replace(previous_mw=None) for g in generators]
    fleet = pack_fleet(unbound, losses, 0.0)
    span = fleet.units["high"] - fleet.units["low"]
    ramps = np.array([[g.ramp_up_mw, g.ramp_down_mw] for g in generators], float)
    up, down = np.fmin(ramps.T, span).copy()
    low, high = np.empty((2, len(hours), len(generators)))
    reach = _allowed_ends(fleet, *np.array([g.window_mw for g in generators]).T)
    for t in range(len(hours)):
        low[t], high[t] = reach
        reach = _allowed_ends(fleet, low[t] - down, high[t] + up)
        if np.array_equal(reach, (low[t], high[t])):
            low[t:], high[t:] = reach
            break
    return Day(fleet, up, down, low, high, demand_mw + fleet.demand, np.array(hours))


def hour_as_day(fleet: Fleet) -> Day:
    """A fleet as a day of one step of an hour, over its ramp windows."""
    low, high = fleet.units["low"].copy(), fleet.units["high"].copy()
    return Day(fleet, high - low, high - low, low[None], high[None], np.array([fleet.demand]), np.ones(1))


def pack_stated(generators: Sequence[Generator], losses: Losses | None, demand_mw: Floats, hours: Floats) -> Stated:
    """The limits, losses and demands as they are given, for the audit. `losses` has a row for each generator."""
    zones = [[zone for zone in generator.prohibited_mw if zone[0] < zone[1]] for generator in generators]
    # The loss matrix may be too large to copy. So an absent one is read-only too, and one compiled audit serves both.
    return Stated(
        numbers=np.array([[getattr(generator, key) for key in NUMBERS] for generator in generators], float),
        zones=np.array([zone for own in zones for zone in own], float).reshape(-1, 2),
        first_zone=np.cumsum([0, *map(len, zones)], dtype=np.int64),
        b=read_only(np.zeros((0, 0))) if losses is None else losses.b,
        b0=np.zeros(0) if losses is None or losses.b0 is None else np.array(losses.b0),
        b00=0.0 if losses is None else losses.b00,
        base_mva=1.0 if losses is None else losses.base_mva,
        demand=np.array(demand_mw),
        hours=hours,
        balance_tolerance=np.full(len(hours), TOLERANCE),
        tolerance=objectives.TOLERANCE,
    )


def with_free_unit(day: Day, low: Floats, high: Floats) -> Day:
    """The day with a last unit that costs nothing, loses nothing and has no ramps. `low` and `high` are by step."""
    fleet, least, most = day.fleet, float(low.min()), float(high.max())
    alone = pack_fleet([Generator(name="free", min_mw=least, max_mw=most, cost=Cost())], None, 0.0)
    for key in ("start", "stop"):
        alone.units[key] += len(fleet.segments)
    units, segments = np.concatenate([fleet.units, alone.units]), np.concatenate([fleet.segments, alone.segments])
    return day._replace(
        fleet=fleet._replace(units=units, segments=segments, b=np.pad(fleet.b, (0, 1)) if len(fleet.b) else fleet.b),
        up=np.append(day.up, most - least),
        down=np.append(day.down, most - least),
        low=np.column_stack([day.low, low]),
        high=np.column_stack([day.high, high]),
    )


def first_steps(day: Day, count: int) -> Day:
    """The day cut to its first `count` steps."""
    return day._replace(low=day.low[:count], high=day.high[:count], demand=day.demand[:count], hours=day.hours[:count])
