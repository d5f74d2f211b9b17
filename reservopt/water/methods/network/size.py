"""Whether a river's Newton system fits, told before its terms are stated, since those alone can take gigabytes.

The width of the band is worked out here from where the variables stand, for the terms of `terms.py` that span far.
It is never overstated. `NewtonSystem` checks the true width too, so a term that is missed here is refused later.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from reservopt_kernels.arrays import Ints
from reservopt_kernels.network import newton
from reservopt_kernels.water.packed import System

from ....core import limits
from ....core.text import counted
from ...case import Case
from ...simulation.systems import has_hard_load
from .border import pays
from .layout import NOWHERE, arrange, tapped
from .river import River, split

Marks: TypeAlias = NDArray[np.bool_]

_STAGES = 3
"""Without delays no term spans more stages than this: a ramp joins the storages at three ends of steps."""


def _joined_across_delays(river: River, pattern: newton.Pattern, generators: int) -> list[str]:
    """The keys that join stations whose water reaches the mouth at different times."""
    system, lead = river.system, pattern.lead
    stations, transfers = system.stations, system.transfers[system.transfers["other"] >= 0]
    loads = ["demand_mw"] * bool(generators) + ["firm_mw"] * bool(np.isfinite(system.load["firm"]).any())
    keys = loads if loads and np.ptp(lead[stations["has_plant"]]) else []
    keys += ["backwater"] * bool(stations["delay"][river.backed].any())
    return keys + ["a withdrawal or a pump"] * bool((lead[transfers["station"]] != lead[transfers["other"]]).any())


def check_matrices(river: River, pattern: newton.Pattern, generators: int, width: int, border: int) -> None:
    """Refuse a band of this width, or a border of this many terms, and say what makes it so large."""
    variables, transfers = len(pattern.extent), len(river.system.transfers)
    if variables * max(width, border) <= limits.NEWTON_CELLS:
        return
    parts = [counted(len(river.members), "reservoir")]
    parts += [f"{transfers:,} withdrawals and pumps"] * bool(transfers) + [counted(generators, "generator")] * bool(
        generators
    )
    what = f"{counted(river.count, 'step')} of {' and '.join(parts)} that are solved together"
    fix = "use fewer or longer steps, or split the case"
    if (border or width > _STAGES * len(pattern.place)) and (keys := _joined_across_delays(river, pattern, generators)):
        what += f", and joined by {' and '.join(keys)} across delay_steps that add up to {np.ptp(pattern.lead):,}"
        fix = "use fewer or longer steps, or shorter delays"
    what = f"for {what}, the size of the Newton matrix"
    limits.check_size(what, variables * width, limits.NEWTON_CELLS, fix)
    limits.check_size(what, variables * border, limits.DENSE_CELLS, fix, bytes_each=8)


def may_be_too_large(system: System, generators: int = 0) -> bool:
    """False for most systems, at no cost: even the widest band that their variables and delays allow would fit."""
    stations, count = system.steps.shape
    rows = 2 * stations + len(system.transfers) + generators
    return rows * count * rows * (_STAGES + int(system.stations["delay"].sum())) > limits.NEWTON_CELLS


def _outflow_columns(river: River, pattern: newton.Pattern) -> tuple[Ints, Ints]:
    """For each node, the first and the last column that its outflow depends on."""
    first, last = np.full(river.system.steps.shape, NOWHERE), np.full(river.system.steps.shape, -1)
    for r, lowest, highest in tapped(pattern.taps, pattern.place):
        first[r], last[r] = np.minimum(first[r], lowest), np.maximum(last[r], highest)
    for r, below, delay in river.links:
        first[below, delay:] = np.minimum(first[below, delay:], first[r, : river.count - delay])
        last[below, delay:] = np.maximum(last[below, delay:], last[r, : river.count - delay])
    return first, last


def _width(river: River, pattern: newton.Pattern, generating: Marks) -> int:
    """Of the band, with ramps and backwater. `generating` marks the stations whose output is in some term."""
    steps, width = river.system.steps, int(pattern.extent.max(initial=1))
    ramped, backed = np.isfinite(np.minimum(steps["max_rise"], steps["max_fall"]))[:, 1:], river.backed & generating
    backed &= river.span[river.system.stations["downstream"]] > 0  # A level that cannot move is a constant.
    if river.system.plain or not (ramped.any() or backed.any()):
        return width
    first, last = _outflow_columns(river, pattern)
    below = pattern.place[river.system.stations["downstream"][backed], :-1]
    spans = (last[:, 1:] - first[:, :-1])[ramped], (last[backed] - below)[below >= 0]
    return max(width, *(int(span.max(initial=0)) + 1 for span in spans))


def newton_shape(river: River, generators: Marks, *, limits_only: bool = False) -> tuple[newton.Pattern, int, int]:
    """The order of the variables, the least width of the band, and the terms of the border."""
    system, (stations, steps) = river.system, river.system[:2]
    committed = np.flatnonzero(stations["has_plant"] & bool(system.load["price"].any())).tolist()
    loaded = bool(committed) and (has_hard_load(system) or not limits_only)
    free = np.vstack([river.movable, (steps["installed"][committed] > 0) & loaded, generators])
    if limits_only:
        free[: len(stations)], free[len(stations) : len(river.rows)] = True, system.transfer_steps["most"] > 0
    pattern = arrange(river, free, committed + committed[-1:] * len(generators))
    paid = (steps["power_weight"] < 0).any(1) & (not limits_only)
    width = _width(river, pattern, np.asarray(paid | (steps["firm"] > 0).any(1) | loaded))

    # The system's firm output joins all plants in each step, and the demand of a hydrothermal case does too.
    joining = river.count * (bool(loaded and np.isfinite(system.load["firm"]).all()) + bool(len(generators)))
    if not joining or pays(pattern, river.count, joining):
        return pattern, width, joining
    columns = pattern.place[len(river.rows) :, 1:]
    spans = columns.max(0) - np.where(columns < 0, NOWHERE, columns).min(0)
    return pattern, max(width, int(spans.max()) + 1), 0


def check_river(river: River, generators: Marks | None = None, *, limits_only: bool = False) -> None:
    """Refuse a river whose matrices would be too large.

    `generators` marks, by generator and step, the outputs that are free to move. With `limits_only` it is for the
    search for the least violation, which has no objective, and in which every storage and transfer may move.
    """
    generators = np.zeros((0, river.count), bool) if generators is None else generators
    if may_be_too_large(river.system, len(generators)):
        what, fix = "the square of the number of reservoirs that are solved together", "split the case"
        limits.check_size(what, len(river.members) ** 2, limits.DENSE_CELLS, fix, bytes_each=8)
        pattern, width, border = newton_shape(river, generators, limits_only=limits_only)
        check_matrices(river, pattern, len(generators), width, border)


def check_rivers(case: Case, system: System, *, limits_only: bool = False) -> None:
    """`check_river` for each river of the case's system, or of that with another firm output."""
    # One reservoir without transfers has at most two variables a step, so the limit on the steps covers it.
    if (len(system.stations) > 1 or len(system.transfers)) and may_be_too_large(system):
        for river in split(case, system):
            check_river(river, limits_only=limits_only)
