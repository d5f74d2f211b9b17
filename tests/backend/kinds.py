"""One case of each form that a scorer takes, with units and an order that differ from the packed ones."""

import numpy as np

import reservopt as ro
from bench.random_cases import random_case
from tests.day.days import random_day
from tests.day.rivers import hydrothermal
from tests.network.real_rivers import real_river


def backwards(case):
    return case.replace(reservoirs=list(case.reservoirs)[::-1])


def in_feet():
    plant = {"capacity_mw": 40, "efficiency": 0.9, "tailwater": 100}
    inflow = 900 + 700 * np.sin(np.arange(19))
    lake = {"initial_storage": 60, "max_storage": 120, "level_curve": {"polynomial": [300, 0.5]}, "plant": plant}
    reservoirs = [
        {"name": "below", "inflow": 50, "demand": 800, "initial_storage": 20, "max_storage": 40},
        {"name": "above", "inflow": inflow, "demand": 300, "downstream": "below", **lake},
    ]
    units = ro.Units(volume="taf", flow="cfs", length="ft")
    return ro.Case(
        objective="supply", time=ro.Time(steps=19, step="month", start="2001-03"), units=units, reservoirs=reservoirs
    )


def every_kind():
    yield from (random_case(seed, 21) for seed in range(3))
    yield in_feet()
    yield from (backwards(real_river(seed)) for seed in range(6))
    yield from (ro.load_case(name) for name in ("pumped-synthetic", "dispatch-15"))
    yield random_day(3, 4, 5, lossy=True)
    yield from (hydrothermal(seed) for seed in range(4))
