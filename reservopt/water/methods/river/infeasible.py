"""A river that cannot meet its limits: the least it can break them by, and where it first must.

Each question is a run of the interior-point method with no cost but the penalties. The first step that cannot be met is
the end of the shortest start of the horizon whose least violation is not zero. The limits in conflict there are those
with a multiplier.
"""

from typing import NamedTuple

import numpy as np

from reservopt_kernels.water.limits import AT_MOST, FURTHER, LimitKind, Quantity

from ....core.fields import Floats
from ....core.result import Infeasibility
from ....core.text import figure
from ....core.units import LENGTH_M
from ....solver.budget import Budget
from ....solver.problem import Row
from ....solver.solver import Solver
from ...case import Case
from ...packing.pack import copied
from ...results.result import SYSTEM_NAME
from ...simulation.limits import SYSTEM, misses
from ..diagnosis import soft_advice, storage_limit
from .bound import Dual
from .river import River
from .scoring import evaluate
from .size import check_river
from .terms import Terms

_HARD = 100.0
"""How much worse it is to leave the storage limits than to miss a release, and again to release less than nothing."""
_END_CONDITION = 1.5
"""Missing the end condition costs a little more than missing a release, so that the two never tie."""
_WITHDRAWAL = 0.9
"""Cutting a withdrawal that must be met costs a little less, so that it is blamed before the river is."""
_FIRST_BARRIER, _PRECISION = 0.1, 1e-6
"""As a share of the penalty on a step's flow, and of the violation. These runs start cold, and need no proof."""
_MISSED = 1e-7
"""A miss below this share of a flow is the distance that a run keeps from its limits."""
_STRIDE_GROWTH = 4
"""The search for the first failing step looks this many times further each time, and bisects once it has passed it."""
_SAME_MISS = 0.999
"""Misses within this share of the largest are one shortfall, passed on downstream."""
_BINDS = 0.02
"""A limit is part of a conflict if one more hm3 of room in it would cut the miss by this many hm3."""
_NAMED_LIMITS = 3


class _Miss(NamedTuple):
    """How far one limit is broken in each step."""

    reservoir: int
    key: str
    kind: LimitKind
    volumes: Floats
    """In hm3."""
    amounts: Floats
    """In the limit's own packed unit."""
    below_zero: bool = False
    """Whether it is an outflow that would have to be negative, which no softer limit on a release can mend."""


class _Attempt(NamedTuple):
    """A finished run."""

    terms: Terms
    solver: Solver

    @property
    def schedule(self) -> Floats:
        return self.solver.values[self.terms.physics.schedule]


def _eased(river: River) -> River:
    """The river in which every withdrawal may fall short."""
    limits = copied(river.system.transfer_steps)
    limits["least"] = 0.0
    return river.changed(river.system._replace(transfer_steps=limits))


def _withdrawal(river: River, k: int) -> str:
    """What the limit on transfer k is called until `_case_key` gives it the case's name."""
    return f"withdrawal {river.rows[len(river.members) + k]}"


def _release_terms(river: River, start: Floats, penalty: Floats | float, *, all_storages: bool = False) -> Terms:
    """Every limit but those of the box. With `all_storages`, even those that the box fixes may move.

    A lake may then rise over its crest, and its ratings are as hard as nature.
    """
    eased, least = _eased(river), river.system.transfer_steps["least"]
    free = eased.movable.copy()
    free[: len(river.members)] |= all_storages
    terms = Terms(eased, start, free=free)
    terms.release_limits(penalty, _HARD * _HARD if all_storages else 1.0)
    for k in np.flatnonzero(least.any(1)).tolist():
        rows = terms.term([Row(terms.physics.moved[[k]], 1.0, least[k])], 0.0, _WITHDRAWAL * penalty * (least[k] > 0))
        terms.name(_withdrawal(river, k), river.system.transfers["reservoir"][[k]], *rows)
    return terms


def _run(terms: Terms, penalty: float, budget: Budget) -> _Attempt:
    flow = float(terms.river.flow.max())
    solver = Solver(terms, _FIRST_BARRIER * penalty * flow, flow)
    budget.run(solver, precision=_PRECISION)
    return _Attempt(terms, solver)


def least_violating(river: River, ends: Floats, start: Floats, budget: Budget) -> Floats:
    """Break the limits on outflow and power, the withdrawals and the end condition by the least volume in all.

    `ends` holds each reservoir's storage limits in the last step, without the end condition.
    """
    check_river(river, limits_only=True)
    terms, size = _release_terms(river, start, 1.0, all_storages=True), len(river.members)
    (low, high), last = (side.copy() for side in terms.river.box), np.arange(river.count) == river.count - 1
    least = np.where(last & (low[:size] > ends[:, :1]), low[:size], -np.inf)
    most = np.where(last & (high[:size] < ends[:, 1:]), high[:size], np.inf)
    terms.term([Row(terms.physics.storage, 1.0, least)], 0.0, _END_CONDITION)
    terms.term([Row(terms.physics.storage, -1.0, most)], 0.0, _END_CONDITION)
    low[:size, -1], high[:size, -1] = ends.T
    # A transfer beyond its box would make water, so it is as hard as an outflow below zero.
    terms.box_limits(low, high, np.where(np.arange(len(low)) < size, _HARD, 2 * _HARD * _HARD)[:, None])
    terms.term([Row(terms.physics.outflow)], 0.0, _HARD * _HARD)
    schedule = _run(terms, _HARD, budget).schedule
    schedule[size:] = np.clip(schedule[size:], low[size:], high[size:])
    return schedule


def _attempt(river: River, start: Floats, earlier: float, budget: Budget) -> _Attempt:
    """Break the release limits as little as can be, at `earlier` times the penalty before the last step."""
    start = _eased(river).within_limits(start[:, : river.count])
    terms = _release_terms(river, start, np.where(np.arange(river.count) < river.count - 1, earlier, 1.0))
    terms.box_limits(*terms.river.box, _HARD * earlier)
    return _run(terms, earlier, budget)


def _misses(river: River, schedule: Floats) -> list[_Miss]:
    """Each limit that the schedule breaks once it is in its box, reservoir by reservoir and then the system's."""
    rows, found = evaluate(river, _eased(river).within_limits(schedule)).rows, []
    for limit, amounts in misses(river.system, rows):
        volumes = amounts * limit.volume
        volumes[volumes <= _MISSED * river.flow[limit.reservoirs, None]] = 0.0
        for k in np.flatnonzero(volumes.any(1) & (limit.quantity != Quantity.STORAGE)).tolist():
            name = _withdrawal(river, limit.owners[k]) if limit.name == "least" else limit.kind.key
            found.append(_Miss(int(limit.reservoirs[k]), name, limit.kind, volumes[k], amounts[k]))
    return sorted(found, key=lambda miss: (miss.reservoir == SYSTEM, miss.reservoir))


def _steps_met(river: River, schedule: Floats) -> int:
    return min((int(np.flatnonzero(miss.volumes)[0]) for miss in _misses(river, schedule)), default=river.count)


def _first_failure(river: River, start: Floats, budget: Budget) -> River:
    """The shortest start of the horizon that cannot be met. It is seldom long after a known schedule first fails."""
    met, failed, stride = min(_steps_met(river, start), river.count - 1), river.count, 1
    while failed - met > 1:
        part = river.shortened(min(met + stride, (met + failed) // 2))
        reached = _steps_met(part, _attempt(part, start, 1.0, budget).schedule)
        met, failed = max(met, reached), failed if reached == part.count else part.count
        stride *= _STRIDE_GROWTH
    return river.shortened(failed)


def _worst(part: River, start: Floats, budget: Budget) -> tuple[_Attempt, _Miss | None]:
    """Meet all steps but the last: the run, and the limit that is then missed most, with that one step's miss."""
    attempt = _attempt(part, start, _HARD, budget)
    if not (missed := _misses(part, attempt.schedule)):
        return attempt, None
    volumes = np.array([miss.volumes for miss in missed])
    in_last = volumes[:, -1].max() > _MISSED * volumes.max()
    by_limit = volumes[:, -1] if in_last else volumes.max(1)
    # A shortfall that is only passed on downstream belongs to the first reservoir that has it.
    miss = missed[int(np.argmax(by_limit >= _SAME_MISS * by_limit.max()))]
    t = -1 if in_last else int(miss.volumes.argmax())
    # A lake that would have to take water back makes a negative output, which is no measure of anything.
    least = part.system.steps["min_outflow"][:, t]
    for other in missed:
        negative = other.volumes[t] > least[other.reservoir] + _MISSED * part.flow[other.reservoir]
        if other.key == "min_outflow" and negative and (miss.key == "firm_mw" or other is miss):
            return attempt, other._replace(volumes=other.volumes[t], amounts=other.amounts[t], below_zero=True)
    return attempt, miss._replace(volumes=miss.volumes[t], amounts=miss.amounts[t])


def _worth_of_room(attempt: _Attempt) -> dict[str, Floats]:
    """For each limit, by reservoir and step: the hm3 of the miss that one more hm3 of room in it would save."""
    terms, solver = attempt
    system, costs = terms.system, terms.limit_costs(solver)
    steps, size = system.steps, len(system.reservoirs)
    # A fixed storage is no variable: its multiplier is the gradient that is left on it.
    fixed = np.where(terms.free[:size], 0.0, -solver.multipliers[terms.physics.storage])
    net_low, net_outflow = costs["low"] - costs["high"] + fixed, costs["min_outflow"] - costs["max_outflow"]
    per_mw = np.where(steps["firm_volume"] > 0, steps["firm_volume"], np.inf)
    found = {"low": net_low, "high": -net_low}
    found |= {"min_outflow": net_outflow * (steps["min_outflow"] > 0), "max_outflow": -net_outflow}
    found |= {"firm_mw": costs["firm_mw"] / per_mw, "max_flow": costs["firm_mw by max_flow"] / per_mw}
    found |= {key: costs[key] / per_mw for key in ("capacity_mw", "pump.capacity_mw")}
    for limit in terms.river.limits:
        if limit.kind in FURTHER:
            found[limit.name] = np.zeros(steps.shape)
            found[limit.name][limit.reservoirs] = costs[limit.name][limit.reservoirs] / limit.volume
    found |= {key: cost for key, cost in costs.items() if key.startswith(("withdrawal", "pump.max_flow"))}
    if len(system.load):
        found["load"] = costs["load"][:1] / system.load["firm_volume"]
    return found


def _binding(case: Case, attempt: _Attempt, r: int) -> list[tuple[int, str]]:
    """The limits that hold back reservoir r's last step, as (reservoir, key): its own first, then the latest."""
    found = []
    for key, worth in _worth_of_room(attempt).items():
        for u, member in enumerate(attempt.terms.river.members[: len(worth)]):
            if key in ("low", "high") and attempt.terms.reservoirs[u]["is_junction"]:
                continue
            for t in np.flatnonzero(worth[u] > _BINDS)[-1:].tolist():
                name = storage_limit(case.profiles[member], t, low=key == "low") if key in ("low", "high") else key
                u, name = (SYSTEM, "firm_mw") if key == "load" else (u, name)
                found.append((u != r, -t, u, name))
    return [(u, _case_key(case, name)) for _, _, u, name in sorted(found)]


def _case_key(case: Case, name: str) -> str:
    kind, _, row = name.partition(" ")
    return case.transfers[int(row) - len(case.profiles)].key if kind == "withdrawal" else name


def _advice(case: Case, river: River, conflict: list[tuple[int, str]], miss: _Miss) -> str:
    """The first of the limits in a conflict that it would help to make soft."""
    for u, key in conflict:
        if miss.below_zero and key in ("min_outflow", "firm_mw"):
            continue
        if u == SYSTEM:
            return "; a top-level soft = { firm_mw = PRICE } would let that limit be missed at a price"
        if key.startswith("withdrawal."):
            return "; a shortage_cost would let that withdrawal fall short at a price"
        if advice := soft_advice(case.profiles[river.members[u]], [key], river.count - 1):
            return advice
    return ""


def _detail(case: Case, part: River, miss: _Miss) -> tuple[float, str, str]:
    """The amount of a miss, its unit, and what it is."""
    kind, quantity = miss.kind, miss.kind.quantity
    words = kind.missed or ("too much remains" if kind.side == AT_MOST else "is missing")
    if quantity.scale in ("volume", "flow"):
        return float(miss.volumes) / part.unit, case.units.volume, words
    size = LENGTH_M[case.units.length] if quantity.scale == "length" else 1.0
    return float(miss.amounts) / size, quantity.unit.format(**case.units.model_dump()), words


def _out_of_range(part: River, dual: Dual) -> bool:
    """Whether the ranges that the ratings leave the storages prove that no schedule exists."""
    return part.is_rated and not dual.curved_evaporation and part.ratings.reachable(part.ratings.means) is None


def _report(case: Case, attempt: _Attempt, miss: _Miss) -> Infeasibility:
    part, t, r, missed = attempt.terms.river, attempt.terms.river.count - 1, miss.reservoir, _case_key(case, miss.key)
    names = [*(case.profiles[member].reservoir.name for member in part.members), f"the {SYSTEM_NAME}"]
    others = [item for item in _binding(case, attempt, r) if item != (r, missed)][:_NAMED_LIMITS]
    conflict = [(r, "inflow" if missed == "min_outflow" and part.system.steps[r, t]["min_outflow"] == 0 else missed)]
    conflict += others or [(r, "tailwater" if missed == "firm_mw" else "inflow")]
    words = [key if u == r else f"{key} of {names[u]}" for u, key in conflict]
    amount, unit, what = _detail(case, part, miss)
    message = (
        f"{names[r]} cannot meet {case.time.label(t)}: {', '.join(words[:-1])} and {words[-1]} conflict; "
        f"{figure(amount)} {unit} {what} even if the whole river is run for it"
    )
    dual = Dual(part)
    if (cause := dual.curved_limit) and not _out_of_range(part, dual):
        message += f" (not proven: with {cause} the search is local)"
    return Infeasibility(
        asset=SYSTEM_NAME if r == SYSTEM else names[r],
        step=t + 1,
        date=case.time.dates[t] if case.time.dates else None,
        limits=list(dict.fromkeys(key for _, key in conflict)),
        amount=amount,
        unit=unit,
        message=message + _advice(case, part, conflict, miss),
    )


def explain(case: Case, river: River, start: Floats, budget: Budget) -> Infeasibility | None:
    """Name the first step that no schedule meets, the reservoir that misses it most, and the limits in conflict.

    None if the miss is too small to place.
    """
    part = _first_failure(river, start, budget)
    attempt, miss = _worst(part, start, budget)
    if miss is None:
        return None
    above = part if miss.reservoir == SYSTEM else part.above(miss.reservoir)
    if len(above.members) < len(part.members):
        # The reservoirs below are named only if the failure needs them.
        alone, own = _worst(above, start[np.searchsorted(river.rows, above.rows)], budget)
        attempt, miss = (attempt, miss) if own is None else (alone, own)
    return _report(case, attempt, miss)
