"""How much work a proof may take. Work is counted and not timed, so that a run gives the same bound every time.

The unit is one range of outflows in one step, which takes about 0.1 microseconds. The estimates of other work are
rough fits to measured times, and `python -m bench proofs` shows how well they hold.
"""

import math
from dataclasses import dataclass

from .....core.outcome import PROVEN_GAP
from .....core.proof import Proof

_DEFAULT_GAP = 1e-4
_ROOM_FOR_TIES = 3e-8
"""A proof aims this far inside its gap, since breaking ties may cost a little."""
_FIRST_CELLS = 8
_WIDE_GAP, _MOST_WORK = 1e-2, 8e7
"""With no gap or time limit to go by, a gap above the first is worth up to the second: some seconds."""
_PATIENCE = ((1e-3, 12.0), (_WIDE_GAP, 50.0))
"""Within each of these gaps, such a proof ends before it has taken this many times the solve."""
_SLOW_PASSES, _SLOW_DEAR_PASSES, _DEAR_PASS = 5, 3, 2e6
"""The bound may rest for some passes while one basin after another is ruled out. Dear passes get fewer such rests."""
_SEARCHES_A_PASS = 10.0
"""A pass that takes this many times the solve is followed by a search from its best path."""

_CHEAP = 0.16
"""A proof that was not asked for plans on this share of the solve, so that it stays under a fifth."""
_OVERHEAD, _OVERHEAD_A_NODE = 8000.0, 20.0
"""What a pass takes outside its kernel."""
_WORK_A_CELL = 25.0
"""In a first pass."""


def target_gap(proof: Proof) -> float:
    """The gap at which a proof is done. Nothing is gained below the one at which a result is called optimal."""
    return _DEFAULT_GAP if proof.gap is None else max(proof.gap, PROVEN_GAP)


def river_work(nodes: int, iterations: int, solver_work: float) -> float:
    """About what a river's search has taken, from the iterations of its runs and their `Solver.work`."""
    return 25_000 + 40 * nodes + 600 * iterations + 8e-4 * solver_work


def lake_work(steps: int, grid_nodes: int, *, has_firm: bool) -> float:
    """About what `dp` has taken."""
    return 6000 + steps * grid_nodes * (2.0 if has_firm else 0.7)


@dataclass
class Effort:
    """The work of one river's proof."""

    proof: Proof
    nodes: int
    """The river's reservoirs times its steps."""
    solve_work: float
    """About what finding the schedule took."""
    has_time_limit: bool
    spent: float = 0.0

    @property
    def asked(self) -> bool:
        return self.proof.asked

    @property
    def _overhead(self) -> float:
        return _OVERHEAD + _OVERHEAD_A_NODE * self.nodes

    @property
    def gap(self) -> float:
        """The gap to aim at."""
        return target_gap(self.proof) - _ROOM_FOR_TIES

    @property
    def first_cells(self) -> int:
        """The cells in a row of the first mesh, or 0 if even one is too dear."""
        if self.asked:
            return _FIRST_CELLS
        return int(min(max(self.left(math.inf), 0.0) / (_WORK_A_CELL * self.nodes), _FIRST_CELLS))

    def left(self, gap: float) -> float:
        """The work that the next pass may take, while the bound stands at this gap."""
        if not self.asked:
            return _CHEAP * self.solve_work - self.spent - self._overhead
        if self.proof.gap is not None or self.has_time_limit or not self.spent:
            return math.inf
        allowed = next((times * self.solve_work for widest, times in _PATIENCE if gap <= widest), math.inf)
        return min(allowed, _MOST_WORK) - self.spent

    def spend(self, work: float) -> None:
        """Count a pass."""
        self.spent += work + self._overhead

    def slow_passes_to_bear(self, work: float) -> int:
        """How many passes in a row may gain next to nothing, once a pass takes this much work."""
        return _SLOW_PASSES if work < _DEAR_PASS else _SLOW_DEAR_PASSES

    def dwarfs_a_search(self, work: float) -> bool:
        """Whether a search adds little to a pass of this work."""
        return work > _SEARCHES_A_PASS * self.solve_work
