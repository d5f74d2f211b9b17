"""The limits that a traced schedule breaks or misses, judged in the case's own units."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.water.limits import FURTHER, HARD, KINDS, LOAD, STEPS, TRANSFERS, LimitKind, Quantity

from ...core.fields import Floats
from ...core.objectives import passes, passes_anywhere
from ...core.quick import some
from ...core.result import Violation
from ...core.text import counted, figure
from ...core.units import VOLUME_HM3
from ..case import Case
from ..model.goal_checks import goal_limit
from ..model.measures import MEASURES
from ..model.soft import SOFT
from ..packing.scales import to_case
from ..results.result import SYSTEM_NAME
from .limits import passed, values_of
from .measures import goal_values
from .tracing import Trace

_STEMS = {"min_storage": "min", "max_storage": "max", "min_final_storage": "final"}
"""The limits that a case may give as levels, with their stems in `Profile.key`."""
_PLAIN = {(kind.quantity, kind.side): kind for kind in HARD if kind.plain}


class Excess(NamedTuple):
    """How far one limit is passed in each step."""

    asset: str
    key: str
    unit: str
    amounts: Floats
    """A shorter array holds the last steps."""
    limit: Any

    @property
    def broken(self) -> Any:
        return passes(self.amounts, self.limit)

    @property
    def is_broken(self) -> bool:
        """Whether it is `broken` in any step."""
        return passes_anywhere(self.amounts, self.limit)


def _in_case_units(case: Case, rows: Trace, kind: LimitKind, owner: int, r: int) -> tuple[str, Floats]:
    """The unit and the values of a limit's quantity, for reservoir r or for a transfer of that reservoir."""
    values, quantity = values_of(case.system, rows, kind, owner), kind.quantity
    values = to_case(values, quantity, case.units, case.system.steps["to_flow"][r])
    return quantity.unit.format_map(vars(case.units)), values


def _excess(case: Case, rows: Trace, kind: LimitKind, r: int, limit: Any) -> Excess:
    """Reservoir r against a limit as the case gives it."""
    profile, (unit, values) = case.profiles[r], _in_case_units(case, rows, kind, r, r)
    if kind.rated:
        path = np.append(profile.initial, rows.storage[r] / VOLUME_HM3[case.units.volume])
        values, limit = (
            rows.outflow[r] / case.flow_hm3,
            profile.rated_outflows((path[:-1] + path[1:]) / 2)[kind.side > 0],
        )
    amounts = kind.side * (values + limit if kind.negated else values - limit)
    if kind.zero_is_none:
        amounts = np.where(limit > 0, amounts, 0.0)
    key = profile.key(_STEMS[kind.key]) if kind.key in _STEMS else kind.key
    return Excess(profile.reservoir.name, key, unit, amounts, limit)


def _reservoir_excesses(case: Case, rows: Trace, r: int, kinds: list[LimitKind]) -> Iterator[Excess]:
    profile = case.profiles[r]
    yield from (_excess(case, rows, kind, r, getattr(profile, kind.key)) for kind in kinds if kind.plain)
    # Packing folds the end condition into the last step's storage limits.
    if kinds[0].quantity is Quantity.STORAGE and profile.min_final > -np.inf:
        unit, last = _in_case_units(case, rows, kinds[0], r, r)
        miss = np.maximum(profile.min_final - last[-1:], last[-1:] - profile.max_final)
        yield Excess(profile.reservoir.name, profile.key("final"), unit, miss, profile.min_final)
    yield from (_excess(case, rows, kind, r, profile.further[kind.key]) for kind in kinds if not kind.plain)


def _transfer_excess(case: Case, rows: Trace, kind: LimitKind, k: int) -> Excess:
    item, (unit, values) = case.transfers[k], _in_case_units(case, rows, kind, k, case.system.transfers["reservoir"][k])
    key, limit = item.key, item.most
    if kind.key == "least":
        limit = np.where(case.system.transfer_steps["least"][k] > 0, limit, 0.0)
    elif kind.quantity is Quantity.PUMP_POWER and item.capacity_mw is not None:
        key, limit = kind.key, item.capacity_mw
    return Excess(item.reservoir, key, unit, kind.side * (values - limit), limit)


def _system_excess(case: Case, rows: Trace) -> Excess:
    assert case.system_firm is not None
    return Excess(SYSTEM_NAME, "firm_mw", "MW", case.system_firm - rows.system_output(case.system), case.system_firm)


def _goal_excesses(case: Case, rows: Trace) -> Iterator[Excess]:
    """Each goal with a hard limit. A peak passes it in a step, and any other measure when the horizon ends."""
    for goal, value in zip(case.goals, goal_values(case, rows)):
        if (limit := goal.hard_limit) is not None:
            values, r = np.array([value]), case.station_order.index(goal.of) if goal.of else slice(None)
            if goal.measure == "peak_outflow":
                values = rows.outflow[r] / case.flow_hm3
            elif goal.measure == "peak_storage":
                values = rows.storage[r] / VOLUME_HM3[case.units.volume]
            elif goal.measure == "firm_output":
                values = np.atleast_2d(rows.net_outputs(case.system)[r]).sum(0)
            unit = goal.unit_in(case.units)
            yield Excess(goal.of or SYSTEM_NAME, goal.measure, unit, goal.sign * (values - limit), limit)


def mark_further_limits(case: Case, marks: Any) -> None:
    """Mark, by kind and owner, every hard limit that the case states beyond the plain ones."""
    for k, kind in enumerate(KINDS):
        if kind in FURTHER:
            marks[k, : len(case.profiles)] = [kind.key in profile.further for profile in case.profiles]
        elif kind.records == TRANSFERS:
            is_power = kind.quantity is Quantity.PUMP_POWER
            marks[k, : len(case.transfers)] = [item.is_pump or not is_power for item in case.transfers]
        elif kind.records == LOAD:
            marks[k, 0] = case.system_firm is not None and not case.soft


def hard_excesses(case: Case, rows: Trace, marks: Any = None) -> Iterator[Excess]:
    """Each hard limit that a traced schedule may have `broken`, reservoir by reservoir.

    Only the limits that are marked, by kind and owner, are judged in the case's units. By default a kernel marks those
    that are passed at all. It reads the same packed thresholds as the searches, so a result's audit brings its own.
    """
    marks = passed(case.system, rows) if marks is None else marks
    if case.goals:
        yield from _goal_excesses(case, rows)
    if not some(marks):
        return
    owners, places = marks.T.nonzero()
    found = [(owner, KINDS[k]) for owner, k in zip(owners.tolist(), places.tolist())]
    by_reservoir: dict[int, list[LimitKind]] = {}
    for r, kind in found:
        if kind.records == STEPS:
            by_reservoir.setdefault(r, []).append(kind)
    for r, kinds in by_reservoir.items():
        yield from _reservoir_excesses(case, rows, r, kinds)
    yield from (_transfer_excess(case, rows, kind, k) for k, kind in found if kind.records == TRANSFERS)
    yield from (_system_excess(case, rows) for _, kind in found if kind.records == LOAD)


def first_breach(case: Case, rows: Trace, by_step: Any = None) -> str | None:
    """The number of a schedule's violations and the first of them, in words. Their steps are marked in `by_step`."""
    broken = [
        (item, steps + case.time.steps - len(item.amounts), item.amounts[steps[0]])
        for item in hard_excesses(case, rows)
        if len(steps := np.flatnonzero(item.broken))
    ]
    if not broken:
        return None
    for _, steps, _ in broken if by_step is not None else ():
        by_step[steps] = True
    first, steps, amount = min(broken, key=lambda found: found[1][0])
    return (
        f"{counted(sum(len(found[1]) for found in broken), 'violation')}, first of {first.key} at {first.asset!r} "
        f"in step {steps[0] + 1}, by {figure(amount, 4)} {first.unit}"
    )


def _shortfall(case: Case, rows: Trace, r: int, key: str, quantity: Quantity, side: float, limit: Any) -> Excess:
    """Reservoir r against a limit that has a price. One number is a limit on the last step."""
    unit, values = _in_case_units(case, rows, _PLAIN[quantity, side], r, r)
    values = values[-np.size(limit) :]
    amounts = side * ((values if quantity == Quantity.STORAGE else np.maximum(values, 0.0)) - limit)
    return Excess(case.station_order[r], key, unit, amounts, limit)


def soft_excesses(case: Case, rows: Trace) -> Iterator[Excess]:
    """Each limit that may be missed at a price."""
    for r, profile in enumerate(case.profiles):
        for key, limit in profile.soft.items():
            name = profile.key(_STEMS[key]) if key in _STEMS else key
            yield _shortfall(case, rows, r, name, SOFT[key].quantity, SOFT[key].side, limit)
    for goal in case.goals:
        if goal.price is not None and (kind := MEASURES[goal.measure].limit):
            quantity, side = Quantity.OUTFLOW if kind == "flow" else Quantity.STORAGE, goal.measure.endswith("above")
            r, limit = case.station_order.index(goal.of), goal_limit(case, goal)
            yield _shortfall(case, rows, r, goal.measure, quantity, 1.0 if side else -1.0, limit)
    if case.soft:
        yield _system_excess(case, rows)


def violations(case: Case, excesses: Iterable[Excess]) -> list[Violation]:
    """The excesses that pass the tolerance, by step."""
    found = [
        (case.time.steps - len(item.amounts) + t, item.asset, item.key, float(item.amounts[t]), item.unit)
        for item in excesses
        if item.is_broken
        for t in item.broken.nonzero()[0].tolist()
    ]
    dates = case.time.dates if found else None
    return [
        Violation(asset=name, step=t + 1, date=dates[t] if dates else None, limit=limit, amount=amount, unit=unit)
        for t, name, limit, amount, unit in sorted(found, key=lambda item: item[0])
    ]
