"""All members of a forecast as one problem of the solver.

The river is stated once, and that statement is repeated with each member's inflows. The members follow one another in
the Newton matrix's band, and the order is its border, so an iteration's time grows in proportion to their number.

The lake's last word is not convex. So each problem is that of a *cell*: the orders under which the same lakes in the
same members overflow, or run dry, as under a given order. In a cell, each first release either equals the order, or
lies on a known side of it while its lake ends the step on a limit.
"""

from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints

from ..core.fields import Floats
from ..solver.problem import Coefficient, Row
from ..solver.solver import Solver
from ..water.methods.river.river import River
from ..water.methods.river.terms import Terms, inside
from ..water.methods.river.ties import charge_waste
from .first_step import FirstStep, Outcomes

_SAME = 1e-9
"""A release within this share of a step's flow of its order follows it."""
_DELIVERY = 2.0
"""In charges on waste: the reward for the last of a demand."""
_MARGIN = 0.01
"""The order starts at least this share of its range away from its limits."""


class Cell(NamedTuple):
    """Each array is by member and row of a schedule."""

    side: Floats
    """1 where the release is above the order, -1 where it is below, and 0 where it follows it."""
    fixed: Any
    """Where the first step's storage or transfer stays as in `first`."""
    pinned: Any
    """Where the outflow does."""
    first: Outcomes

    def key(self) -> bytes:
        """The same for the same cell."""
        return self.side.tobytes() + self.fixed.tobytes()


def cell_of(river: River, order: Floats, first: Outcomes) -> Cell:
    """The cell of an order, which has this outcome."""
    size, owners = len(river.members), river.system.transfers["reservoir"]
    apart = first.released - order
    side = np.sign(apart) * (np.abs(apart) > _SAME * np.append(river.flow, river.flow[owners]))
    side[:, :size] *= river.movable[:size, 0]
    off, cut = side != 0, np.zeros(side.shape, bool)
    for k, r in enumerate(owners.tolist(), size):
        cut[:, r] |= off[:, k]
    fixed = off | cut
    fixed[:, size:] &= first.released[:, size:] <= 0
    # A withdrawal that is cut has taken all but the outflow that comes before it.
    return Cell(side, fixed, cut & (off | ~river.movable[:, 0]), first)


class _Member(Terms):
    """One member, without its box, in which the members' first steps differ."""

    def box_limits(self, low: Floats, high: Floats, penalty: Any) -> None:
        pass

    def joint_sum(self, lead: int, constant: Coefficient = 0.0) -> Ints:
        """The border is for the order. With every member's sum in it, the time would grow as their number cubed."""
        return self.sums(1, constant)


class Weights(NamedTuple):
    """Each is for one hm3."""

    penalty: float
    """On what lies beyond a hard limit."""
    tie: float
    """On what a release strays from the order."""
    waste: float = 0.0
    """On what is spilt, to choose among equal optima."""


class Fan(NamedTuple):
    """A river under a forecast."""

    river: River
    extra: Floats
    """By member, what its packed inflows have over the river's."""
    first: FirstStep
    scale: float
    """That of a `Solver`."""


class Run:
    """A run in one cell, from this `order` and these `schedules` by member. `barrier` is that of a `Solver`."""

    def __init__(
        self, fan: Fan, cell: Cell, order: Floats, schedules: Floats, weights: Weights, barrier: float
    ) -> None:
        self.cell, (river, extra, first, scale) = cell, fan
        count, steps, starts = len(extra), river.count, inside(river, schedules, barrier / scale)
        member = _Member(river, starts.mean(0))
        member.operate(weights.penalty)
        if weights.waste:
            charge_waste(member, weights.waste)
            # A squared shortage is flat where it ends, so the reward for keeping water would open a small one.
            served = river.system.steps["demand"] * river.system.reservoirs["serves"][:, None]
            member.term([Row(member.physics.outflow, 1.0, served)], 0.0, _DELIVERY * weights.waste * (served > 0))
        problem = member.repeated(count, steps + int(river.row_leads.max()))
        places = member.quantities.size * np.arange(count)[:, None]
        self._schedule, outflow = places + member.physics.schedule, places + member.physics.outflow
        gained = member.constants(member.physics.outflow) + extra
        problem.set_constants(outflow.ravel(), gained.reshape(-1, steps))

        free = np.tile(river.movable, (count, 1, 1))
        free[..., 0] &= ~cell.fixed
        starts[..., 0] = np.where(cell.fixed, cell.first.schedule, starts[..., 0])
        problem.set_constants(self._schedule.ravel(), free := free.reshape(-1, steps))
        problem.starts.append((self._schedule.ravel(), starts.reshape(-1, steps)))
        problem.bounds(
            self._schedule.ravel(), np.tile(river.box[0], (count, 1)), np.tile(river.box[1], (count, 1)), free
        )

        in_first, room = 1.0 * (np.arange(steps) == 0), first.high - first.low
        open_ = (room > 0)[:, None] * in_first
        start = np.clip(order, first.low + _MARGIN * room, first.high - _MARGIN * room)
        self._order = problem.variables(start[:, None] * in_first, open_, joins=True)
        problem.bounds(self._order, first.low[:, None], first.high[:, None], open_)

        self._tied = (river.movable[:, 0] & ~(cell.fixed & (np.arange(len(order)) >= outflow.shape[1]))) | cell.pinned
        released = np.hstack([outflow, self._schedule[:, outflow.shape[1] :]])[self._tied]
        pinned, side = cell.pinned[self._tied][:, None], cell.side[self._tied][:, None]
        shared = np.broadcast_to(self._order, self._tied.shape)[self._tied]
        pins = cell.first.released[self._tied][:, None] * pinned
        self._ties = []
        if len(released):
            apart = problem.sum_of((released,), (shared, pinned - 1.0), constant=-pins)
            low, high = (np.where(pinned | (way * side <= 0), 0.0, way * np.inf) for way in (-1, 1))
            self._ties = problem.limit(apart, low, high, (weights.tie, in_first))
        self.solver = Solver(problem, barrier, scale)

    @property
    def order(self) -> Floats:
        """Where the run stands."""
        return self.solver.values[self._order, 0]

    @property
    def schedules(self) -> Floats:
        """By member."""
        return self.solver.values[self._schedule]

    def slopes(self) -> Outcomes:
        """By member, the rise in its least cost for one more hm3 of each part of its first step's outcome."""
        released = np.zeros(self._tied.shape)
        if self._ties:
            released[self._tied] = self.solver.duals[self._ties[0], 0] - self.solver.duals[self._ties[1], 0]
        return Outcomes(released, -self.solver.multipliers[self._schedule, 0] * self.cell.fixed)
