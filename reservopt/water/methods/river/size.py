"""Whether a river's Newton system fits, told before its terms are stated, since those alone can take gigabytes.

The size is that of the band before any variable is eliminated, worked out from how many stand in a stage and how many
stages a term spans. The solver checks the true size too, so a term that is missed here is refused later.
"""

from typing import NamedTuple

import numpy as np

from reservopt_kernels.water.packed import System

from ....core import limits
from ....core.fields import Floats
from ....core.text import counted
from ...case import Case
from ...simulation.systems import has_hard_load
from .river import River, split

_STAGES = 3
"""Without delays no term spans more stages than this: a ramp joins the storages at three ends of steps."""
_SURE_SHARE = 0.8
"""With delays the stages are not all alike, and only this share of the width that is foretold is certain."""


class Shape(NamedTuple):
    """Of a Newton matrix."""

    variables: int
    width: int
    border: int
    causes: list[str]
    """The keys that join reservoirs whose water reaches the mouth at different times."""


def _outflow_columns(river: River, place: Floats, stage: float) -> tuple[Floats, Floats]:
    """For each outflow, the first and the last column that it depends on, counted from the start of its own stage.

    `place` is where each row of a schedule stands in a stage of `stage` columns, and NaN if the row is fixed.
    """
    size, transfers = len(river.members), river.system.transfers
    first, last = place[:size] - stage, place[:size].copy()
    for end in (transfers["reservoir"], transfers["other"]):
        columns = (place[size:] + (river.row_leads[size:] - river.lead[end]) * stage)[end >= 0]
        np.fmin.at(first, end[end >= 0], columns)
        np.fmax.at(last, end[end >= 0], columns)
    for r, below, _ in river.links:
        earliest = first[r] - stage * min(river.system.reservoirs[r]["spread"], river.count)
        first[below], last[below] = np.fmin(first[below], earliest), np.fmax(last[below], last[r])
    return first, last


def newton_shape(river: River, generators: int | None = None, *, limits_only: bool = False) -> Shape:
    """`check_river` explains the arguments."""
    system, (reservoirs, steps), count, lead = river.system, river.system[:2], river.count, river.lead
    loaded = bool(system.load["price"].any()) and (has_hard_load(system) or not limits_only)
    free = river.movable.sum(1)
    if limits_only:
        free[: len(reservoirs)] = count
    variables = int(free.sum() + np.count_nonzero(steps["installed"]) * loaded) + count * (generators or 0)
    stages = count if 2 * lead.max() < count else count + int(lead.max())
    stage, place = variables / stages, np.where(free > 0, -free.cumsum() / stages, np.nan)
    own = free.sum() / stages + (generators or 0)  # The commitments are eliminated, and widen no other term.
    first, last = _outflow_columns(river, place, own)
    ramped = np.isfinite(np.minimum(steps["max_rise"], steps["max_fall"])[:, 1:]).any(1)
    paid = (steps["power_weight"] < 0).any(1) | (reservoirs["firm_price"] > 0)
    generating = (paid & (not limits_only)) | reservoirs["has_firm"] | loaded
    backed, below = river.backed & generating, place[reservoirs["downstream"]] - (reservoirs["delay"] + 1) * own
    spans = np.concatenate([last - first + ramped * own, (last - below)[backed]])

    loads = ["demand_mw"] * (generators is not None) + ["firm_mw"] * bool(np.isfinite(system.load["firm"]).any())
    spread, border = int(np.ptp(lead[reservoirs["has_plant"]])) if loaded and loads else 0, count * len(loads)
    # The solver keeps the loads out of the band if that takes fewer operations.
    border *= bool(border * (stage + border / 4) < (lead.max() * stage) ** 2 / 4)
    width = np.fmax.reduce(spans, initial=0.0 if border else spread * stage)
    causes = loads * bool(spread) + ["backwater"] * bool(reservoirs["delay"][backed].any())
    transfers = system.transfers[system.transfers["other"] >= 0]
    causes += ["a withdrawal or a pump"] * bool((lead[transfers["reservoir"]] != lead[transfers["other"]]).any())
    return Shape(variables, round(width) + 1, border, causes)


def may_be_too_large(system: System, generators: int = 0) -> bool:
    """False for most systems, at no cost: even the widest band that their variables and delays allow would fit."""
    reservoirs, count = system.steps.shape
    rows = 2 * reservoirs + len(system.transfers) + generators
    travel = system.reservoirs["delay"] if system.plain else system.reservoirs["delay"] + system.reservoirs["spread"]
    return rows * count * rows * (_STAGES + int(travel.sum())) > limits.NEWTON_CELLS


def check_river(river: River, generators: int | None = None, *, limits_only: bool = False) -> None:
    """Refuse a river whose matrices would be too large, and say what makes them so.

    `generators` is the number that stand in the band, if the river shares a demand with any. With `limits_only` the
    size is that of the search for the least violation, which has no objective, and in which every storage may move.
    """
    if not may_be_too_large(river.system, generators or 0):
        return
    variables, width, border, causes = newton_shape(river, generators, limits_only=limits_only)
    width = int(width * _SURE_SHARE) if river.lead.any() else width
    parts, transfers = [counted(len(river.members), "reservoir")], len(river.system.transfers)
    parts += [f"{transfers:,} withdrawals and pumps"] * bool(transfers)
    parts += [counted(generators, "generator")] if generators else []
    what = f"{counted(river.count, 'step')} of {' and '.join(parts)} that are solved together"
    fix = "use fewer or longer steps, or split the case"
    if causes and (border or width > _STAGES * variables / river.count):
        what += f", and joined by {' and '.join(causes)} across delay_steps that add up to {river.lead.max():,}"
        fix = "use fewer or longer steps, or shorter delays"
    what = f"for {what}, the size of the Newton matrix"
    limits.check_size(what, variables * width, limits.NEWTON_CELLS, fix)
    limits.check_size(what, variables * border, limits.DENSE_CELLS, fix, bytes_each=8)


def check_rivers(case: Case, system: System, *, limits_only: bool = False) -> None:
    """`check_river` for each river of the case's system, or of that with another firm output."""
    # One reservoir without transfers has at most two variables a step, so the limit on the steps covers it.
    if (len(system.reservoirs) > 1 or len(system.transfers)) and may_be_too_large(system):
        for river in split(case, system):
            check_river(river, limits_only=limits_only)
