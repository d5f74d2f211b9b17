"""One iteration of the primal-dual interior-point method.

It seeks the least of the barrier function, cost - mu * sum(log(slack)), while the barrier parameter mu falls to zero:

1. Factorise the Newton system, with damping where a varying head makes it indefinite.
2. Predictor: find the direction for mu = 0. How far the duality gap would fall along it sets the next mu.
3. Corrector: find the direction for that mu, allowing for the predictor's second-order term (Mehrotra).
4. Line search: step until the barrier function falls enough (Armijo), staying short of the boundary.

`derivatives.py` holds the quantities and their derivatives, and so knows the river; this knows only the method.
"""

from typing import NamedTuple

import numpy as np

from reservopt_kernels.network import barrier

from ....core.fields import Floats
from .derivatives import Linearisation, NewtonSystem
from .terms import Terms

# The centring parameter: the share of the duality gap that a step aims to leave.
_CENTRING_POWER = 3
"""Mehrotra's rule: the cube of the share that the predictor would leave."""
_LEAST_CENTRING = 0.02
"""The rows are curved, so the gap cannot be trusted to fall as fast as in a linear program."""
_DAMPED_CENTRING = 0.3
"""While the Hessian needs damping the optimum is not yet near, and a small barrier would pin the iterate early."""
_SHORT_PREDICTOR = 0.3
"""If the predictor is blocked before this length, its second-order term is scaled to the step that it can take."""

# The line search.
_TO_BOUNDARY = 0.99
"""A step uses up at most this share of any slack or dual."""
_ARMIJO = 1e-4
"""The share of the predicted fall that a step must achieve; the usual value."""
_ROUNDING = 1e-13
"""A rise in the barrier function of this share of the cost at stake is rounding, and does not reject a step."""
_CORRECTIONS = 2
"""Second-order corrections: how often a rejected step is bent along the curved rows before it is shortened."""
_TRIALS = 30
"""After this many halvings a step is a billionth of its length, and no use."""

# Damping, from 0 for none to 1 for enough to make every node convex.
_FIRST_DAMPING, _DAMPING_GROWTH, _DAMPING_DECAY, _NO_DAMPING = 1e-3, 3.0, 4, 1e-5
"""It grows until the matrix factorises, and each iteration first tries less than the last needed."""
_FACTORISATIONS = 24
_DIAGONAL_SHIFT = 1e-15
"""A convex matrix may fail by rounding alone, so its diagonal is raised by a share that grows from this one."""

# The corners of tables are rounded over a share of the range, which shrinks with the barrier.
_WIDEST_CORNER = 0.1
_CORNER_BY_BARRIER = 1e5
"""The share is the root of mu / scale at first. In the end it is this multiple of it, to vanish as fast as the gap."""
_RESHARPEN = 0.7
"""Sharper corners cost an evaluation, so they wait until the share has fallen to this much of the last."""
_MOVE_MEMORY = 0.7
"""A corner within a quantity's recent moves counts as curvature. Each iteration keeps this much of that reach."""


class Direction(NamedTuple):
    """What `barrier.complete_direction` returns, for a step of length 1."""

    primal_use: float
    """The largest share of a slack that it uses up."""
    dual_use: float
    cost_slope: float
    log_slope: float
    """Of the sum of the logarithms of the slacks."""
    gap_by_slack: float
    """The change in the duality gap from the slacks' moves; then from the duals', and from their product."""
    gap_by_dual: float
    gap_by_both: float

    def lengths(self, share: float) -> tuple[float, float]:
        """The primal and dual step lengths that go a share of the way to the nearest boundary."""
        return share / max(self.primal_use, share), share / max(self.dual_use, share)


class Iterate:
    """The variables, slacks and duals, advanced one step at a time.

    `start` is a schedule, `scale` the cost that one node has at stake, and `mu` the first barrier parameter.
    """

    def __init__(self, problem: Terms, start: Floats, mu: float, scale: float) -> None:
        self.problem, self.river, self.scale = problem, problem.river, scale
        self.terms, self.rows, self.local, self.gain = problem.packed()
        self.here, self.tried = Linearisation.pair(problem)
        self.newton = NewtonSystem(problem, self.here, self.terms[self.local :], self.rows)
        # By quantity: the barrier's second derivative; the duals; those that the direction aims at; the direction; how
        # far each strayed from it; their recent moves.
        by_quantity = np.zeros((6, len(self.gain)))
        self.curvature, self.duals, self.multipliers, self.moves, self.correction, self.reach = by_quantity
        self.corner_share = np.inf if self.here.has_tables else 0.0
        self.mu, self.damping = mu, 0.0
        self.taken = 1.0
        """The share of the last step that the line search let through."""
        self.predicted_fall = np.inf
        """The fall in the barrier function that the last direction offered."""
        self._sharpen_corners(mu)
        self._expand(problem.start(start))
        barrier.centre(self.terms, self.rows, self.tried.values, mu)
        self._try_step(0.0)
        self._accept(0.0)

    @property
    def schedule(self) -> Floats:
        """The end storages and the transfers."""
        return self.here.point[: len(self.river.rows)].copy()

    def marginal_values(self) -> Floats:
        """The fall in cost for one more hm3 of inflow at each node. It also updates `duals` and `curvature`."""
        self.curvature.fill(0.0)
        self.duals[:] = self.gain
        barrier.add_curvature(self.terms, self.rows, self.local, self.curvature, self.duals)
        self.newton.chain_rule(self.here, self.duals)
        return self.newton.marginal

    def limit_costs(self) -> dict[str, Floats]:
        """The multipliers of the limits, by name."""
        return self.problem.multipliers(self.rows)

    def step(self, least_gap: float) -> bool:
        """One iteration, aiming at a duality gap no lower than `least_gap`. False if no step can be found."""
        if not self._factorise():
            return False
        self.correction.fill(0.0)
        predictor = self._direction(0.0, 0.0)
        primal, dual = predictor.lengths(1.0)
        change = primal * predictor.gap_by_slack + dual * predictor.gap_by_dual + primal * dual * predictor.gap_by_both
        centring = max(
            min(1 + change / self.gap, 1.0) ** _CENTRING_POWER,
            _DAMPED_CENTRING if self.damping else _LEAST_CENTRING,
            (1 - self.taken) ** 2,  # After a step that was cut short, centre more.
        )
        self.mu = max(centring * self.gap, least_gap) / len(self.rows)
        direction = self._direction(self.mu, primal * dual if min(primal, dual) < _SHORT_PREDICTOR else 1.0)
        if (slope := self._slope(direction)) >= 0:
            # The corrector can turn a direction uphill. Newton's own cannot.
            direction = self._direction(self.mu, 0.0)
            slope = self._slope(direction)
        self.predicted_fall = abs(slope)
        if not self._line_search(direction, min(slope, 0.0)):
            return False
        if self._sharpen_corners(self.gap / len(self.rows)):
            self._expand(self.here.point)
            self._try_step(0.0)
            self._accept(0.0)
        return True

    def _sharpen_corners(self, mu: float) -> bool:
        """Narrow the rounding of the tables' corners as the barrier fades, and say whether it changed."""
        share = min(_WIDEST_CORNER, (mu / self.scale) ** 0.5, _CORNER_BY_BARRIER * mu / self.scale)
        if not self.here.has_tables or share > _RESHARPEN * self.corner_share:
            return False
        self.corner_share = share
        return True

    def _expand(self, point: Floats) -> None:
        """Make this the trial point."""
        self.tried.move_to(point, self.corner_share, self.reach)

    def _gained(self, quantities: Floats) -> float:
        return float(np.einsum("i,i", self.gain, quantities))

    def _try_step(self, length: float) -> None:
        cost, self.tried_logs = barrier.try_step(self.terms, self.rows, self.tried.values, length)
        self.tried_cost = self.problem.constant + cost - self._gained(self.tried.values)

    def _accept(self, dual_length: float) -> None:
        self.gap = barrier.accept(self.terms, self.rows, dual_length, self.mu)
        self.here, self.tried = self.tried, self.here
        self.cost: float = self.tried_cost
        self.logs = self.tried_logs

    def _factorise(self) -> bool:
        """Factorise the Newton system, with about as little damping as makes it convex."""
        self.marginal_values()
        damping = self.damping / _DAMPING_DECAY if self.damping > _NO_DAMPING else 0.0
        for attempt in range(_FACTORISATIONS):
            shift = _DIAGONAL_SHIFT * _DAMPING_GROWTH**attempt if attempt else 0.0
            if self.newton.factorise(self.here, self.curvature, self.duals, damping, shift):
                self.damping = damping
                return True
            damping = min(_DAMPING_GROWTH * damping, 1.0) or _FIRST_DAMPING
        return False

    def _direction(self, mu: float, corrector: float) -> Direction:
        """Solve the factorised system for a barrier parameter. `corrector` weighs the last direction's second order."""
        self.multipliers[:] = self.gain
        barrier.add_multipliers(self.terms, self.rows, mu, corrector, self.correction, self.multipliers)
        self.newton.chain_rule(self.here, self.multipliers)
        self.newton.solve(self.here, self.moves)
        return Direction(*barrier.complete_direction(self.terms, self.rows, self.moves, self.correction))

    def _slope(self, direction: Direction) -> float:
        """Of the barrier function."""
        return direction.cost_slope - self._gained(self.moves) - self.mu * direction.log_slope

    def _falls_enough(self, length: float, slope: float) -> bool:
        self._expand(self.here.point + length * self.newton.direction)
        self._try_step(length)
        noise = _ROUNDING * (abs(self.cost) + self.scale * self.newton.marginal.size)
        return self.tried_cost - self.cost - self.mu * (self.tried_logs - self.logs) <= _ARMIJO * length * slope + noise

    def _line_search(self, direction: Direction, slope: float) -> bool:
        """Move as far along a direction as lowers the barrier function."""
        full, dual = direction.lengths(_TO_BOUNDARY)
        if self.here.has_tables:
            np.maximum(_MOVE_MEMORY * self.reach, full * np.abs(self.moves), out=self.reach)
        length = full
        for attempt in range(_TRIALS):
            if self._falls_enough(length, slope):
                self.taken = min(length / full, 1.0)
                self._accept(dual)
                return True
            if attempt <= _CORRECTIONS:
                # Solve again, expecting each quantity to stray from its tangent as it just did; at last, as at first.
                strayed = (self.tried.values - self.here.values) / length - self.moves
                self.correction[:] = strayed if attempt < _CORRECTIONS else 0.0
                length, dual = self._direction(self.mu, barrier.SAME_TARGETS).lengths(_TO_BOUNDARY)
            if attempt >= _CORRECTIONS:
                length /= 2
        return False
