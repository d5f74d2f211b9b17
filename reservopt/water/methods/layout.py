"""A reservoir case as a caller's function sees it: in the case's own order and units."""

import numpy as np

from reservopt_kernels.swarm import kept

from ...core.schedule import Layout
from ...core.units import VOLUME_HM3
from ..case import Case


def packed_reservoirs(case: Case) -> list[int]:
    """For each reservoir in the case's order, its place in the packed system."""
    places = {name: r for r, name in enumerate(case.station_order)}
    return [places[item.name] for item in case.sites]


def packed_transfers(case: Case) -> tuple[list[int], list[int]]:
    """The packed place of each withdrawal in the case's order, and that of each reservoir's pump or -1."""
    places = {(item.reservoir, None if item.is_pump else item.name): k for k, item in enumerate(case.transfers)}
    withdrawals = [places[item.name, user.name] for item in case.sites for user in item.withdrawals]
    return withdrawals, [places.get((item.name, None), -1) for item in case.sites]


def kept_rows(case: Case) -> int:
    """The rows of a schedule that a scorer keeps."""
    return kept.MOVED * len(case.profiles) + len(case.transfers)


def water_layout(case: Case) -> Layout:
    """Where a caller's `Schedule` comes from."""
    order, (withdrawals, pumps), size = packed_reservoirs(case), packed_transfers(case), len(case.profiles)
    sources = [block * size + r for block in (kept.STORAGE, kept.OUTFLOW) for r in order]
    sources += [kept.POWER * size + r if item.plant else -1 for r, item in zip(order, case.sites)]
    sources += [kept.MOVED * size + k if k >= 0 else -1 for k in (*pumps, *withdrawals)]
    scale = np.tile(case.system.steps["to_flow"][0], (len(sources), 1))
    scale[:size], scale[2 * size : 3 * size] = 1 / VOLUME_HM3[case.units.volume], 1.0
    demand = np.array([case.profiles[r].demand for r in order])
    return Layout(kept_rows(case), sources, scale, len(withdrawals), demand, case.time.hours)
