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

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.proof.records import Mesh
from reservopt_kernels.water import trace

from .....core.fields import Floats
from .....core.outcome import PROVEN_GAP, gap_scale
from .....core.proof import Proof
from ....simulation.tracing import run_trace
from ..bound import Dual
from ..river import River
from ..scoring import Schedule
from .effort import Effort
from .ending import Ending
from .mesh import error_to_allow, finer, first_mesh
from .passes import Pass, run_pass
from .stages import Relaxation, relaxed

_FIRST_TOLERANCE = 0.02
"""The share of the objective that the first pass may overstate for not dividing the outflows further."""
_LARGEST_DROP, _AIM = 16.0, 0.5
"""A pass aims to cut the gap to this share of the one that is asked for, but by no more than this factor."""
_SMALL_ERRORS = 0.1
"""If the cells' errors are below this share of the gap, the rest is the prices' doing, or a better schedule exists."""
_SLOW, _SLOW_PASSES = 0.98, 5
"""So many passes in a row that each leave more than this share of the gap end the proof."""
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
        return self.share * gap_scale(self.other_cost + self.search.best.cost)

    @property
    def _gap(self) -> float:
        return (self.search.best.cost - self.search.bound) / self._size

    @property
    def _path(self) -> Floats:
        return np.column_stack([self.search.river.system.reservoirs["initial"], self.search.best.rows.storage])

    def _begin(self) -> tuple[Relaxation, Mesh]:
        search = self.search
        relaxation = relaxed(search.river, search.dual, search.best.rows, search.marginal, search.limit_costs)
        system, stages, _ = relaxation
        # A hm3 is worth about what it earns at once, or what the search found it to be worth.
        earned = np.abs(stages["per_mw"]) / system.steps["firm_volume"] + np.abs(stages["per_outflow"])
        steepest = np.fmax(np.where(earned < np.inf, earned, 0.0), np.abs(search.marginal)).max(1)
        tolerance = _FIRST_TOLERANCE * self._size / stages.size
        return relaxation, first_mesh(stages, self._path, self.effort.first_cells, tolerance, steepest)

    def _follow(self, found: Pass, *, searches: bool) -> None:
        """Follow the bound's best path as far as the limits allow, and perhaps search from there."""
        search = self.search
        wanted = np.concatenate([found.storage, search.best.values[len(found.storage) :]])
        followed = run_trace(search.river.system, trace.TOWARDS_STORAGE, wanted).schedule
        before = search.best
        search.offer(followed)
        if self.effort.asked and (searches or search.best is not before):
            search.run_near(followed)

    def _is_at_floor(self, found: Pass) -> bool:
        """Whether the gap would stay too wide, and much as it is, on a mesh without errors."""
        errors, gap = found.errors.sum() / self._size, (self.search.best.cost - found.least) / self._size
        return bool(errors < _SMALL_ERRORS * gap and gap - 2 * errors > self.effort.gap)

    def _finer(self, found: Pass) -> Mesh:
        cost = self.search.best.cost
        left = max(1 / _LARGEST_DROP, _AIM * self.effort.gap / self._gap)
        excess = cost - found.least + _MARGIN * abs(cost)
        return finer(found.mesh, error_to_allow(found.errors, left), excess, self._path)

    def run(self) -> Ending:
        """Tighten until the gap is reached, or the effort or the time is spent."""
        search, effort, earlier_bound = self.search, self.effort, self.search.bound
        if self._gap <= effort.gap:
            return Ending.REACHED
        if not effort.first_cells:
            return Ending.EFFORT
        (relaxation, mesh), slow_passes, last = self._begin(), 0, np.inf
        while isinstance(found := run_pass(relaxation, mesh, effort.left(self._gap), self.deadline), Pass):
            cost = search.best.cost
            effort.spend(found.work)
            if found.least > cost + PROVEN_GAP * max(self._size, abs(cost)):
                search.bound = earlier_bound
                return Ending.FAILED
            # What has been dropped from the mesh is no better than the incumbent.
            search.bound = max(search.bound, min(found.least, cost))
            slow_passes, last = (slow_passes + 1) * (cost - found.least > _SLOW * last), cost - found.least
            is_stuck = self._is_at_floor(found) or slow_passes >= _SLOW_PASSES
            self._follow(found, searches=self._gap > effort.gap and (is_stuck or effort.dwarfs_a_search(found.work)))
            if self._gap <= effort.gap:
                return Ending.REACHED
            if is_stuck and search.best.cost > cost - _SMALL_ERRORS * last:
                return Ending.STALLED if search.river.system.plain and len(found.storage) == 1 else Ending.PRICED
            if not effort.allows_pass_after(found.work, self._gap):
                return Ending.EFFORT
            mesh = self._finer(found)
        return found


def prove_rivers(searches: Sequence[Searcher], offset: float, proof: Proof, work: float, deadline: float) -> list[str]:
    """Raise the bound of each search, and return the notes on why the gap was not reached.

    The objective is `offset` plus the rivers' costs, or minus that. `work` is about what the searches took in all.
    """
    endings, nodes = list[Ending](), sum(search.marginal.size for search in searches)
    for done, search in enumerate(searches):
        own, now = search.marginal.size, clock()
        effort = Effort(proof, own, work * own / nodes, deadline < np.inf)
        other_cost = offset + sum(other.best.cost for other in searches if other is not search)
        until = now + (deadline - now) / (len(searches) - done)
        endings.append(_Tightening(search, effort, until, other_cost, 1 / len(searches)).run())
    return [ending.value for ending in Ending if ending in endings and ending.value]
