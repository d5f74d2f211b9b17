"""One run of the interior-point method: its memory, and what can be read from it."""

from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints, aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.solver import chains, iteration, layout, terms
from reservopt_kernels.solver import problem as records
from reservopt_kernels.solver.analysis import analyse
from reservopt_kernels.solver.newton import Matrix
from reservopt_kernels.solver.problem import Graph, Hessian, Terms
from reservopt_kernels.solver.program import INSTRUCTION

from ..core import limits
from ..core.fields import Floats
from .problem import Problem

_LINKS_AN_INPUT, _INSTRUCTIONS_A_LINK, _LINKS_A_BUCKET, _MORE_ROOM = 16, 4, 8, 4
"""The room that the Hessian's program is first given, and its growth. What is not used is never touched."""
_CHAIN_REACH = 400
"""The steps over which a chain's inverse is taken to fade, to judge its cost. Few ramps are slow enough for that."""
_FEW_CELLS = 20_000_000
"""160 MB."""
_WORK_A_ROW = 30
"""A row of a term costs an iteration about as much as this many of a factorisation's multiplications."""


def _padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


def _analysed(problem: Problem, series: Floats) -> tuple[Any, Graph, Terms, Hessian]:
    room = _LINKS_AN_INPUT * (problem.inputs.size + problem.rows.size)
    while True:
        states = np.zeros(1, records.STATE)
        states["steps"], states["stride"] = problem.steps, _padded(problem.steps) + WIDTH
        states["series"], states["quantities"] = len(series), problem.quantities.size
        graph = Graph(problem.quantities.copy(), problem.inputs.copy(), problem.curves.copy(), problem.knots)
        pairs = np.empty((problem.rows.size, records.MOST_ROWS), np.int64)
        cost = Terms(problem.terms.copy(), problem.rows.copy(), problem.costs.copy(), pairs)
        program = np.empty(_INSTRUCTIONS_A_LINK * room, INSTRUCTION)
        buckets = np.empty(1 << (room // _LINKS_A_BUCKET).bit_length(), np.int64)
        hessian = Hessian(np.empty(room + 1, records.LINK), program, buckets)
        analyse(states, series, graph, cost, hessian)
        state = states[0]
        assert not state["misordered"], "a part must be stated before its sum"
        if not state["overflow"]:
            used = hessian.entries[: state["links"]], program[: state["instructions"]], buckets[:0]
            return states, graph, cost, Hessian(*(part.view(np.uint8).copy().view(part.dtype) for part in used))
        room = _MORE_ROOM * room + 1


class _Plan:
    """One layout of the Newton matrix, with its size and about the multiplications that factorise it."""

    def __init__(self, states: Any, series: Floats, graph: Graph, hessian: Hessian, *, bordered: bool) -> None:
        rows, steps = int(states["kept"][0]), series.shape[1]
        self.layout = found = layout.Layout(
            np.empty(rows, np.int64),
            np.empty(len(graph.quantities), np.int64),
            np.empty((rows, steps), np.int64),
            np.empty(rows * steps, np.int64),
            np.empty((bordered * _padded(rows) // WIDTH, chains.CHAIN_FIELDS, WIDTH)),
            np.zeros(layout.SIZES, np.int64),
        )
        self.work = layout.lay_out(states, series, graph.quantities, hessian.entries, found, bordered)
        _, self.band, self.border, self.width, self.chains, _ = found.sizes.tolist()
        reach = self.border if self.band else min(self.border, _CHAIN_REACH)
        self.work += self.band * self.border * (self.width + self.border / 2) + self.border * reach**2 / 3
        self.work += self.chains * steps * min(steps, _CHAIN_REACH)
        self.cells = self.band * self.width, (self.band + self.border) * self.border

    @property
    def fits(self) -> bool:
        return self.cells[0] <= limits.NEWTON_CELLS and self.cells[1] <= limits.DENSE_CELLS

    def allocate(self, steps: int) -> tuple[layout.Layout, Matrix]:
        what, fix = "the size of the Newton matrix", "use fewer or longer steps, or split the case"
        limits.check_size(what, self.cells[0], limits.NEWTON_CELLS, fix)
        limits.check_size(what, self.cells[1], limits.DENSE_CELLS, fix, bytes_each=8)
        groups, columns = _padded(self.chains) // WIDTH, _padded(self.border)
        return self.layout._replace(chains=self.layout.chains[:groups]), Matrix(
            np.empty((self.band, self.width)),
            np.empty((self.band, columns)),
            np.zeros((self.border, self.border)),
            np.zeros(self.border, np.int64),
            np.zeros((steps, groups, chains.WORK_FIELDS, WIDTH)),
            np.zeros(self.band),
            np.zeros(columns),
        )


def _better(banded: _Plan, bordered: _Plan) -> _Plan:
    """The one with less work, unless its memory is large and the other's is less. A border's grows as its square."""
    return min(banded, bordered, key=lambda plan: (not plan.fits, max(sum(plan.cells), _FEW_CELLS), plan.work))


class Solver:
    """A run on a problem, from the start of its variables.

    `barrier` is the first barrier parameter: the larger, the more the run forgets its start. `scale` is the cost that
    is typically at stake in one step of one row.
    """

    def __init__(self, problem: Problem, barrier: float, scale: float) -> None:
        series, steps = np.concatenate(problem.series, dtype=float), problem.steps
        states, graph, cost, hessian = _analysed(problem, series)
        self._state = state = states[0]
        state["mu"], state["scale"], state["constant"] = barrier, scale, problem.constant
        plan = _Plan(states, series, graph, hessian, bordered=False)
        if state["has_border"]:
            plan = _better(plan, _Plan(states, series, graph, hessian, bordered=True))
        order, matrix = plan.allocate(steps)
        first, size = len(series), problem.quantities.size
        pool = aligned_zeros(first + records.REGIONS * size + len(hessian.entries) + 1, int(state["stride"]))
        pool[:first, :steps] = series
        self._regions = pool[first : first + records.REGIONS * size, :steps].reshape(records.REGIONS, size, steps)
        self.values: Floats = self._regions[records.VALUES]
        """By quantity and step. One that no term or cost depends on is zero."""
        self.multipliers: Floats = self._regions[records.MULTIPLIERS]
        """By quantity and step: the fall in cost if a unit were added to it, and so to all that is made from it."""
        self.duals = np.zeros((problem.rows.size, steps))
        """By row of a term and step: the rise in cost if the row were a unit less."""
        for variables, start in problem.starts:
            self.values[variables] = start
        rows = int(state["row_states"])
        states_of = (int(state["term_states"]), terms.TERM_FIELDS), (rows, terms.ROW_FIELDS)
        barriers = terms.Barrier(*(aligned_zeros(*shape, WIDTH) for shape in states_of))
        self._run = iteration.Run(states, pool.reshape(-1), graph, cost, barriers, hessian, order, matrix)
        self.shape = plan.band, plan.width, plan.border
        """Of the Newton matrix: the columns of its band, the band's width, and the columns of its border."""
        self.work: float = plan.work + _WORK_A_ROW * WIDTH * rows + steps * len(hessian.program)
        """About the multiplications of one iteration."""

    @property
    def iterations(self) -> int:
        """Those made so far."""
        return int(self._state["iterations"])

    @property
    def cost(self) -> float:
        """At the iterate, with the penalties."""
        return float(self._state["cost"])

    @property
    def gap(self) -> float:
        """The duality gap at the iterate."""
        return float(self._state["gap"])

    @property
    def started(self) -> bool:
        """Whether `advance` has been called. Until then only the variables have values."""
        return bool(self._state["started"])

    def advance(self, offset: float, precision: float, most: int) -> int:
        """`reservopt_kernels.solver.iteration.advance`."""
        return iteration.advance(self._run, offset, precision, most, self.duals)

    def response(self, variables: Ints, push: Floats) -> Floats:
        """How far some variables would move if their multipliers rose by `push`, by the last iteration's Newton matrix.

        For a `joint_sum`, it is how far its dual would move if the sum had to change by `push`. This overwrites
        `multipliers`.
        """
        variables = variables - (self._run.graph.quantities["kind"][variables] == records.SUM)  # Its multiplier.
        self.multipliers.fill(0.0)
        self.multipliers[variables] = push
        iteration.respond(self._run)
        return self._regions[records.MOVES, variables]
