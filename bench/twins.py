"""Seeded synthetic cases with the size and the features of those on data that is not shipped."""

import numpy as np

import reservopt as ro

from .fleets import fleet
from .networks import river

_PLANTS, _STORING = 15, (0, 3, 4, 10, 13, 14)
"""The plants of the long river, and those of them that are not run-of-river."""
_FIRM_SHARE = 0.38
"""Of the long river's capacity: a firm output that binds in its droughts."""
_LOAD_SHARE, _LOAD_SWING = 0.8, 0.06
"""The long river's load as a share of its capacity, and the share by which the seasons move it."""
_THERMAL_UNITS = (("coal", 0.03, 0.17, 28.0, 7.0), ("gas", 0.0, 0.22, 55.0, 18.0), ("oil", 0.0, 0.4, 140.0, 80.0))
"""A name, the least and the most output as shares of that capacity, a linear cost, and its rise at full output."""
_HYDRO_MW = 190.0
"""About the mean output of the two reservoirs of `hydrothermal-synthetic`."""


def withdrawals(steps: int = 480) -> ro.Case:
    """Like `colorado-withdrawals`: two reservoirs that hold years of inflow, three withdrawals, and long droughts."""
    rng, season = np.random.default_rng(3), np.arange(steps) * np.pi / 6
    years = -(-steps // 12)
    wetness = np.exp(0.3 * np.convolve(rng.normal(size=years + 2), np.ones(3) / 3**0.5, "valid"))
    runoff = np.repeat(wetness / wetness.mean(), 12)[:steps] * rng.lognormal(-0.03, 0.25, steps)
    summer = 1 - np.cos(season)
    shared = {"evaporation_mm": 60 + 90 * summer, "area_curve": {"polynomial": [120, 0.017]}}
    upper = {
        "name": "upper",
        "inflow": runoff * (485 + 580 * summer**2),
        "initial_storage": 19000,
        "min_storage": 4000,
        "max_storage": 27000,
        "min_outflow": 350,
        "downstream": "lower",
        "withdrawals": [{"name": "uplands", "demand": 120 + 420 * summer, "to": "lower", "share": 0.1}],
    }
    lower = {
        "name": "lower",
        "inflow": 90 * rng.lognormal(-0.1, 0.45, steps),
        "initial_storage": 24000,
        "min_storage": 3000,
        "max_storage": 31000,
        "demand": 160,
        "withdrawals": [
            {"name": "cities", "demand": 200, "weight": 10},
            {"name": "farms", "demand": 420 + 240 * summer},
        ],
    }
    return ro.Case(
        name="withdrawals-synthetic",
        objective="supply",
        time=ro.Time(steps=steps, step="month", start="2001-01"),
        units=ro.Units(flow="hm3/step"),
        reservoirs=[ro.Reservoir.model_validate(fields | shared) for fields in (upper, lower)],
    )


def day(steps: int = 24) -> ro.DispatchCase:
    """Like `ded-100-smooth`: 100 units with quadratic costs and ramps."""
    return fleet(100, steps).replace(name="day-100-synthetic")


def energy(steps: int = 480) -> ro.Case:
    """Like `iguacu-energy-480`: the most energy from five plants."""
    return river(5, steps).replace(name="energy-synthetic")


def _long_river(steps: int) -> tuple[ro.Case, float]:
    """Fifteen plants, most of them run-of-river, and their capacity in MW."""
    case, reservoirs = river(_PLANTS, steps), []
    for r, reservoir in enumerate(case.reservoirs):
        usual = reservoir.initial_storage
        assert usual is not None
        low, high = (0.375 * usual, 1.25 * usual) if r in _STORING else (usual, usual)
        reservoirs.append(reservoir.replace(min_storage=low, max_storage=high))
    capacity = sum(reservoir.plant.capacity_mw for reservoir in reservoirs if reservoir.plant)
    return case.replace(reservoirs=reservoirs), capacity


def firm(steps: int = 120) -> ro.Case:
    """Like `grande-firm`: the most energy from fifteen plants that share one firm output."""
    case, capacity = _long_river(steps)
    return case.replace(name="firm-synthetic", firm_mw=_FIRM_SHARE * capacity)


def hydrothermal(steps: int = 120) -> ro.HydrothermalCase:
    """Like `grande-hydrothermal`: those fifteen plants and three generators meet a seasonal load."""
    case, capacity = _long_river(steps)
    generators = [
        ro.Generator.model_validate(
            {
                "name": name,
                "min_mw": least * capacity,
                "max_mw": most * capacity,
                "cost": {"linear": linear, "quadratic": rise / (most * capacity)},
            }
        )
        for name, least, most, linear, rise in _THERMAL_UNITS
    ]
    load = _LOAD_SHARE * capacity * (1 + _LOAD_SWING * np.cos(np.arange(steps) * np.pi / 6))
    return ro.HydrothermalCase(
        name="hydrothermal-15-synthetic",
        time=case.time,
        demand_mw=load,
        reservoirs=case.reservoirs,
        generators=generators,
    )


def with_reservoirs(thermal: ro.DispatchCase) -> ro.HydrothermalCase:
    """An hourly fleet beside the two reservoirs of `hydrothermal-synthetic`, with their output added to its load."""
    case = ro.load_case("hydrothermal-synthetic")
    assert isinstance(case, ro.HydrothermalCase)
    return case.replace(time=thermal.time, demand_mw=thermal.demands + _HYDRO_MW, generators=thermal.generators)
