"""Checks that need a whole reservoir and its horizon: errors for the impossible, warnings for the unlikely."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.fields import Floats
from ...core.objectives import passes, passes_anywhere
from ...core.quick import largest, mean, smallest, some
from ...core.time import Time
from ...core.units import AREA_KM2, LENGTH_M, VOLUME_HM3, Units, flow_hm3
from ...errors import InputError
from .curves import Curve, remembered
from .profile import Profile
from .reservoir import Reservoir

# Several times the largest on Earth: Lake Victoria's 2,760 km3 and the Amazon's mean of about 200,000 m3/s.
_HUGE_STORAGE_HM3 = 1e7
_HUGE_FLOW_M3S = 1e6
# The lowest-head turbines need about a metre, and no plant loses nine tenths of its head to its own mean flow.
_LEAST_HEAD_M = 1.0
_LEAST_HEAD_SHARE = 0.1
_SWING_SAMPLES = 64


def _above(values: Floats | float, limit: Floats | float) -> bool:
    return passes_anywhere(values - limit, limit)


def _check_limits(profile: Profile, time: Time) -> None:
    for low_key, low, high_key, high in (
        (profile.key("min"), profile.min_storage, profile.key("max"), profile.max_storage),
        ("min_outflow", profile.min_outflow, "max_outflow", profile.max_outflow),
        ("firm_mw", profile.firm_mw, "capacity_mw", profile.capacity_mw),
    ):
        if _above(low, high):
            t = int(passes(low - high, high).argmax())
            fix = "correct one of them" + ", or make firm_mw soft" * (low_key == "firm_mw")
            raise InputError(f"{low_key} is above {high_key} in {time.label(t)} ({low[t]:g} > {high[t]:g}); {fix}")
    top, bottom = profile.max_storage[-1], profile.min_storage[-1]
    if _above(profile.min_final, top) or _above(bottom, profile.max_final):
        key = profile.key("final")
        raise InputError(
            f"{key}: a storage of {profile.min_final:g} is outside the last step's limits, "
            f"{bottom:g} to {top:g}; correct it or the limits"
        )
    if profile.initial < min(0.0, smallest(profile.min_storage)):
        raise InputError(f"{profile.key('initial')}: the storage is {profile.initial:g}; it cannot be negative")


@remembered
def _check_curve(curve: Curve, key: str, low: float, high: float, volume_unit: str) -> None:
    # A table runs on straight beyond its ends, but not for longer than the table itself.
    if curve.x is not None and max(curve.x[0] - low, high - curve.x[-1]) > curve.x[-1] - curve.x[0]:
        raise InputError(
            f"{key}: covers storages {curve.x[0]:g} to {curve.x[-1]:g}, but the limits run from {low:g} to "
            f"{high:g}; extend the curve, or check that both are in {volume_unit}"
        )
    points = curve.turning_points(low, high)
    values = curve(points)
    if not np.isfinite(values).all():
        raise InputError(f"{key}: overflows between storages {low:g} and {high:g}; check its numbers")
    if (falls := np.diff(values) < -1e-9 * np.abs(values[1:])).any():
        k = int(falls.argmax())
        raise InputError(
            f"{key}: is not monotone: it falls between storages {points[k]:g} and {points[k + 1]:g}; "
            "check its coefficients, or give a table"
        )


@remembered
def _steepest(curve: Curve, low: float, high: float) -> float:
    points = np.linspace(low, high, 257)
    return np.max(np.diff(curve(points)) / np.diff(points))


def _check_curves(profile: Profile, time: Time, units: Units) -> None:
    reservoir, (low, high) = profile.reservoir, profile.storage_range
    if reservoir.area_curve is None and some(profile.evaporation_mm):
        raise InputError("evaporation_mm needs an area_curve; add one, or give evaporation as a flow")
    for key in ("level_curve", "area_curve"):
        if (curve := getattr(reservoir, key)) is not None:
            _check_curve(curve, key, low, high, units.volume)
    if reservoir.area_curve is not None and high > low:
        steepest = _steepest(reservoir.area_curve, low, high)
        lost = profile.evaporation_mm / 1000 * steepest * AREA_KM2[units.area] / VOLUME_HM3[units.volume]
        if some(lost >= 1):
            raise InputError(
                f"evaporation_mm: in {time.label(int(lost.argmax()))} more water added would all evaporate; "
                f"check that it is in mm a step, and area_curve in {units.area}"
            )


def check(profile: Profile, time: Time, units: Units) -> None:
    """Raise for a reservoir that cannot be what its author meant."""
    _check_limits(profile, time)
    _check_curves(profile, time, units)


def _curve_warnings(profile: Profile) -> Iterator[str]:
    low, high = profile.storage_range
    for key in ("level_curve", "area_curve"):
        curve = getattr(profile.reservoir, key)
        if curve is not None and curve.x is not None and (_above(curve.x[0], low) or _above(high, curve.x[-1])):
            yield (
                f"{key} covers storages {curve.x[0]:g} to {curve.x[-1]:g}, but the limits run from {low:g} to "
                f"{high:g}; it is continued in a straight line"
            )


def _plant_warnings(profile: Profile, mean_flow: float, flow_m3s: float, units: Units) -> Iterator[str]:
    reservoir, plant = profile.reservoir, profile.reservoir.plant
    if plant is None:
        return
    assert isinstance(reservoir, Reservoir)
    head, running = profile.top_head, reservoir.head(profile.storage_range[1], max(mean_flow, 0.0))
    if head <= 0:
        yield "the tailwater is above the highest level, so the plant makes no power; check that both use one datum"
    elif running < max(_LEAST_HEAD_M / LENGTH_M[units.length], _LEAST_HEAD_SHARE * head):
        yield (
            f"the plant has almost no head: {max(running, 0.0):.3g} {units.length} at the mean flow when full; "
            f"check that level_curve and tailwater use one datum, and that the tailwater's flows are in {units.flow}"
        )
    elif not some(profile.capacity_mw):
        yield "capacity_mw is 0 in every step, so the plant makes nothing"
    elif flow_m3s > 0 and reservoir.pump is None:
        ratio = plant.coefficient * flow_m3s * head * LENGTH_M[units.length] / 1000 / largest(profile.capacity_mw)
        if not 0.005 < ratio < 200:
            yield f"the mean flow would make {ratio:.3g} times capacity_mw; check the flow unit, and that it is in MW"
    if (
        plant.output_coefficient is not None
        and not 3 <= (best := plant.coefficient * plant.plant_factor) <= 9.81 + 1e-9
    ):
        yield f"output_coefficient {best:g} is outside 3 to 9.81 kW per m3/s and m; check its unit"
    for key, table in plant.tables.items():
        if np.ptp(table.y) and not table.x[0] <= head <= table.x[-1] / _LEAST_HEAD_SHARE:
            yield (
                f"{key} covers heads {table.x[0]:g} to {table.x[-1]:g}, but the plant's is {head:.4g} {units.length} "
                "when full, so only an end value is used; check that these are net heads, and not levels"
            )


def _rating_warnings(profile: Profile, time: Time, units: Units) -> Iterator[str]:
    site, (low, high) = profile.reservoir, profile.storage_range
    for key, rating in (("outlet", site.outlet), ("spillway", site.spillway)):
        if rating is None or not np.ptp(rating.y):
            continue
        least, most = (low, high) if rating.axis == "storage" else profile.level_range
        # A spillway whose crest lies above the lake is only never used.
        if rating.x[-1] <= least or (most < rating.x[0] and (key == "outlet" or rating.y[0] > 0)):
            yield (
                f"{key} covers {rating.axis}s {rating.x[0]:g} to {rating.x[-1]:g}, but the lake's run from {least:g} "
                f"to {most:g}, so only an end value is used; check the datum and the unit"
            )
    if site.spillway is not None and site.spillway.y[0] > 0:
        yield (
            f"spillway starts at an outflow of {site.spillway.y[0]:g}, which it then passes at every lower "
            f"{site.spillway.axis} too; begin it with 0 at the crest"
        )
    if (crest := profile.crest) is not None and crest < high:
        # From a storage above the crest and with no inflow, a step ends below the crest if it spills more than that.
        above = np.linspace(0.0, high - crest, _SWING_SAMPLES + 1)[1:]
        volume = largest(flow_hm3(units.flow, time.hours)) / VOLUME_HM3[units.volume]
        if (ratio := largest(profile.rated_outflows(crest + above / 2)[0] * volume / above)) > 1:
            longest = largest(time.hours)
            yield (
                f"a step of {longest:g} h is so long that the lake would swing about the spillway's crest; "
                f"use steps of {longest / ratio:.2g} h or less"
            )


def _delay_warnings(profile: Profile, time: Time) -> Iterator[str]:
    key = "delay_steps" if profile.reservoir.routing is None else "routing"
    delays = range(max(profile.delay, 1), min(profile.delay + len(profile.routing), time.steps))
    if profile.reservoir.downstream is None or not delays or not np.ptp(time.hours):
        return
    if change := max(np.abs(time.hours[:-delay] / time.hours[delay:] - 1).max() for delay in delays):
        step, even = ("month", 730) if time.step == "month" else ("step", round(time.hours.mean()))
        yield (
            f"{key} moves each {step}'s volume into a {step} of another length, so the flow changes by up to "
            f'{change:.0%} on the way; if that matters, use steps of one length, such as "{even} h"'
        )


class Steady(NamedTuple):
    """What `warnings` needs that no inflow, demand or start within the limits changes."""

    m3s: float
    """The mean m3/s of one unit of flow."""
    evaporation: tuple[str, ...]
    curves: tuple[str, ...]
    delay: tuple[str, ...]


def steady(profile: Profile, time: Time, units: Units) -> Steady:
    """Those of one reservoir."""
    evaporation = ("evaporation_mm passes 50 mm a day; it should be the depth lost in one step",)
    return Steady(
        float(mean(flow_hm3(units.flow, time.hours)) / (3600e-6 * mean(time.hours))),
        evaporation * bool(largest(np.abs(profile.evaporation_mm / time.hours)) * 24 > 50),
        (*_curve_warnings(profile), *_rating_warnings(profile, time, units)),
        tuple(_delay_warnings(profile, time)),
    )


def warnings(profile: Profile, known: Steady, mean_flow: float, units: Units) -> Iterator[str]:
    """Magnitudes that suggest a mistake. `mean_flow` is the mean inflow with everything upstream."""
    bottom, top = profile.limits_range
    top_hm3, flow_m3s = top * VOLUME_HM3[units.volume], mean_flow * known.m3s
    if top_hm3 > _HUGE_STORAGE_HM3:
        yield f"a storage of {top:g} {units.volume} is larger than any reservoir; check [units] volume"
    if flow_m3s > _HUGE_FLOW_M3S:
        yield f"a mean inflow of {mean_flow:g} {units.flow} is larger than any river; check [units] flow"
    elif flow_m3s > 0 and top > bottom:
        years = top_hm3 / (flow_m3s * 31.5576)
        if not 2e-5 < years < 200 and profile.reservoir.pump is None:
            yield f"the mean inflow takes {years:.3g} years to fill the reservoir; check [units] volume and flow"
    demand = profile.mean_demand
    if demand > 0 and mean_flow > 0 and not 1 / 500 < demand / mean_flow < 25:
        yield f"the mean demand is {demand / mean_flow:.3g} times the mean inflow; check that both are in {units.flow}"
    for item in profile.transfers:
        if not item.is_pump and 0 < 25 * mean_flow < item.most.mean() and profile.reservoir.pump is None:
            ratio = item.most.mean() / mean_flow
            yield f"withdrawal {item.name!r} is {ratio:.3g} times the mean inflow; check that both are in {units.flow}"
    yield from known.evaporation
    if _above(profile.initial, top) or _above(bottom, profile.initial):
        yield f"the initial storage, {profile.initial:g} {units.volume}, is outside the storage limits"
    yield from known.curves
    yield from _plant_warnings(profile, mean_flow, flow_m3s, units)
    yield from known.delay


def system_warnings(profiles: Sequence[Profile], units: Units) -> Iterator[str]:
    """Levels of two reservoirs that suggest a mistake."""
    by_name = {profile.reservoir.name: profile for profile in profiles}
    for name, profile in by_name.items():
        plant, below = profile.reservoir.plant, profile.reservoir.downstream
        if plant is not None and plant.backwater and below is not None:
            lowest, highest = by_name[below].level_range[0], profile.level_range[1]
            if lowest + plant.head_loss >= highest:
                yield (
                    f"reservoir {name!r}: {below!r} stands at {lowest:g} {units.length} or more, so its backwater "
                    "leaves the plant no head; check that both level curves use one datum"
                )
