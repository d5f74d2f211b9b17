"""`firm_yield`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from reservopt_kernels.compiler.timing import clock

from ...casefile import CaseSource, as_case
from ...core.fields import Share
from ...core.model import Model
from ...core.outcome import Outcome
from ...core.units import VOLUME_HM3
from ...errors import InputError, located
from ...water.case import Case
from ...water.methods.river.bound import Dual
from ...water.methods.river.river import split
from ...water.model.measures import NEED_A_PLANT
from ...water.simulation.tracing import Trace
from ...water.simulation.violations import hard_excesses
from ..credit import foresight
from . import trials
from .records import CriticalPeriod, PowerPoint, StoragePoint
from .result import Yield

_EXACT, _PRECISION, _CURVE_PRECISION = 1e-9, 1e-6, 1e-4
"""Of a bisection: where a trial is exact, where it is a search, and for the points of a curve."""
_MARGINS = (0.0, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
"""The answer is lowered by the first of these shares at which a schedule is found that simulates as feasible."""
_BEYOND = 1e-4
"""This share more than the answer is asked for, to learn where that first fails."""
_FULL = 1e-4
"""A lake within this share of its range of its fullest is full."""
_CAPACITIES = (0.0, 0.125, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0)
"""The storage-yield curve has these multiples of the lake's active storage."""
_POWER_POINTS = 8


class _Request(Model):
    reliability: Annotated[Share, Field(gt=0)] | None


def _solved(case: Case) -> tuple[Outcome, Trace | None]:
    """The exact method's outcome, and its simulation if that is feasible."""
    outcome, rows = foresight(case)
    return outcome, None if any(item.broken.any() for item in hard_excesses(case, rows)) else rows


def _period(case: Case, rows: Trace, last: int, asset: str | None = None, **facts: Any) -> CriticalPeriod:
    """From when the lakes that feed `asset` were last at their fullest, to step `last`, which is counted from 1."""
    system, feeding = case.system, np.array([asset not in case.station_order] * len(case.profiles))
    for r in reversed(range(len(feeding))):
        below = system.reservoirs[r]["downstream"]
        feeding[r] |= case.station_order[r] == asset or (below >= 0 and feeding[below])
    limits = system.steps["max_storage"][feeding, :last]
    room = (limits - np.column_stack([system.reservoirs["initial"], rows.storage])[feeding, 1 : last + 1]).sum(0)
    room = np.append((limits[:, 0] - system.reservoirs["initial"][feeding]).sum(), room[:-1])
    first, dates = int(np.flatnonzero(room <= max(room.min(), 0.0) + _FULL * np.ptp(room))[-1]), case.time.dates
    when: dict[str, Any] = {"start": dates[first], "end": dates[last - 1]} if dates else {}
    return CriticalPeriod(first_step=first + 1, last_step=last, steps=last - first, asset=asset, **when, **facts)


def _firm(trial: Callable[[float], Case], guess: float, most: float) -> dict[str, Any]:
    """The `answer` that can be met in every step, with the other fields of a Yield."""
    if not trials.can_be_met(empty := trial(0.0)) and (found := _solved(empty))[1] is None:
        return {"answer": None, "infeasibility": found[0].infeasibility}
    precision = _EXACT if trials.is_one_plain_lake(empty) else _PRECISION
    top = trials.largest(lambda size: trials.can_be_met(trial(size)), 0.0, guess, most, precision)
    for answer in [top * (1 - margin) for margin in _MARGINS] + [0.0]:
        if (rows := _solved(case := trial(answer))[1]) is not None:
            break
    else:
        return {"answer": None}
    notes, period = [], None
    if top == most:
        notes.append("The outlets or the generators limit it, and not the water.")
    elif (reason := _solved(trial(min(top * (1 + _BEYOND), most) or _BEYOND * guess))[0].infeasibility) and reason.step:
        period = _period(case, rows, reason.step, reason.asset, limits=reason.limits)
    if not trials.is_one_plain_lake(case) and any(Dual(river).curved_limit for river in split(case)):
        notes.append(
            "This much is met by a simulated schedule. The search is local, so a little more is not ruled out."
        )
    return {"answer": answer, "critical_period": period, "notes": notes, "rows": rows}


def _most_in_share(policy: Callable[[float], trials.PolicyRun], share: float, steps: int, guess: float) -> float:
    """The most that the standard policy meets in a share of the steps."""
    allowed = math.floor((1 - share) * steps + 1e-9)
    answer = trials.largest(lambda size: np.count_nonzero(policy(size).missed) <= allowed, 0.0, guess, np.inf, _EXACT)
    if answer > guess / _EXACT:
        raise InputError(f"reliability: {share:g} is met by the steps that have no demand alone; give a higher one")
    return answer if answer > _PRECISION * guess else 0.0


def _reliable(
    case: Case, policy: Callable[[float], trials.PolicyRun], share: float, guess: float, firm: float
) -> dict[str, Any]:
    """`_firm` for a share of the steps. `firm` is its own answer, which a reader will expect this to exceed."""
    answer = _most_in_share(policy, share, case.time.steps, guess)
    run = policy(answer or _EXACT * guess)
    beyond = run.missed if run.missed.any() else policy((answer or _EXACT * guess) * (1 + _BEYOND)).missed
    broken, notes = sorted({item.key for item in hard_excesses(run.case, run.rows) if item.broken.any()}), []
    if broken:
        notes.append(f"The standard policy does not look ahead, and at this yield it also breaks {', '.join(broken)}.")
    if answer < firm * (1 - _BEYOND):
        notes.append(
            f"This is only {answer / firm:.0%} of what the best schedule meets in every step. Under the "
            "standard policy each lake looks after itself alone, so leave out the reliability for this river."
        )
    return {
        "answer": answer,
        "critical_period": _period(run.case, run.rows, int(beyond.argmax()) + 1) if beyond.any() else None,
        "rows": run.rows,
        "steps_short": np.count_nonzero(run.missed) if answer else 0,
        "broken_limits": broken,
        "notes": notes,
    }


def _most_scale(case: Case) -> float:
    """Beyond this a demand is more than its outlet can pass."""
    shares = [(p.max_outflow[p.demand > 0] / p.demand[p.demand > 0]).min(initial=np.inf) for p in case.profiles]
    return float(min(shares))


def _resized(case: Case, times: float) -> Case:
    """The only lake with its storages above the lower limit multiplied."""
    profile, (lake,) = case.profiles[0], case.reservoirs
    low, fields = profile.min_storage, dict.fromkeys(("initial_level", "max_level", "final_level", "min_final_level"))
    sizes: dict[str, Any] = {"initial_storage": low[0] + times * (profile.initial - low[0])}
    sizes["max_storage"] = low + times * (profile.max_storage - low)
    if np.isfinite(end := profile.soft.get("min_final_storage", profile.min_final)):
        sizes["final_storage" if np.isfinite(profile.max_final) else "min_final_storage"] = low[-1] + times * (
            end - low[-1]
        )
    return case.replace(reservoirs=[lake.replace(**fields | sizes)])


def _scale_of(case: Case, share: float | None, guess: float) -> float | None:
    if share is not None:
        return _most_in_share(partial(trials.supplying, case), share, case.time.steps, guess)
    if not trials.can_be_met(empty := trials.meeting_demands(case, 0.0)):
        return None
    precision = _PRECISION if trials.is_one_plain_lake(empty) else _CURVE_PRECISION
    return trials.largest(
        lambda size: trials.can_be_met(trials.meeting_demands(case, size)), 0.0, guess, _most_scale(case), precision
    )


def _storage_curve(case: Case, share: float | None, scale: float, demand: float) -> list[StoragePoint]:
    points, profile = [], case.profiles[0]
    for times in _CAPACITIES if (profile.max_storage > profile.min_storage).any() else (1.0,):
        try:
            resized = _resized(case, times)
        except InputError:
            break  # Its level or area curve does not reach that far.
        if (own := scale if times == 1 else _scale_of(resized, share, scale or 1.0)) is not None:
            capacity = resized.profiles[0].max_storage.max()
            points.append(StoragePoint(capacity=capacity, scale=own, yield_flow=own * demand))
    return points


def _water(case: Case, share: float | None) -> dict[str, Any]:
    if not (demand := float(trials.total_demand(case).mean())):
        raise InputError("has no demand to scale; give a reservoir a demand or a withdrawal, or a hydropower objective")
    found = _firm(partial(trials.meeting_demands, case), 1.0, _most_scale(case))
    if share is not None and found["answer"] is not None:
        found = _reliable(case, partial(trials.supplying, case), share, 1.0, found["answer"])
    if (scale := found.pop("answer")) is None:
        return found
    curve = _storage_curve(case, share, scale, demand) if len(case.sites) == 1 else None
    return found | {"scale": scale, "yield_flow": scale * demand, "curve": curve}


def _energy_curve(case: Case, firm_mw: float) -> list[PowerPoint]:
    """The best energy at firm outputs from what the best schedule has anyway, up to the most."""
    case = trials.hard_limits(case, case.sites, objective="energy", firm_mw=None)

    def best(firm: float) -> tuple[float, float] | None:
        rows = _solved(trial := trials.making(case, firm) if firm else case)[1]
        output = None if rows is None else rows.system_output(trial.system)
        return None if output is None else (float(output.min()), float(output @ case.time.hours) / 1000)

    free = best(0.0)
    anyway = max(free[0], 0.0) if free else 0.0
    firms = np.linspace(anyway, firm_mw, _POWER_POINTS).tolist() if anyway < firm_mw * (1 - _BEYOND) else [firm_mw]
    found = {0.0: free} | {firm: best(firm) for firm in firms if firm}
    firms, energy = [firm for firm, point in found.items() if point], [point[1] for point in found.values() if point]
    # A schedule that keeps a higher firm output keeps a lower one too, so a poor local optimum gives way to it.
    energy = np.maximum.accumulate(energy[::-1])[::-1].tolist()
    costs = [None, *(-np.diff(energy) / np.diff(firms) + 0.0).tolist()]
    return [PowerPoint(firm_mw=f, energy_gwh=e, gwh_per_mw=cost) for f, e, cost in zip(firms, energy, costs)]


def _power(case: Case, share: float | None) -> dict[str, Any]:
    capacity = (case.system.reservoirs["plant_factor"][:, None] * case.system.steps["installed"]).sum(0)
    bare = trials.keeping_water(case, case.sites, firm_mw=None)
    found = _firm(partial(trials.making, bare), capacity.max(), capacity.min())
    if (firm_mw := found["answer"]) is None:
        return found
    if share is None:
        return found | {"firm_mw": firm_mw, "curve": _energy_curve(case, firm_mw)}
    found = _reliable(case, partial(trials.generating, case), share, capacity.max(), firm_mw)
    return found | {"firm_mw": found["answer"]}


def _without_goals(case: Case) -> Case:
    """A yield takes the place of the objective, and so of what is ranked or priced."""
    for goal in case.goals:
        if goal.hard_limit is not None:
            raise InputError(
                f"a yield cannot keep the goal {goal.label}; state it as a reservoir's limit, or remove it"
            )
    objective = case.objective
    if objective is None:
        has_demand = "supply" in case.total_measures
        if not (has_demand or "energy" in case.total_measures):
            raise InputError("has no demand to scale and no plant; give a reservoir a demand, a withdrawal or a plant")
        objective = "supply" if has_demand and case.objective_name not in NEED_A_PLANT else "energy"
    return case.replace(goals=(), objective=objective) if case.goals or objective != case.objective else case


def firm_yield(case: CaseSource, reliability: float | None = None) -> Yield:
    """Find the most that a river can supply without fail: a multiple of its demands, or for hydropower its firm power.

    Parameters
    ----------
    case : Case, str or path
        A reservoir case, its file, or a built-in name.
    reliability : float, optional
        A share of the steps, such as 0.95. The answer is then what the standard policy meets in that many. By default
        it is what the best schedule meets in all of them, within the case's other hard limits and its end condition.

    Returns
    -------
    Yield
        With `scale` or `firm_mw`, the critical period and a curve. Check its `feasible`.

    Examples
    --------
    >>> import reservopt as ro
    >>> lake = ro.Reservoir(name="lake", initial_storage=30, max_storage=30, inflow=[50, 0, 0, 50], demand=10)
    >>> time, units = ro.Time(steps=4, step="day"), ro.Units(flow="hm3/step")
    >>> found = ro.firm_yield(ro.Case(objective="supply", time=time, units=units, reservoirs=[lake]))
    >>> round(found.scale, 6), found.critical_period.first_step, found.critical_period.last_step
    (1.5, 2, 3)
    """
    loaded, share, started = as_case(case), _Request(reliability=reliability).reliability, clock()
    if not isinstance(loaded, Case):
        raise InputError(f"{loaded.name}: is a dispatch of generators; a yield is for a reservoir case")
    with located(loaded.name), np.errstate(all="ignore"):
        loaded = _without_goals(loaded)
        trials.check_size(loaded, for_power=(for_power := loaded.objective in NEED_A_PLANT))
        found = _power(loaded, share) if for_power else _water(loaded, share)
    found.pop("answer", None)
    if (rows := found.pop("rows", None)) is not None:
        total = np.append(loaded.system.reservoirs["initial"].sum(), rows.storage.sum(0))
        found["storage"] = total / VOLUME_HM3[loaded.units.volume]
    return Yield(
        case=loaded.name,
        feasible=rows is not None,
        reliability=share,
        time=loaded.time,
        units=loaded.units,
        about=loaded.about,
        warnings=list(loaded.warnings),
        assumed_units=loaded.assumed_units,
        seconds=clock() - started,
        **found,
    )
