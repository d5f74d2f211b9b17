"""A river's goals as terms of the solver: what a priced one costs, and how a cap holds one.

What spans the horizon is a row of variables: a peak is one that never falls, and a total one that grows by at least
each step's part. So the Newton matrix keeps its band.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.curves import CURVE
from reservopt_kernels.water.goals import EXCESS, LINEAR, PEAK, SQUARE
from reservopt_kernels.water.limits import Quantity

from ....core.fields import Floats
from ....solver.problem import Row
from ...packing.knots import polynomial_record
from ...packing.measures import in_last_step
from ...simulation.goals import Block
from ...simulation.tracing import Trace

Start: TypeAlias = Callable[[Trace], Floats]
"""Where some variables start, for a run that starts from a traced schedule."""

OVER = 2.0
"""A penalty that only has to exceed a known price is this many times that price."""

_PARABOLA = np.array([polynomial_record(np.array([0.0, 0.0, 1.0]))], CURVE)


def cap_name(number: int) -> str:
    """The name of the multiplier of the cap on a goal's total."""
    return f"cap {number}"


def _values_of(quantity: Quantity, owners: Ints) -> Start:
    return lambda rows: getattr(rows, quantity.name.lower())[owners]


def _made(terms: Any, reservoirs: Ints, worth: Any) -> tuple[Ints, Start]:
    """New variables that lie below what some plants make, and their start. `worth` is the most that a MW can save."""
    capacity, power = terms.system.steps["capacity"][reservoirs], _values_of(Quantity.POWER, reservoirs)
    # Where nothing wants an output high, the barrier alone would push its variable down without end.
    free = (capacity > 0) & (worth > 0)
    made = terms.following(power, free, terms.river.lead[reservoirs])
    rows = [
        Row(terms.sum_of((row.quantities[reservoirs],), (made, -1.0)), 1.0, _of_rows(row.threshold, reservoirs))
        for row in terms.physics.outputs
    ]
    terms.term(rows, 0.0, OVER * worth * free)
    terms.term([Row(made, -1.0, capacity)], 0.0, OVER * worth * free)
    return made, power


def _of_rows(coefficient: Any, reservoirs: Ints) -> Any:
    return coefficient[reservoirs] if np.ndim(coefficient) else coefficient


def _draws(terms: Any, reservoirs: Ints) -> Ints:
    """The MW of the pumps at some reservoirs, of those that have one."""
    owners = terms.system.transfers["reservoir"][terms.river.pumps]
    chosen = np.isin(owners, reservoirs)
    return terms.physics.draws[chosen] if chosen.any() else owners[:0]


def _peaking(terms: Any, block: Block, worth: Any) -> tuple[Ints, Start]:
    """The quantity of a peak, and its start. `worth` is the most that a unit of the tally can be worth."""
    if block.quantity != Quantity.SYSTEM_OUTPUT:
        return terms.physics.of(block.quantity, block.owners), _values_of(block.quantity, block.owners)
    system, reservoirs = terms.system, terms.reservoirs
    plants = np.flatnonzero(reservoirs["has_plant"]) if block.owners[0] < 0 else block.owners
    factors = reservoirs["plant_factor"][plants, None]
    parts = (_made(terms, plants, factors * worth * block.factor)[0], factors), (_draws(terms, plants), -1.0)
    output = terms.sums(1)
    for part in parts:
        terms.add(output, *part)
    return output, lambda rows: rows.net_outputs(system)[plants].sum(0, keepdims=True)


def charge(terms: Any, block: Block) -> None:
    """Charge the price of a goal's rows that are not among the system's weights. `terms` is the river's Terms."""
    if block.shape == PEAK:
        (x, start), price = _peaking(terms, block, block.price), float(block.price[0, 0])
        factor, lead = block.side * block.factor, terms.river.lead[block.reservoirs]
        peak = terms.following(lambda rows: np.maximum.accumulate(factor * start(rows), axis=1), True, lead)
        above, rise = terms.sum_of((peak,), (x, (-block.side, block.factor))), terms.sum_of((peak,), (peak, -1.0, 1))
        from_the_second = np.where(np.arange(terms.steps) > 0, 0.0, -np.inf)
        rows = terms.term([Row(above), Row(rise, 1.0, from_the_second)], 0.0, OVER * price)
        terms.cost(peak, (price, in_last_step(terms.steps)))
        terms.name(block.name, block.reservoirs, rows[0])
    elif block.shape == LINEAR:
        terms.cost(terms.physics.of(block.quantity, block.owners), (block.side * block.price, block.factor))
    else:
        row = Row(terms.physics.of(block.quantity, block.owners), -block.side, block.limit)
        terms.name(block.name, block.owners, *terms.term([row], 0.0, (block.price, block.factor)))


def _summands(terms: Any, block: Block, worth: float) -> tuple[Ints, Any, Start]:
    """Quantities and a factor whose product is at least each row's part of a total, and the start of that product.

    The thresholds of LINEAR rows are left out. `worth` is the most that a unit of the total can be worth.
    """
    factor, start = block.side * block.factor, _values_of(block.quantity, block.owners)
    if block.quantity == Quantity.POWER:
        # At a negative price a plant makes its firm output, whatever the schedule.
        x, factor = _made(terms, block.owners, np.maximum(-factor, 0.0) * worth)[0], factor * (factor < 0)
    elif block.quantity == Quantity.PUMP_POWER:
        x = _draws(terms, block.owners)
    else:
        x = terms.physics.of(block.quantity, block.owners)
    if block.shape == LINEAR:
        return x, factor, lambda rows: factor * start(rows)

    def beyond(rows: Trace) -> Floats:
        return np.maximum(block.side * (start(rows) - block.threshold), 0.0)

    excess = terms.following(beyond, block.factor > 0, terms.river.lead[block.reservoirs])
    rows = [Row(terms.sum_of((excess,), (x, -block.side)), 1.0, -block.side * block.threshold)]
    slope = block.factor if block.shape == EXCESS else 2 * block.factor * block.threshold.max(1, keepdims=True)
    found = terms.term([*rows, Row(excess)], 0.0, OVER * worth * slope)
    if block.quantity != Quantity.MOVED:
        terms.name(block.name, block.owners, found[0])
    if block.shape == SQUARE:
        return terms.curve(_PARABOLA, excess, 0.0, 0.0), block.factor, lambda rows: block.factor * beyond(rows) ** 2
    return excess, block.factor, lambda rows: block.factor * beyond(rows)


def _constant(terms: Any, block: Block) -> float:
    """What `_summands` leaves out of a total."""
    if block.shape != LINEAR:
        return 0.0
    factor = block.side * block.factor
    at_a_loss = (
        np.maximum(factor, 0.0) * terms.system.steps["firm"][block.owners] if block.quantity == Quantity.POWER else 0.0
    )
    return float((at_a_loss - factor * block.threshold).sum())


def hold(terms: Any, blocks: list[Block], penalty: float) -> None:
    """Hold the tally of one goal, which has these blocks, to its cap. `penalty` is for each hm3 of a violation."""
    first, lead = blocks[0], terms.river.lead
    worth = penalty * first.volume
    if first.shape == PEAK:
        row = Row(_peaking(terms, first, worth)[0], -first.side)
        (rows,) = terms.term([row], 0.0, (worth, first.factor))
        terms.name(first.name, first.reservoirs, rows)
        terms.cap(rows, first, lambda cap: first._replace(cap=cap).limit)
        return
    parts, top = [_summands(terms, block, worth) for block in blocks], max(lead[b.reservoirs].max() for b in blocks)
    total = terms.following(lambda rows: np.cumsum(sum(part[2](rows).sum(0) for part in parts))[None], True, top)
    spare = terms.sum_of((total,), (total, -1.0, 1))
    for quantities, factor, _ in parts:
        terms.add(spare, quantities, (-1.0, factor))
    terms.term([Row(spare)], 0.0, OVER * worth)
    constant, is_last = sum(_constant(terms, block) for block in blocks), in_last_step(terms.steps)
    (rows,) = terms.term([Row(total, -1.0)], 0.0, worth)
    terms.name(cap_name(first.goal), slice(1), rows)
    terms.cap(rows, first, lambda cap: np.where(is_last, cap - constant, np.inf))
