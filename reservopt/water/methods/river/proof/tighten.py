"""A proven bound for a river that is not convex, such as hydropower under a varying head.

Formulation
-----------
The water that passes between lakes, and every limit that joins steps or plants, is priced at its multiplier. By weak
duality the lakes, each left to itself at those prices, gain no less than the river can. For one lake, take any
functions V with V[T] = 0 and

    V[t](S) >= gain[t](S, S') + V[t + 1](S')    for every feasible step from S to S'

Then no schedule gains more than V[0] at the initial storage. Each storage's range is cut into *cells*, and V is a line
in each. A backward sweep lifts each line until the inequality holds for the whole cell and every cell that it can
reach. That maximum is enclosed, never sampled, and is widened for rounding. Its error falls with the square of the
cells' width.

A forward sweep then gives each cell its *loss*: how far the best path through it falls short of the bound. A cell whose
loss exceeds the gap holds nothing better than the *incumbent*, the best schedule known, and is dropped. Those near the
best path are divided, and the next pass is tighter. That path is also offered to the search, which may find a better
incumbent from it.

For one lake with plain limits the gap closes as far as is asked. Prices leave a duality gap, which no mesh removes.

    stages.py  the priced lakes
    mesh.py    the cells
    passes.py  the two sweeps, which are in the kernels' `proof` package
    effort.py  how much work a proof may take
    ending.py  why it ended
"""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.proof.records import Mesh
from reservopt_kernels.water import trace
from reservopt_kernels.water.packed import System

from .....core.fields import Floats
from .....core.outcome import PROVEN_GAP, gap_scale, relative_gap
from .....core.proof import TELLING_GAP, Proof
from .....solver.budget import OutOfTime
from ....simulation.tracing import run_trace
from ..bound import Dual
from ..river import River
from ..scoring import Schedule
from .effort import Effort, target_gap
from .ending import NEAR_ZERO, Ending
from .mesh import error_to_allow, finer, first_mesh
from .passes import Pass, run_pass
from .stages import Relaxation, relaxed

_FIRST_TOLERANCE = 0.02
"""The share of the objective that the first pass may overstate for not dividing the outflows further."""
_LARGEST_DROP, _AIM = 16.0, 0.7
"""A pass aims to cut the gap to this share of the one that is asked for, but by no more than this factor."""
_THOROUGH_AIM = 0.35
"""That share, once the passes have been gaining less than their errors promised."""
_SMALL_ERRORS = 0.1
"""If the cells' errors are below this share of the gap, the rest is the prices' doing, or a better schedule exists."""
_STEEPER = 2.0
"""The limit on the slopes grows by this factor, unless the cells' errors account for the gap."""
_SLOWED = 0.7
"""Once a pass leaves more than this share of the gap, the errors are estimated with care."""
_SLOW = 0.98
"""A few passes in a row that each leave more than this share of the gap end the proof."""
_LEAST_SIZE = 1e-5
"""A shortfall is a count of steps less a sum of outputs. Below this share of that sum, its gap is mostly rounding."""
_MARGIN = 1e-9
"""Of the cost: how far the incumbent may gain by leaning on the tolerance of a limit."""


class Searcher(Protocol):
    """A search that has found a feasible schedule. `Search` and `Optimiser` describe each member."""

    river: River
    dual: Dual
    marginal: Floats
    bound: float

    @property
    def best(self) -> Schedule: ...

    @property
    def limit_costs(self) -> Mapping[str, Floats]: ...

    def offer(self, schedule: Floats) -> object: ...

    def run_near(self, start: Floats) -> object: ...


@dataclass
class _Tightening:
    """The proof for one river, which raises the `bound` of its search."""

    search: Searcher
    effort: Effort
    deadline: float
    other_cost: float
    """The objective is this plus the river's cost, or minus that sum."""
    share: float
    """The river's share of the objective's gap."""

    @property
    def _size(self) -> float:
        """The distance from the cost to the bound that would be a gap of one."""
        cost = self.search.best.cost
        return self.share * max(gap_scale(self.other_cost + cost), _LEAST_SIZE * abs(cost))

    @property
    def _gap(self) -> float:
        return (self.search.best.cost - self.search.bound) / self._size

    @property
    def _path(self) -> Floats:
        return np.column_stack([self.search.river.system.reservoirs["initial"], self.search.best.rows.storage])

    def _begin(self) -> tuple[Relaxation, Mesh]:
        search = self.search
        relaxation = relaxed(search.river, search.dual, search.best.rows, search.marginal, search.limit_costs)
        tolerance = _FIRST_TOLERANCE * self._size / relaxation.stages.size
        return relaxation, first_mesh(relaxation.stages, self._path, self.effort.first_cells, tolerance)

    def _follow(self, found: Pass, *, searches: bool) -> None:
        """Follow the bound's best path as far as the limits allow, and perhaps search from there."""
        search = self.search
        wanted = np.concatenate([found.storage, search.best.values[len(found.storage) :]])
        followed = run_trace(search.river.system, trace.TOWARDS_STORAGE, wanted).schedule
        before = search.best
        search.offer(followed)
        if search.best is not before or (searches and self.effort.asked):
            with contextlib.suppress(OutOfTime):
                search.run_near(followed)

    def _is_at_floor(self, found: Pass) -> bool:
        """Whether the gap would stay too wide, and much as it is, on a mesh without errors."""
        errors, gap = found.errors.sum() / self._size, (self.search.best.cost - found.least) / self._size
        return bool(errors < _SMALL_ERRORS * gap and gap - 2 * errors > self.effort.gap)

    def _finer(self, found: Pass, *, is_thorough: bool) -> Mesh | None:
        """The next mesh. If that would be too large, it is one that aims at less."""
        cost, aim = self.search.best.cost, _THOROUGH_AIM if is_thorough else _AIM
        left = max(1 / _LARGEST_DROP, aim * self.effort.gap / self._gap)
        excess = cost - found.least + _MARGIN * abs(cost)
        errors = (error_to_allow(found.errors, share) for share in (left, left**0.5, left**0.25))
        meshes = (finer(found.mesh, error, excess, self._path, is_thorough=is_thorough) for error in errors)
        return next(filter(None, meshes), None)

    def _passes(self) -> Ending:
        search, effort = self.search, self.effort
        (relaxation, mesh), slow_passes, last_excess = self._begin(), 0, np.inf
        while isinstance(found := run_pass(relaxation, mesh, effort.left(self._gap), self.deadline), Pass):
            effort.spend(found.work)
            cost = search.best.cost
            if (excess := cost - found.least) < -PROVEN_GAP * max(self._size, abs(cost)):
                return Ending.BEATEN
            # What has been dropped from the mesh is no better than the incumbent.
            search.bound = max(search.bound, min(max(found.least, search.dual.floor), cost))
            slow_passes = slow_passes + 1 if excess > _SLOW * last_excess else 0
            is_at_floor = self._is_at_floor(found)
            if is_at_floor and found.is_steep:
                relaxation.stages["water_worth"] *= _STEEPER
            is_stuck = (is_at_floor and not found.is_steep) or slow_passes >= effort.slow_passes_to_bear(found.work)
            self._follow(found, searches=self._gap > effort.gap and (is_stuck or effort.dwarfs_a_search(found.work)))
            if self._gap <= effort.gap:
                return Ending.REACHED
            if is_stuck and mesh.is_thorough and cost - search.best.cost < _SMALL_ERRORS * excess:
                return Ending.STALLED if search.river.system.plain and len(found.storage) == 1 else Ending.PRICED
            if not effort.asked:
                return Ending.EFFORT
            is_thorough, last_excess = mesh.is_thorough or is_at_floor or excess > _SLOWED * last_excess, excess
            if (next_mesh := self._finer(found, is_thorough=is_thorough)) is None:
                return Ending.MEMORY
            if found.work * len(next_mesh.cells) / len(mesh.cells) > effort.left(self._gap):
                return Ending.EFFORT
            mesh = next_mesh
        return found

    def run(self) -> Ending:
        """Tighten until the gap is reached, or the effort or the time is spent."""
        search, effort = self.search, self.effort
        if search.best.cost - search.dual.floor <= effort.gap * self._size:
            search.bound = max(search.bound, search.dual.floor)
        if self._gap <= effort.gap:
            return Ending.REACHED
        earlier, ending = search.bound, self._passes() if effort.first_cells else Ending.EFFORT
        if ending in (Ending.FAILED, Ending.BEATEN) or (not effort.asked and self._gap > TELLING_GAP):
            search.bound = earlier
        return ending


def prove_rivers(searches: Sequence[Searcher], system: System, proof: Proof, work: float, deadline: float) -> list[str]:
    """Raise the bound of each search, and return the notes on why the gap was not reached.

    The rivers make up the `system`, and `work` is about what the searches took in all.
    """
    endings, nodes = list[Ending](), sum(search.marginal.size for search in searches)
    for done, search in enumerate(searches):
        own, now = search.marginal.size, clock()
        effort = Effort(proof, own, work * own / nodes, deadline < np.inf)
        other_cost = system.sign * system.offset + sum(other.best.cost for other in searches if other is not search)
        until = now + (deadline - now) / (len(searches) - done)
        endings.append(_Tightening(search, effort, until, other_cost, 1 / len(searches)).run())
    ends = (sum(search.best.cost for search in searches), sum(search.bound for search in searches))
    if relative_gap(*(system.offset + system.sign * cost for cost in ends)) <= target_gap(proof):
        return []
    return [ending.value for ending in Ending if ending in endings and ending.value] or [NEAR_ZERO]
