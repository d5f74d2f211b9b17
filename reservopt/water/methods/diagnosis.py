"""Why one reservoir has no feasible schedule."""

import math
from collections.abc import Sequence

from reservopt_kernels.water.corridor import step_needs

from ...core.result import Infeasibility
from ...core.text import figure
from ...core.units import VOLUME_HM3
from ..case import Case
from ..model.profile import Profile
from ..model.soft import SOFT


def storage_limit(profile: Profile, t: int, *, low: bool) -> str:
    """The key of the lower or upper storage limit that holds at the end of step t."""
    last = t == len(profile.inflow) - 1
    if last and low and profile.min_final >= profile.min_storage[t]:
        return profile.key("final")
    if last and not low and profile.max_final <= profile.max_storage[t]:
        return profile.key("final")
    return profile.key("min" if low else "max")


def _drain(profile: Profile, t: int) -> str:
    """What took the water, when step t itself need release none."""
    if profile.firm_mw[:t].any():
        return "firm_mw"
    drains = (
        key for key in ("min_outflow", "evaporation", "evaporation_mm") if getattr(profile, key)[: t + 1].max() > 0
    )
    return next(drains, "inflow")


def soft_advice(profile: Profile, keys: Sequence[str], t: int) -> str:
    """For the end of a message: the first of a reservoir's limits in a conflict at step t that could be soft."""
    for key in keys:
        # Without a minimum outflow the key stands for an outflow of zero, which is never soft.
        if key == "min_outflow" and not profile.min_outflow[: t + 1].any():
            continue
        if (key := key.replace("min_final_level", "min_final_storage")) in SOFT:
            return f"; soft = {{ {key} = PRICE }} in {profile.reservoir.name} would let that limit be missed at a price"
    return ""


def diagnose(case: Case, r: int, t: int, emptiest: float, fullest: float) -> Infeasibility:
    """Explain step t of reservoir r, which has no arrivals and fails from every storage that it can start with."""
    system, profile = case.system, case.profiles[r]
    step, name = system.steps[r, t], profile.reservoir.name
    most_water, for_firm, best_power = step_needs(*system[:3], r, t, fullest)
    least_water = step_needs(*system[:3], r, t, emptiest)[0]
    firm_in_reach = math.isfinite(for_firm) and for_firm <= min(step["max_flow"], step["max_outflow"])
    need = max(step["min_outflow"], for_firm if firm_in_reach else 0.0)
    missing = step["min_storage"] + need - most_water
    surplus = least_water - step["max_outflow"] - step["max_storage"]
    unit, scale = case.units.volume, VOLUME_HM3[case.units.volume]
    noise = 10 * system.reservoirs[r]["rounding"] if step["firm"] else 0.0
    if missing > noise:
        taker = "firm_mw" if need > step["min_outflow"] else "min_outflow" if need > 0 else _drain(profile, t)
        limits, amount = [taker, storage_limit(profile, t, low=True)], missing / scale
        detail = f"{figure(amount)} {unit} is missing even if all the water that can be is saved for it"
    elif surplus > noise or not step["firm"]:
        limits, amount = ["max_outflow", storage_limit(profile, t, low=False)], max(surplus, 0.0) / scale
        detail = f"{figure(amount)} {unit} too much remains even if all the room that can be is made for it"
    else:
        cap = "max_flow" if step["max_flow"] <= step["max_outflow"] else "max_outflow"
        other = cap if for_firm >= step[cap] else "tailwater"
        limits = ["firm_mw", other if math.isfinite(for_firm) else storage_limit(profile, t, low=True)]
        amount, unit = max(step["firm"] - best_power, 0.0), "MW"
        detail = f"{figure(amount)} MW is missing even at the highest level within reach"
    return Infeasibility(
        asset=name,
        step=t + 1,
        date=case.time.dates[t] if case.time.dates else None,
        limits=limits,
        amount=amount,
        unit=unit,
        message=f"{name} cannot meet {case.time.label(t)}: {' and '.join(limits)} conflict; {detail}"
        + soft_advice(profile, limits, t),
    )
