"""The tables of a schedule's report."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.about import ranked
from ...core.document import DATE, SHARE, Column, Table, of_csv, present
from ...core.fields import Floats
from ...core.rounding import amount, printed
from ...core.text import without_noise
from ...reports import wording
from ...reports.wording import heading, measure_name
from ..model.measures import MEASURES
from .columns import columns
from .result import ReservoirResult, WaterResult
from .totals import (
    MOST_IN_FULL,
    deepest_cut,
    measure_values,
    net_energy,
    net_outputs,
    roles,
    spills_of,
    users,
    volume_of,
    volumes,
)

NOTABLE = 1e-6
"""A shortage below this share of its demand is rounding."""
_MOST_STEPS, _FEWEST_YEARS, _YEAR_HOURS = 60, 2, 8766
"""A horizon of up to so many steps is shown step by step, and a longer one by years if it has enough."""
_FLOWS = (
    "inflow", "arrivals", "evaporation", "outflow", "spill", "demand", "shortage", "returns", "pumped_out", "pumped",
    "ordered", "natural_flow", "outflow_capacity", "spillway_flow", "taken",
)  # fmt: skip


def _sites(result: WaterResult) -> dict[str, ReservoirResult]:
    return result.reservoirs or {}


def measures(result: WaterResult) -> Table:
    """Each total, whatever the objective."""
    assert result.units
    values = {name: value for name, value in measure_values(result).items() if name in MEASURES}
    units = [printed(MEASURES[name].read_in(result.units).unit) for name in values]
    own = [Column("Measure", [heading(measure_name(name)) for name in values]), Column("Value", list(values.values()))]
    own += [
        Column("Unit", units),
        Column("Better", ["lower" if MEASURES[n].sense == "min" else "higher" for n in values]),
    ]
    notes = ["Penalties are left out."] * bool(result.penalty)
    wanted = sum(volume_of(result, user.shortage) for *_, user in users(result))
    is_free = result.about is not None and any(site.free_withdrawals for site in result.about.sites)
    if is_free and (idle := without_noise(values.get("shortage", wanted) - wanted, values.get("shortage", 0.0))):
        size = amount(idle, result.units.volume)
        notes.append(f"The shortage includes {size} of unused capacity, in withdrawals whose shortage costs nothing.")
    return Table("Over the whole period", own, " ".join(notes), by_row=True)


def goals(result: WaterResult) -> Table:
    """Each goal beside any bound, and beside the standard policy."""
    assert result.units
    items, policy = result.goals, None if result.method == "standard-policy" else result.standard_policy
    own = [
        Column("Goal", [heading(wording.goal_name(goal, result.units)) for goal in items]),
        Column("Role", roles(items)),
        Column("Value", [goal.value for goal in items]),
        Column("Proven bound", [goal.bound for goal in items]),
        Column("Standard policy", policy.goals if policy else []),
        Column("Unit", [printed(goal.unit) for goal in items]),
    ]
    note = "Ranked goals are met in their order, each as well as the earlier ones allow."
    return Table("Goals", present(own), note * bool(ranked(items)), by_row=True)


def sites(result: WaterResult) -> Table:
    """A row for each reservoir and junction."""
    assert result.units and result.time
    items, units, spilt = list(_sites(result).values()), result.units, spills_of(result)

    def stored(pick: Any) -> list[float | None]:
        return [
            without_noise(float(pick(i.storage)), i.max_storage.max()) if not i.is_junction else None for i in items
        ]

    own = [
        Column("Site", list(_sites(result))),
        Column(
            "Mean outflow", [float(np.average(item.outflow, weights=result.time.hours)) for item in items], units.flow
        ),
        Column("Peak outflow", [float(item.outflow.max()) for item in items], units.flow),
        Column(
            "Peak with no dam",
            [None if i.natural_flow is None else float(i.natural_flow.max()) for i in items],
            units.flow,
        ),
        Column("Lowest storage", stored(np.min), units.volume),
        Column("Highest storage", stored(np.max), units.volume),
        Column("End storage", stored(lambda storage: storage[-1]), units.volume),
        Column("Energy", [None if item.energy_gwh is None else net_energy(result, item) for item in items], "GWh"),
        Column("Spill", [spilt.get(name) for name in _sites(result)], units.volume),
    ]
    return Table("By site", present(own), keeps_small=True)


def demands(result: WaterResult) -> Table:
    """A row for each demand and withdrawal."""
    assert result.units
    found = list(users(result))
    asked, short = ([volume_of(result, getattr(own, key)) for *_, own in found] for key in ("demand", "shortage"))

    own = [
        Column("Site", [site for site, *_ in found]),
        Column("User", [name for _, name, _ in found]),
        Column("Demand", asked, result.units.volume),
        Column("Shortage", [without_noise(*pair) for pair in zip(short, asked)], result.units.volume),
        Column("Reliability", [own.reliability for *_, own in found], SHARE),
        Column("Deepest cut", [deepest_cut(own) for *_, own in found], SHARE),
    ]
    return Table("Demands for water", own, keeps_small=True)


def _whole_river(result: WaterResult) -> dict[str, Floats | None]:
    """By step: volumes, and the energy in GWh."""
    assert result.time
    items, spilling = _sites(result), spills_of(result)

    def added(series: list[Floats]) -> Floats | None:
        return np.sum(series, axis=0) if series else None

    return {
        "Inflow": added([volumes(result, item.inflow) for item in items.values()]),
        "Shortage": added([volumes(result, own.shortage) for *_, own in users(result)]),
        "Spill": added([volumes(result, items[name].spill) for name in spilling]),
        "Energy": added([mw * result.time.hours / 1000 for mw in net_outputs(result).values()]),
    }


def _quiet(values: Floats, scale: float) -> list[float]:
    return [without_noise(value, scale) for value in values.tolist()]


def _by_year(result: WaterResult) -> Table:
    assert result.time and result.units
    time, unit = result.time, result.units.volume
    if time.edges is None:
        length = max(round(_YEAR_HOURS / time.hours.mean()), 1)
        firsts = np.arange(0, time.steps, length)
        names = [f"{first + 1} to {min(first + length, time.steps)}" for first in firsts.tolist()]
    else:
        years, firsts = np.unique(time.edges[:-1].astype("datetime64[Y]"), return_index=True)
        names = np.datetime_as_string(years).tolist()
    sums = {key: np.add.reduceat(v, firsts) for key, v in _whole_river(result).items() if v is not None}
    own = [Column("Steps" if time.edges is None else "Year", names)]
    for key, values in sums.items():
        is_energy = key == "Energy"
        own.append(
            Column(
                key, _quiet(values, np.abs(values if is_energy else sums["Inflow"]).max()), "GWh" if is_energy else unit
            )
        )
    if any(item.stores for item in _sites(result).values()):
        stores = [item.storage for item in _sites(result).values()]
        own.append(
            Column("Storage at its end", np.sum(stores, axis=0)[np.append(firsts[1:], time.steps)].tolist(), unit)
        )
    return Table("Year by year", own, "Totals over all sites." * (len(_sites(result)) > 1))


def _by_step(result: WaterResult) -> Table:
    """The orders: what each site lets go, and what that leaves in store."""
    assert result.time and result.units
    time, units, items = result.time, result.units, _sites(result)
    own = [Column("Date", time.dates, DATE) if time.dates else Column("Step", list(range(1, time.steps + 1)))]
    for name, item in items.items():
        series: dict[str, tuple[Any, str]] = {"flow" if item.is_junction else "release": (item.outflow, units.flow)}
        series["end storage"] = item.storage[1:] if item.stores else None, units.volume
        if len(items) == 1:
            series = {"inflow": (item.inflow, units.flow), **series, "output": (item.power_mw, "MW")}
            series |= {
                "end level": (item.level if item.stores else None, units.length),
                "shortage": (item.shortage, units.flow),
            }
        for title, (values, unit) in series.items():
            if values is not None:
                scale = np.abs(item.outflow if unit == units.flow else values).max()
                own.append(
                    Column(
                        heading(title) if len(items) == 1 else f"{name}: {title}",
                        _quiet(values[-time.steps :], scale),
                        unit,
                    )
                )
    return Table("Step by step", own)


def in_time(result: WaterResult) -> list[Table]:
    """As much of the schedule as a page can hold."""
    assert result.time
    if result.time.steps <= _MOST_STEPS and len(_sites(result)) <= MOST_IN_FULL:
        return [_by_step(result)]
    is_long = result.time.hours.sum() >= _FEWEST_YEARS * _YEAR_HOURS
    return [_by_year(result)] * bool(is_long)


def every_step(result: WaterResult, found: Mapping[str, list[Any]] | None = None) -> Table:
    """The columns of schedule.csv, or those that were `found` beside generators, with their units."""
    assert result.units
    units, worth = result.units, result.unit or "objective"
    known = dict.fromkeys(_FLOWS, units.flow) | {"storage": units.volume, "level": units.length}
    known |= dict.fromkeys(("power_mw", "pump_mw", "output_mw", "demand_mw", "loss_mw", "system"), "MW")
    known |= {"marginal_value": f"{worth} per {units.volume}", "system.marginal_cost": f"{worth} per MW"}
    note = f"A row for each site and each of the {wording.steps(result.time)}. Storage and level are at the step's end."
    return Table(
        "Schedule", of_csv(found or columns(result), known | {"marginal_price": "per MWh"}), note, is_data=True
    )
