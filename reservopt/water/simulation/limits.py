"""The limits of a packed system, and a traced schedule against them, for the solvers. The audit has the last word."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.water import judge as kernels
from reservopt_kernels.water import trace
from reservopt_kernels.water.limits import KINDS, LOAD, TRANSFERS, LimitKind, Quantity
from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from ...core.objectives import TOLERANCE
from .tracing import Trace

SYSTEM = -1
"""In place of a reservoir, for the firm output of them all."""

_FEASIBLE = 0.5 * TOLERANCE
"""Half the model's tolerance, so that the audit agrees whatever its rounding."""
_CAP_NOISE = 0.05 * TOLERANCE
"""The share by which a goal's cap may be passed."""

_HELD_BY_A_TRACE = {Quantity[name.upper()]: name for name in ("storage", "outflow", "power", "moved")}
"""The quantities that need no kernel to measure them."""


class Limit(NamedTuple):
    """One kind of limit, in packed units. Each array has a row for each of `reservoirs` and a column for each step."""

    name: str
    """The name of the limit's multiplier."""
    quantity: Quantity
    side: float
    """1 if the quantity is at most the threshold, and -1 if it is at least the threshold."""
    reservoirs: Ints
    """The reservoirs that have the limit, or whose transfers have it; or SYSTEM."""
    threshold: Floats
    """Infinite in the steps where the limit does not apply."""
    price: Floats | None
    """The cost of a miss by one unit; None if the limit is hard."""
    volume: Floats
    """The hm3 that one unit of the quantity counts as."""
    owners: Ints
    """The rows of the packed records: the transfers for a limit on transfers, else the reservoirs; 0 for the load."""
    kind: LimitKind


def _traced(rows: Trace) -> kernels.Traced:
    return kernels.Traced(rows.block, rows.moved)


def _shapes(system: System) -> tuple[tuple[int, ...], ...]:
    return (trace.ROWS, *system.steps.shape), system.transfer_steps.shape


def no_marks(system: System) -> Any:
    """False for each kind of limit and each owner."""
    return np.zeros((len(KINDS), max(len(system.reservoirs), len(system.transfers))), np.bool_)


def _table(system: System, traced: kernels.Traced, k: int, owners: Ints) -> Floats:
    table = np.empty((4, len(owners), system.steps.shape[1]))
    kernels.tabulate(system, traced, k, owners, table)
    return table


def values_of(system: System, rows: Trace, kind: LimitKind, owner: int | slice) -> Floats:
    """A limit's quantity in each step of a traced schedule, for one owner; that of a plain limit, also for several."""
    if (held := _HELD_BY_A_TRACE.get(kind.quantity)) is not None:
        return getattr(rows, held)[owner]
    return _table(system, _traced(rows), KINDS.index(kind), np.array([owner]))[kernels.VALUE, 0]


def measured(system: System, rows: Trace | None, marks: Any) -> Iterator[tuple[Limit, Floats]]:
    """Each limit that is marked by kind and owner, with the values of its quantity if there is a traced schedule."""
    if not (marked := dict.fromkeys(marks.nonzero()[0].tolist())):
        return
    traced = _traced(rows) if rows else kernels.Traced(*map(np.zeros, _shapes(system)))
    for k in marked:
        kind, owners = KINDS[k], marks[k].nonzero()[0]
        table = _table(system, traced, k, owners)
        reservoirs = system.transfers["reservoir"][owners] if kind.records == TRANSFERS else owners
        if kind.records == LOAD:
            reservoirs = np.array([SYSTEM])
        price = table[kernels.PRICE] if table[kernels.PRICE, 0, 0] < np.inf else None
        threshold, volume = table[kernels.THRESHOLD], table[kernels.VOLUME]
        limit = Limit(kind.name, kind.quantity, kind.side, reservoirs, threshold, price, volume, owners, kind)
        yield limit, table[kernels.VALUE]


def owned(system: System) -> Any:
    """By kind and owner, whether the limit applies in any step. A soft firm output that costs nothing does not."""
    marks = no_marks(system)
    kernels.find_owners(system, marks)
    return marks


def limits_of(system: System) -> list[Limit]:
    """Each kind of limit that the system has, in the order of the table."""
    return [limit for limit, _ in measured(system, None, owned(system))]


def judge(system: System, rows: Trace, unit: float, noise: Floats) -> tuple[float, bool]:
    """The hm3 by which a traced schedule breaks the hard limits in all, and whether the schedule is feasible.

    `unit` is the case's unit of volume, in hm3. A feasible schedule keeps half the audit's tolerance, and passes no
    limit by more hm3 than its reservoir's `noise`.
    """
    violation, feasible = kernels.judge(system, _traced(rows), _FEASIBLE, unit, noise, no_marks(system))
    if len(system.goals):
        last = system.goals[:, -1]
        for number, cap, volume, closes in zip(*(last[key].tolist() for key in ("goal", "cap", "volume", "closes"))):
            if closes and not (miss := rows.tallies[number] - cap) <= 0:
                violation, feasible = violation + miss * volume, feasible and miss <= _CAP_NOISE * max(abs(cap), 1.0)
    return violation, feasible


def breach(system: System, rows: Trace) -> float:
    """The hm3 by which a traced schedule breaks the hard limits in all."""
    return judge(system, rows, 1.0, np.zeros(len(system.reservoirs)))[0]


def passed(system: System, rows: Trace) -> Any:
    """By kind and owner, whether a traced schedule passes the hard limit in any step, however little."""
    marks = no_marks(system)
    kernels.judge(system, _traced(rows), 0.0, 1.0, np.zeros(len(system.reservoirs)), marks)
    return marks


def misses(system: System, rows: Trace) -> Iterator[tuple[Limit, Floats]]:
    """Each hard limit that a traced schedule passes, for the owners that pass it, with the miss in each step.

    A miss is in the limit's packed unit, and is zero in a step that keeps the limit.
    """
    for limit, values in measured(system, rows, passed(system, rows)):
        yield limit, np.maximum(limit.side * (values - limit.threshold), 0.0)
