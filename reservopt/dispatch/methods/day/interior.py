"""The optimum of a convex day, by a primal-dual interior-point method with Mehrotra's predictor and corrector.

Every limit and every kink is a *hinge*: it costs `weight * max(sign * quantity - limit, 0)`, where the quantity is an
output, its change to the next step, or a step's shortfall. A limit's weight is a penalty that it never pays to incur,
so no start has to be feasible. A hinge has an excess e and a slack s, with duals weight - z and z:

    sign * quantity - limit = e - s,      s * z = mu,      e * (weight - z) = mu

and mu falls to zero. A step's balance is a hinge of twice its penalty, less the penalty times the shortfall, so that it
is charged either way. A day that cannot be met therefore ends at its least imbalance.
"""

from typing import NamedTuple

import numpy as np

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.day.packed import Day
from reservopt_kernels.dispatch.packed import TOLERANCE

from ....core import limits
from ....core.cancel import check_cancelled
from ....core.fields import Floats
from ...packing import shortfalls
from .convex import Convex, check_corners, costless, movable, price_scale
from .newton import Matrix, cheaper_order, joined_units

_PENALTIES = (30.0, 3e3, 3e5)
"""On the balance, in `price_scale`s; the next is tried if it is missed. Where a limit is only just kept, prices end
near half of the penalty, so a high one would blur the bound."""
_LIMIT_PENALTY = 1e4
"""A unit's limits cost this many times more to break than the balance."""
_PRECISION, _RESIDUAL = 1e-12, 1e-11
"""A run ends when the duality gap is this share of the cost at stake, and its start's residuals of what they were."""
_ITERATIONS = 120
"""A run takes 10 to 40."""
_TO_BOUNDARY = 0.995
_JUMP = 100.0
"""A price that rises by more than this many times itself over the widest range stands on a corner."""
_FIXED = 1e40
"""The curvature that holds an output whose limits meet."""
_LEAST_CURVATURE = 1e-12
"""In prices for each unit's range. It only damps the moves of an output that nothing holds."""


class Solution(NamedTuple):
    """Prices are for a MWh."""

    output: Floats
    price: Floats
    ramp_price: Floats
    """By step and unit: what one more MW of rise to the next step would save, in all; negative for a fall."""
    on_a_corner: np.ndarray
    """The steps in which a hair more demand would make the price jump."""
    iterations: int
    settled: bool


def _convex_part(b: Floats) -> Floats:
    values, vectors = np.linalg.eigh(b)
    return b if (values >= 0).all() else (vectors * np.maximum(values, 0.0)) @ vectors.T


def _binding_ramps(day: Day) -> tuple[np.ndarray, np.ndarray]:
    """By step and unit, whether the ramp up to the next step can bind, and the ramp down."""
    moves = (free := movable(day))[1:] | free[:-1]
    return (day.high[1:] - day.low[:-1] > day.up) & moves, (day.high[:-1] - day.low[1:] > day.down) & moves


def check_day(day: Day) -> None:
    """Refuse a day whose kinks or Newton matrix would be too large."""
    check_corners(day)
    if len(day.hours) * (len(day.up) + 1) ** 2 > limits.NEWTON_CELLS:
        joined_units(len(day.hours), np.logical_or(*_binding_ramps(costless(day).day)).any(0), day.fleet.b)


class Run:
    """One run, with this penalty on each MWh by which each step misses its balance."""

    def __init__(self, problem: Convex, penalty: Floats) -> None:
        day = self.day = problem.day
        self.penalty, self.shape, hours = penalty, day.low.shape, day.hours[:, None]
        self.linear, self.curvature = problem.linear * hours, 2 * problem.quadratic * hours
        self.free = movable(day)
        self.output = 0.5 * (day.low + day.high)
        self.span = float((day.high - day.low).max()) or 1.0
        self.price = min(price_scale(day.fleet), float(penalty.min())) * float(day.hours.mean())
        self._state_hinges(problem)
        ramped = np.bincount(self.at[self.ramps] % self.shape[1], minlength=self.shape[1]) > 0
        self.order = cheaper_order(self.shape[0], ramped, _convex_part(day.fleet.b))

        # A start on the central path, apart from the residuals.
        self.dual = np.minimum(self.price, 0.5 * self.weight)
        self.dual[self.balances] = 0.5 * self.weight[self.balances]
        self.rest = self.weight - self.dual
        self.slack, self.excess = self.price * self.span / self.dual, self.price * self.span / self.rest
        self.residual, self.iterations = 1.0, 0

    def _state_hinges(self, problem: Convex) -> None:
        """The quantities are the outputs, then their changes, then the shortfalls."""
        day, size, kinks = self.day, self.output.size, problem.kinks
        limit_weight = _LIMIT_PENALTY * float((self.penalty * day.hours).max())
        free, rises, falls = map(np.flatnonzero, (self.free, *_binding_ramps(day)))
        kinds = [
            (free, 1.0, day.high.flat[free], limit_weight),
            (free, -1.0, -day.low.flat[free], limit_weight),
            (kinks.at, 1.0, kinks.mw, kinks.rise * day.hours[kinks.at // self.shape[1]]),
            (size + rises, 1.0, day.up[rises % self.shape[1]], limit_weight),
            (size + falls, -1.0, day.down[falls % self.shape[1]], limit_weight),
            (2 * size + np.arange(self.shape[0]), 1.0, 0.0, 2 * self.penalty * day.hours),
        ]
        self.at, self.sign, self.limit, self.weight = map(
            np.concatenate, zip(*(np.broadcast_arrays(*k) for k in kinds))
        )
        stop = len(self.at) - self.shape[0]
        self.ramps, self.balances = slice(stop - len(rises) - len(falls), stop), slice(stop, None)

    def _by_hinge(self, outputs: Floats, short: Floats) -> Floats:
        changes = np.diff(outputs, axis=0, append=outputs[-1:])
        return self.sign * np.concatenate([outputs.ravel(), changes.ravel(), short])[self.at]

    def _by_quantity(self, values: Floats) -> Floats:
        """Sums over the hinges on each output, and over those on each change."""
        size = 2 * self.output.size
        return np.asarray(np.bincount(self.at, values, size), float)[:size].reshape(2, *self.shape)

    def _pull(self, duals: Floats) -> Floats:
        """The slope in each output of the limits and kinks, at these duals."""
        own, change = self._by_quantity(self.sign * duals)
        own -= change
        own[1:] += change[:-1]
        return own

    @property
    def prices(self) -> Floats:
        """For a MW over each whole step."""
        return 0.5 * (self.dual[self.balances] - self.rest[self.balances])

    def _linearise(self) -> None:
        fleet = self.day.fleet
        slope = np.broadcast_to(-fleet.units["gain"], self.shape)
        self.slope = (slope + 2 * self.output @ fleet.b if len(fleet.b) else slope) * self.free
        self.gradient = self.linear + self.curvature * self.output + self.slope * self.prices[:, None]
        self.beyond = self._by_hinge(self.output, shortfalls(self.day, self.output)) - self.limit
        self.stiffness = 1 / (self.excess / self.rest + self.slack / self.dual)
        own, ramp = self._by_quantity(self.stiffness)
        own = np.where(self.free, own + self.curvature + _LEAST_CURVATURE * self.price / self.span, _FIXED)
        loss = 2 * np.maximum(self.prices, 0.0)
        self.order.factorise(Matrix(own, ramp, self.slope, 1 / self.stiffness[self.balances], loss))

    def _direction(self, for_slack: Floats | float, for_excess: Floats | float) -> tuple[Floats, ...]:
        """The moves of the outputs, duals, slacks and excesses that aim at these products of each with its dual."""
        slack, excess = for_slack / self.dual, for_excess / self.rest
        offset = self.beyond - excess + slack
        descent = -self.gradient - self._pull(self.dual + self.stiffness * offset)
        outputs, prices = self.order.solve(descent * self.free, -offset[self.balances])
        outputs *= self.free
        duals = self.stiffness * (self._by_hinge(outputs, prices) + offset)
        duals[self.balances] = prices
        return (
            outputs,
            duals,
            slack - self.slack * (1 + duals / self.dual),
            excess - self.excess * (1 - duals / self.rest),
        )

    def _longest(self, duals: Floats, slack: Floats, excess: Floats) -> float:
        """The step along these moves at which something reaches zero."""
        shares = (duals / self.dual, -duals / self.rest, slack / self.slack, excess / self.excess)
        return 1 / max(-min(float(share.min()) for share in shares), 1e-30)

    @property
    def gap(self) -> float:
        return float((self.slack * self.dual + self.excess * self.rest).sum())

    def step(self) -> bool:
        """One iteration. False if rounding has spoilt it, and nothing has changed."""
        self._linearise()
        _, duals, slack, excess = self._direction(0.0, 0.0)
        length, gap = min(self._longest(duals, slack, excess), 1.0), self.gap
        by_slack, by_excess = slack * duals, -excess * duals
        left = 1 - length + length**2 * float((by_slack + by_excess).sum()) / gap
        mu = min(max(left, 0.0), 1.0) ** 3 * gap / (2 * len(self.at))
        outputs, duals, slack, excess = self._direction(mu - length * by_slack, mu - length * by_excess)
        length = min(_TO_BOUNDARY * self._longest(duals, slack, excess), 1.0)
        if not (length > 0 and np.isfinite(outputs.sum() + duals.sum())):
            return False
        self.output += length * outputs
        self.dual, self.rest = self.dual + length * duals, self.rest - length * duals
        self.slack, self.excess = self.slack + length * slack, self.excess + length * excess
        self.residual, self.iterations = self.residual * (1 - length), self.iterations + 1
        return True

    def _price_jumps(self) -> np.ndarray:
        # Uneven, so that the changes of neighbouring steps cannot cancel.
        more = 1.5 + np.sin(np.arange(self.shape[0]) ** 2)
        return np.abs(self.order.solve(np.zeros(self.shape), more)[1]) > _JUMP * self.price / self.span

    def finish(self, deadline: float) -> Solution:
        """Iterate until it has settled, or until the `clock` time `deadline`."""
        settled = False
        while not settled and self.iterations < _ITERATIONS and clock() < deadline:
            check_cancelled()
            if not self.step():
                break
            at_stake = (np.abs(self.prices) + 1e-3 * self.price).sum() * self.span * self.shape[1]
            settled = self.gap <= _PRECISION * at_stake and self.residual <= _RESIDUAL
        ramps = self._by_quantity(self.sign * self.dual)[1]
        jumps = self._price_jumps() if settled else np.zeros(self.shape[0], bool)
        return Solution(self.output, self.prices / self.day.hours, ramps, jumps, self.iterations, settled)


def missed_steps(day: Day, output: Floats) -> np.ndarray:
    """The steps whose balance a run has given up."""
    return np.flatnonzero(np.abs(shortfalls(day, output)) > 0.5 * TOLERANCE)


def solve_convex(problem: Convex, deadline: float) -> Solution:
    """The cheapest schedule, or one that misses the balances least."""
    scale, iterations = np.full(len(problem.day.hours), price_scale(problem.day.fleet)), 0
    for penalty in _PENALTIES:
        found = Run(problem, penalty * scale).finish(deadline)
        iterations += found.iterations
        if not len(missed_steps(problem.day, found.output)) or clock() >= deadline:
            break
    return found._replace(iterations=iterations)
