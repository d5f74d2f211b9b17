"""Today's orders: the rule is run for one step, as in any simulation of it."""

import datetime
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from reservopt_kernels.rules.operate import operate

from ..core.fields import Floats, as_number
from ..core.model import Model
from ..core.text import figure, plain, table
from ..core.time import Time
from ..core.units import VOLUME_HM3, Units
from ..errors import InputError, located, suggestion
from ..water.case import Case
from ..water.profile import Profile
from .horizons import laid_over
from .policy import Operator, new_lakes
from .seasons import season_names
from .tables import Fit, ReleaseTable

_BEYOND_LIMITS = 0.1
"""A storage that lies further outside the lake's limits than this share of its size is taken for a mistake."""


class Advice(Model):
    """What `Rule.advise` returns. The attributes are the keys of its JSON.

    Attributes
    ----------
    ordered : dict
        By reservoir, the release, in the case's flow unit. The lake must release more if it would else overflow, and
        less if it would else fall below its lower limit.
    zone : dict
        By reservoir, its zone, counted from 1 at the top. None under "sdp", and for a lake whose storage is fixed.
    water_value : dict
        By reservoir, how much one more unit of volume in store is expected to improve the objective, or None.
    demand : dict
        By reservoir, its demand in this step, or None.
    taken : dict
        By reservoir and withdrawal, the flow to take.
    pumped : dict
        By reservoir with a pump, the flow to lift.
    date, season : str
        When the step begins, and the rule's season for it.
    case, knows, unit : str
        The case that the rule was fitted to, the inflow that it knows, and the unit of the objective.
    units : Units
        The case's units.
    notes : list of str
        What was assumed, or left out.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.fit_rule("century-synthetic").advise("2026-12", storage=312, inflow=20).ordered["lake"] < 20
    True
    """

    SHOWN = ("summary", "to_json")

    case: str
    date: str
    season: str
    knows: str
    ordered: dict[str, float]
    zone: dict[str, int | None]
    water_value: dict[str, float | None]
    demand: dict[str, float | None]
    taken: dict[str, dict[str, float]]
    pumped: dict[str, float]
    unit: str
    units: Units
    notes: list[str]

    def _facts(self, name: str) -> Iterator[tuple[str, str]]:
        flow, demand, value = self.units.flow, self.demand[name], self.water_value[name]
        share = f", {self.ordered[name] / demand:.0%} of the demand" if demand else ""
        if value is None and not self.ordered[name]:
            yield "release", "what flows in"
        else:
            yield "release", f"{figure(self.ordered[name], 4)} {flow}{share}"
        if self.zone[name] is not None:
            yield "zone", str(self.zone[name])
        yield from ((f"to {user}", f"{figure(taken, 4)} {flow}") for user, taken in self.taken.get(name, {}).items())
        if name in self.pumped:
            yield "pump", f"{figure(self.pumped[name], 4)} {flow}"
        if value is not None:
            yield "value of water", f"{figure(value, 3)} {self.unit or 'of the objective'} per {self.units.volume}"

    def summary(self) -> str:
        """The lines that the command prints."""
        lines = []
        for name in self.ordered:
            lines += [f"{name}, {self.date}", *(f"  {line}" for line in table([*self._facts(name)], (0, 1)))]
        last_word = "Release more if a lake would overflow, and less if it would fall below its lower limit."
        return "\n".join(map(plain, [*lines, "", last_word, *self.notes]))

    def to_json(self) -> str:
        """The advice as strict JSON."""
        return json.dumps(self.model_dump(mode="json"), allow_nan=False)


def _by_name(year: Case, key: str, given: Any) -> dict[str, float]:
    names = [item.name for item in year.reservoirs]
    with located(key):
        if given is None:
            return {}
        if not isinstance(given, Mapping):
            if len(names) > 1:
                raise InputError(f"the rule has {len(names)} reservoirs; give each value its name, as in {names[0]}=1")
            return {names[0]: as_number(given)}
        for name in given.keys() - set(names):
            raise InputError(f"no reservoir is named {name!r}; {suggestion(name, names)}")
        return {name: as_number(value) for name, value in given.items()}


def _storage(profile: Profile, given: dict[str, float], unit: str) -> float:
    name, low, high = profile.reservoir.name, profile.min_storage.min(), profile.max_storage.max()
    if name not in given and low < high:
        raise InputError(f"storage: {name!r} is missing; give the storage of every lake that can change")
    storage = given.get(name, high)
    if not max(low - _BEYOND_LIMITS * high, min(low, 0.0)) <= storage <= (1 + _BEYOND_LIMITS) * high:
        raise InputError(f"storage: {name!r} holds {low:g} to {high:g}, not {storage:g}; give a storage in {unit}")
    return storage


def _horizon(year: Case, date: Any) -> Time:
    """A year from the date. For monthly steps, any day stands for its month."""
    with located("date"):
        try:
            start = Time(steps=1, step="day", start=date.isoformat() if isinstance(date, datetime.date) else str(date))
        except InputError as error:
            raise InputError(str(error).removeprefix("start: ")) from None
    return year.time.replace(start=start.start[:7] if year.time.step == "month" else start.start)


def _table_value(rule_table: ReleaseTable, season: int, state: float, storage: float) -> float:
    by_class = [np.interp(storage, rule_table.storage, row) for row in rule_table.water_value[season]]
    return float(np.interp(state, np.arange(len(by_class)), by_class))


def _notes(rule: Fit, case: Case, season: int, inflow: dict[str, float], outflow: dict[str, float]) -> Iterator[str]:
    if rule.table is not None:
        least, most = rule.table.inflow[season, [0, -1]]
        if not inflow:
            yield "With no inflow given, the last step's is taken to be typical of its season."
        elif not least <= next(iter(inflow.values())) <= most:
            span = f"{figure(least, 3)} to {figure(most, 3)} {case.units.flow}"
            yield f"The inflow lies outside the rule's classes, {span}, so the nearest is used; check its unit."
    elif inflow and rule.knows == "previous":
        yield "These curves go by storage alone, so the inflow plays no part."
    for item in case.reservoirs:
        if item.has_ramps and item.name not in outflow:
            yield f"The ramp limits of {item.name} are left out, as its last outflow is not given."


def advise(rule: Fit, date: Any, storage: Any, inflow: Any, outflow: Any) -> Advice:
    """See `Rule.advise`."""
    year, keywords = rule.year, {"storage": storage, "inflow": inflow, "outflow": outflow}
    storages, inflows, outflows = (_by_name(year, key, given) for key, given in keywords.items())
    case = laid_over(year, _horizon(year, date), previous_outflow=outflows)
    system, names, volume = case.system, case.station_order, VOLUME_HM3[case.units.volume]
    start = np.array([_storage(profile, storages, case.units.volume) for profile in case.profiles])
    for profile in case.profiles if rule.knows == "current" else ():
        if (name := profile.reservoir.name) not in inflows and profile.min_storage.min() < profile.max_storage.max():
            raise InputError(f"inflow: {name!r} is missing; this rule needs the inflow of the step that is to come")
    flows = np.tile([[inflows.get(name, 0.0)] for name in names], case.time.steps)
    policy, lakes = Operator(case, rule).policy(flows, inflows.get(names[0], np.nan)), new_lakes(system, 1, 1)
    lakes.storage[:] = volume * start[:, None]
    operate(system, policy, lakes, 0, 1, 1)
    zones, ordered, moved = (values.reshape(-1, case.time.steps)[:, 0] for values in lakes.orders)
    season, to_flow = int(policy.seasons[0]), system.steps["to_flow"][:, 0]

    def of_lake(r: int) -> dict[str, Any]:
        lake, value = None if rule.zones is None else rule.zones[names[r]], None
        if rule.table is not None:
            value = _table_value(rule.table, season, policy.table.states[0], start[r])
        elif lake is not None and lake.storage is not None and lake.water_value is not None:
            value = np.interp(start[r], lake.storage, lake.water_value[season])
        zone = None if lake is None or lake.curves is None else int(zones[r]) + 1
        demand: Floats = case.profiles[r].demand
        return {
            "ordered": _tidy(ordered[r] * to_flow[r]),
            "zone": zone,
            "water_value": value,
            "demand": demand[0] or None,
        }

    lakes_by_name = {item.name: of_lake(names.index(item.name)) for item in case.reservoirs}
    fields = {key: {name: own[key] for name, own in lakes_by_name.items()} for key in lakes_by_name[names[0]]}
    taken, pumped = dict[str, dict[str, float]](), {}
    for item, flow in zip(case.transfers, map(_tidy, moved * to_flow[system.transfers["station"]])):
        if item.is_pump:
            pumped[item.reservoir] = flow
        else:
            taken.setdefault(item.reservoir, {})[item.name] = flow
    assert case.time.dates is not None
    return Advice(
        case=rule.case,
        date=case.time.dates[0],
        season=season_names(rule.seasons)[season],
        knows=rule.knows,
        taken=taken,
        pumped=pumped,
        unit=case.goal.unit,
        units=case.units,
        notes=list(_notes(rule, case, season, inflows, outflows)),
        **fields,
    )


def _tidy(flow: float) -> float:
    """Without the rounding that its way through a volume leaves."""
    return float(f"{flow:.13g}")
