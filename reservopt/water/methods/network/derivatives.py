"""A river's quantities at a point, and its Newton system there: those of the nodes and those of the graph together."""

from typing import Any

import numpy as np

from reservopt_kernels.curves import TABLE
from reservopt_kernels.network import graph, newton
from reservopt_kernels.network.expansion import NODE, QUANTITIES, expand

from ....core.fields import Floats
from .border import Border, pays
from .layout import band_width, lay_out
from .size import check_matrices
from .terms import Terms

_ASPECTS = (1e-3, 10.0)
"""Damping is shared between storage and outflow by the ratio of their typical sizes, held within these."""
_AREA_CORNER = 10
"""Rounding the area moves water, so its share is this multiple of the square of the others', and goes sooner."""


def by_node(problem: Terms, quantities: Floats) -> Floats:
    """The view of a flat array of quantities by station, step and a node's quantity."""
    return quantities[: problem.algebra.first_decision].reshape(*problem.shape, QUANTITIES)


def _by_decision(problem: Terms, quantities: Floats) -> Floats:
    return quantities[problem.algebra.first_decision : problem.algebra.first_operation].reshape(-1, problem.shape[1])


class Linearisation:
    """The value of every quantity at a point, with its first and second derivatives."""

    def __init__(self, problem: Terms, operations: graph.Graph) -> None:
        self.problem, self.graph = problem, operations
        self.point, self.values = np.zeros(problem.free.shape), np.zeros(problem.algebra.size)
        self.nodes, self._widths, self._share = np.zeros(problem.shape, NODE), np.zeros((problem.shape[0], 3)), 0.0
        curves = [operations.curves, *(problem.stations[key] for key in ("level", "area", "tailwater"))]
        self.has_tables = any((curve["kind"] == TABLE).any() for curve in curves)

    @classmethod
    def pair(cls, problem: Terms) -> tuple["Linearisation", "Linearisation"]:
        """One for the iterate, and one for a trial."""
        first = problem.algebra.packed()
        return cls(problem, first), cls(problem, first._replace(inputs=first.inputs.copy(), bends=first.bends.copy()))

    def move_to(self, point: Floats, corner_share: float, reach: Floats) -> None:
        """Tables' corners are rounded over `corner_share` of their range. `reach` is each quantity's recent move."""
        problem, system, self.point = self.problem, self.problem.system, np.ascontiguousarray(point)
        if corner_share != self._share:
            self._share, span = corner_share, problem.river.span
            self._widths = corner_share * np.column_stack(
                [span, _AREA_CORNER * corner_share * span, problem.river.flow]
            )
        moved, values = by_node(problem, reach), by_node(problem, self.values)
        expand(*system[:3], system.transfers, self.point, self._widths, moved, problem.cut_head, values, self.nodes)
        if not system.plain:
            _by_decision(problem, self.values)[:] = point[len(values) :]
            graph.evaluate(self.graph, corner_share, reach, self.values)

    def drowned(self) -> Any:
        """The nodes whose head is below zero."""
        found = self.nodes["rate"] < 0
        for r, head in self.problem.machines.heads.items():
            found[r] |= head.value(self.values) < 0
        return found


class NewtonSystem:
    """`spanning` are the terms that are not local, and `rows` those of all terms."""

    def __init__(self, problem: Terms, at: Linearisation, spanning: Any, rows: Any) -> None:
        river, self.problem, self.spanning, self.rows = problem.river, problem, spanning, rows
        self.stations, self.transfers, self.plain = problem.stations, problem.system.transfers, problem.system.plain
        self.pattern = lay_out(river, problem.free, problem.owners)
        size = len(self.pattern.extent)
        wide = np.concatenate([np.zeros(0, np.int64), *problem.wide])
        self._bordered = wide if pays(self.pattern, river.count, len(wide)) else wide[:0]
        # Where each variable lies in a flat point, and in the band.
        self._free, self._columns = np.flatnonzero(problem.free), self.pattern.place[:, 1:][problem.free]
        if not self.plain:
            # No gradient has more columns than this, and no walk through the graph more quantities in hand.
            most = 8 * (len(self.pattern.taps) + len(problem.free)) + 32
            slots, stack = np.full(size, -1), np.zeros(most, graph.INPUT)
            self.scratch = graph.Scratch(slots, np.zeros(most, np.int64), np.zeros((most + 1, graph.MOST_ROWS)), stack)
            limited = np.bincount(rows["at"][: spanning["first"].min(initial=len(rows))], minlength=len(at.values))
            self._add_graph(at, limited.astype(float), at.values, 0.0, np.zeros((0, 0)))
        width, generators = band_width(self.pattern), len(problem.owners) - len(problem.committed)
        check_matrices(river, self.pattern, generators, width, len(self._bordered))
        self.border = Border(self._bordered, size) if len(self._bordered) else None
        self.band, self.blocks = np.zeros((size, width)), np.zeros(problem.shape, newton.BLOCK)
        self.aspect = np.clip(river.span / river.flow, *_ASPECTS)
        self._stiffness, self._solution = np.zeros(problem.shape[0] + 1), np.zeros(size)
        self.marginal = np.zeros(problem.shape)
        """By node, the fall in cost for one more hm3 of inflow."""
        self.descent, self.direction = np.zeros((2, *problem.free.shape))
        """By variable: the fall in cost for one more unit of it, and its move."""

    def _add_graph(self, at: Linearisation, curvature: Floats, duals: Floats, damping: float, band: Floats) -> None:
        if len(self._bordered):
            curvature = curvature.copy()
            curvature[self._bordered] = 0.0
        graph.add_curvatures(at.graph, at.nodes, self.pattern, curvature, self.scratch, band)
        if len(self.spanning):
            graph.add_terms(at.graph, at.nodes, self.pattern, self.spanning, self.rows, self.scratch, band)
        graph.add_operations(at.graph, at.nodes, self.pattern, duals, damping, self.scratch, band)

    def chain_rule(self, at: Linearisation, multipliers: Floats) -> None:
        """Set `marginal` and `descent`. Each quantity's multiplier gains those of the quantities made from it."""
        if not self.plain:
            graph.carry_back(at.graph, multipliers)
        views = by_node(self.problem, multipliers), _by_decision(self.problem, multipliers)
        newton.chain_rule(self.stations, self.transfers, at.nodes, *views, self.marginal, self.descent)

    def assemble(self, at: Linearisation, curvature: Floats, duals: Floats, damping: float) -> None:
        """Fill the band, after `chain_rule` on the `duals`."""
        views = by_node(self.problem, curvature), by_node(self.problem, duals)
        newton.node_blocks(self.stations, at.nodes, *views, self.marginal, self.aspect, damping, self.blocks)
        self.band.fill(0.0)
        newton.assemble(at.nodes, self.blocks, self.pattern, self._stiffness, self.band)
        if not self.plain:
            self._add_graph(at, curvature, duals, damping, self.band)

    def factorise(self, at: Linearisation, curvature: Floats, duals: Floats, damping: float, shift: float) -> bool:
        """Assemble, raise the diagonal by the share `shift`, and say whether the matrix is positive definite."""
        self.assemble(at, curvature, duals, damping)
        if shift:
            self.band[:, 0] *= 1 + shift
        if (border := self.border) is None:
            return not newton.factorise(self.band, self.pattern.extent, 0)
        border.columns.fill(0.0)
        graph.write_gradients(at.graph, at.nodes, self.pattern, border.quantities, self.scratch, border.columns)
        return border.factorise(self.band, self.pattern.extent, curvature)

    def solve(self, at: Linearisation, moves: Floats) -> None:
        """Set `direction` for the last `descent`, and put each quantity's move along it in `moves`."""
        x = self._solution
        x[self._columns] = self.descent.ravel()[self._free]
        newton.forward(self.band, self.pattern.extent, x)
        if self.border is not None:
            self.border.correct(self.band, x)
        newton.backward(self.band, self.pattern.extent, x)
        self.direction.ravel()[self._free] = x[self._columns]
        moves.fill(0.0)
        newton.node_moves(self.stations, self.transfers, at.nodes, self.direction, by_node(self.problem, moves))
        if not self.plain:
            _by_decision(self.problem, moves)[:] = self.direction[len(self.stations) :]
            graph.carry_forward(at.graph, moves)
