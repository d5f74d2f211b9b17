"""The rule of the kind "sdp": a typical year is swept backwards again and again, until its values settle.

`reservopt_kernels.rules.sdp` has the equations of a sweep. This is relative value iteration (White 1963): only the
differences between the values count, and they converge although the cost of an endless future does not.

There is a stage for each day on which a step may start. One grid of steps from 1 January would not do: in a real year
the steps fall on other days, and a dry season then has one step more or less of high demand still to come.
"""

from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints, aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.rules.sdp import PAD, Solution, Stages, sweep
from reservopt_kernels.swarm.state import padded
from reservopt_kernels.water.packed import System

from ..core.cancel import check_cancelled
from ..core.fields import Floats
from ..core.units import VOLUME_HM3
from ..errors import InputError
from ..water.case import Case
from ..water.model import features
from .horizons import from_every_start
from .inflow_model import InflowModel, transitions
from .needs import flood_release, useful_release, violation_price
from .seasons import StepStarts, step_starts
from .settings import SdpSettings
from .tables import ReleaseTable

FEATURES = (features.SOFT, features.PRICED_LIMIT)

ORDER_COUNTS = _ORDERS, _FINAL_ORDERS = 16, 200
"""The values hardly depend on how finely the orders are spaced, so only the sweep that makes the table tries many."""
_SETTLED = 1e-3
"""The values have settled when a year changes their differences by less than this share of one cell's worth."""
_MOST_YEARS = 500
_SELDOM = 0.05
_NEGLIGIBLE_CUT = 1e-3
"""A cut by less than this share of the demand saves nothing to speak of, and would count as a failure to supply."""
_SAME_NODE = 1e-6
"""A limit within this share of a cell of one of the table's storages lies on it."""
_DIGITS = 9
"""Of the table. A demand that is rounded to these is still met within the model's tolerance."""


def orders_to_try(year: Case, flows: Floats, count: int, smallest_cut: float) -> Floats:
    """By stage, in hm3: from the most that can be used down to the least outflow, and then those for a flood."""
    reservoir, steps, along = year.system.reservoirs[0], year.system.steps[0], np.linspace(0.0, 1.0, count)
    useful, least = useful_release(year, 0, flows.mean())[:, None], steps["min_outflow"][:, None]
    # Most of the cuts that a squared shortage asks for are small.
    orders = [useful - (useful - least) * (along**2 if reservoir["serves"] else along)]
    if not year.system.plain or (reservoir["serves"] and (useful[:, 0] > steps["demand"]).any()):
        orders.append(np.column_stack([steps["demand"], steps["soft_min_outflow"]]))
    if ((flood := flood_release(year, 0, flows.max())[:, None]) > useful).any():
        orders.append(useful + np.maximum(flood - useful, 0.0) * along[1:])
    if reservoir["has_soft_max"]:
        orders.append(np.minimum(steps["soft_max_outflow"][:, None], np.maximum(useful, flood)))
    found, demand = np.hstack(orders), steps["demand"][:, None] * reservoir["serves"]
    found = np.where(found < demand, np.minimum(found, (1 - smallest_cut) * demand), found)
    return np.clip(found, least, steps["max_outflow"][:, None])


def new_solution(stages: Stages, *, with_orders: bool = False) -> Solution:
    """With a value of zero after the last stage."""
    count, classes = stages.inflows.shape
    sizes = count + stages.stride, count * with_orders, count * with_orders
    return Solution(*(aligned_zeros(size, classes, padded(stages.nodes) + 3 * PAD) for size in sizes))


def sweep_back(system: System, stages: Stages, solution: Solution) -> None:
    """One pass from the last stage to the first."""
    sweep(system, stages, solution, aligned_zeros(stages.orders.shape[1] + 1, stages.inflows.shape[1], WIDTH))


def steady_state(system: System, stages: Stages) -> tuple[Solution, bool]:
    """A solution whose last values are those of an endless future, and whether they settled."""
    solution = new_solution(stages)
    values, worth, count = solution.value[..., PAD : PAD + stages.nodes], 0.0, len(stages.inflows)
    for _ in range(_MOST_YEARS):
        check_cancelled()
        sweep_back(system, stages, solution)
        first = values[np.arange(stages.stride) % count]
        change, worth = (
            np.ptp(first - values[count:], axis=(1, 2)).max(),
            max(np.ptp(first, axis=2).max(), 1e-9 * worth),
        )
        values[count:] = first - first.min(axis=(1, 2), keepdims=True)
        if change <= _SETTLED * worth:
            return solution, True
    return solution, False


def stages_of(year: Case, model: InflowModel, knows: str, settings: SdpSettings) -> tuple[Case, Stages, Floats]:
    """The SDP of a typical year: a case with a step for each stage, the stages, and the flow of each class in each."""
    starts = step_starts(year.time)
    staged, places = from_every_start(year, starts), starts.seasons(model.flows.shape[1])
    steps = staged.system.steps[0]
    low, high = steps["min_storage"].min(), steps["max_storage"].max()
    if not low < high:
        raise InputError("the storage cannot change, so there is nothing for a rule to decide; widen its limits")
    flows = model.classes(settings.inflow_classes)[places]
    stages = Stages(
        low,
        (high - low) / (settings.storages - 1),
        settings.storages,
        inflows=flows / steps["to_flow"][:, None],
        chances=transitions(model.correlations()[places], settings.inflow_classes),
        orders=orders_to_try(staged, flows, _ORDERS, settings.smallest_cut),
        knows_inflow=knows == "current",
        violation_price=violation_price(staged, settings.violation_weight),
        stride=starts.stride,
    )
    return staged, stages, flows


def _rounded(values: Floats) -> Floats:
    return np.round(values, _DIGITS - int(np.ceil(np.log10(np.abs(values).max() or 1.0)))) + 0.0


def _middle_stages(starts: StepStarts, count: int) -> Ints:
    """The stage in the middle of each season; for a season that has none, the next."""
    seasons = starts.seasons(count)
    # The last stages may lie in the first season of the next year, and then they come before the year's first.
    order = np.roll(np.arange(len(seasons)), -int(np.argmax(seasons < np.roll(seasons, 1))))
    ends = seasons[order].searchsorted(np.arange(count + 1))
    return order[np.minimum((ends[:-1] + ends[1:]) // 2, len(seasons) - 1)]


def _level_off(orders: Floats, at_hand: Floats, chances: Floats) -> None:
    """Hold each order that the lake can seldom fill to that of the storage above.

    Such an order is all but free, so the best one may rise as the lake empties. That would only mislead an operator.
    """
    filled = (chances[..., None] * (at_hand[:, None] >= orders[:, :, None])).sum(2)
    for k in reversed(range(orders.shape[2] - 1)):
        np.minimum(orders[..., k], orders[..., k + 1], out=orders[..., k], where=filled[..., k] < _SELDOM)


def _storages(stages: Stages) -> Floats:
    return stages.low + stages.cell * np.arange(stages.nodes)


def as_releases(system: System, before: Any, stages: Stages, orders: Floats) -> Floats:
    """The best `orders` of some stages as an operator gets them: by stage and class, a flow at each storage.

    Each row ends with the demand. `before` are the packed steps that precede the system's.
    """
    steps, storage = system.steps[0, :, None, None], _storages(stages)
    at_hand = storage - steps["min_storage"] + stages.inflows[:, :, None]
    _level_off(orders, at_hand, np.eye(orders.shape[1])[None] if stages.knows_inflow else stages.chances)
    if system.reservoirs[0]["serves"]:
        # A squared shortage would shave a little off even at a full lake, which no operator could defend.
        full = storage > before["max_storage"][:, None, None] - (1 - _SAME_NODE) * stages.cell
        in_full = full | (orders > (1 - _NEGLIGIBLE_CUT) * steps["demand"])
        orders = np.maximum(orders, np.minimum(steps["demand"], steps["max_outflow"]) * in_full)
    demand = np.broadcast_to(steps["demand"], (*orders.shape[:2], 1))
    return np.concatenate([orders, demand], axis=2) * steps["to_flow"]


class Solved(NamedTuple):
    """The best orders of every stage, from which a table of any seasons can be read."""

    starts: StepStarts
    staged: Case
    stages: Stages
    flows: Floats
    solution: Solution
    warnings: list[str]

    def table(self, seasons: int) -> ReleaseTable:
        """Each season has the orders of its middle stage."""
        stages, middles = self.stages, _middle_stages(self.starts, seasons)
        system, volume = self.staged.system, VOLUME_HM3[self.staged.units.volume]
        storage, before = _storages(stages), system.steps[0, middles - stages.stride % len(self.flows)]
        orders, costs = (values[middles, :, PAD : PAD + stages.nodes] for values in self.solution[1:])
        own = stages._replace(inflows=stages.inflows[middles], chances=stages.chances[middles])
        # The demand is rounded with the releases, so that a release in full stays exactly that.
        releases = _rounded(as_releases(system._replace(steps=system.steps[:, middles]), before, own, orders))
        return ReleaseTable(
            storage=storage / volume,
            inflow=self.flows[(middles - stages.stride * (not stages.knows_inflow)) % len(self.flows)],
            demand=releases[:, 0, -1],
            release=releases[..., :-1],
            water_value=_rounded(-np.gradient(costs, stages.cell / volume, axis=2)),
        )


def solve_year(year: Case, model: InflowModel, knows: str, settings: SdpSettings) -> Solved:
    """The steady state of a typical year."""
    staged, stages, flows = stages_of(year, model, knows, settings)
    solution, settled = steady_state(staged.system, stages)
    finer = stages._replace(orders=orders_to_try(staged, flows, _FINAL_ORDERS, settings.smallest_cut))
    solution = new_solution(stages, with_orders=True)._replace(value=solution.value)
    sweep_back(staged.system, finer, solution)
    unsettled = f"the value of water had not settled after {_MOST_YEARS} years; the lake may be too large for its river"
    return Solved(step_starts(year.time), staged, stages, flows, solution, [] if settled else [unsettled])
