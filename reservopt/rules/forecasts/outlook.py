"""What a forecast's members lead to: the spread of storage and outflow, and the chances of trouble."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from reservopt_kernels.water import trace
from reservopt_kernels.water.limits import Quantity

from ...core.fan import QUANTILES, StorageFan
from ...core.fields import Floats
from ...core.hints import MaybeNone
from ...core.model import Model
from ...core.result import Array
from ...core.stored import check_names, check_series, check_shape, require
from ...core.text import counted, figure, table, without_noise
from ...core.time import Time
from ...core.units import VOLUME_HM3, Units
from ...errors import InputError
from ...water.case import Case
from ...water.model.soft import SOFT
from ...water.simulation.systems import demands, soft_limits
from ...water.simulation.tracing import Trace
from ...water.simulation.violations import first_breach
from ..readings import checked_storage, given_by_name
from .sources import Forecast

_NOTABLE = 1e-4
"""A miss by less than this share is where a search stopped, and is no event."""
_SHOWN_QUANTILES = (0.05, 0.5, 0.95)
_SHOWN_STEPS, _SHOWN_SITES, _NAMED_MEMBERS = 14, 2, 8


class Chances(Model):
    """Each is the share of the members in which that happens at any step."""

    shortage: float
    spill: float
    """A lake is full, and releases more than its demand and its turbines take."""
    violation: float
    below_target: float | MaybeNone
    """Any lake ends below its target."""
    soft_limits: dict[str, float]
    """By each limit that has a price, of passing it."""
    by_step: dict[str, Array]
    """The first three, in each step."""


class Outlook(Model):
    """Storages and flows are in the case's units."""

    time: Time
    members: list[str]
    issued: str | MaybeNone
    quantiles: list[float]
    storage: dict[str, StorageFan]
    outflow: dict[str, Array]
    """By reservoir and junction, a row for each of the `quantiles`."""
    chance: Chances
    worst_shortage: Array
    """The `quantiles` of each member's deepest cut, as a share of that demand in that step."""
    infeasible: dict[str, str]
    """By member that breaks a hard limit, which it breaks first."""
    target: dict[str, float]
    curves: dict[str, Array] = {}
    """By lake, or by several lakes whose storage is added up, the rule's curves in each step."""
    pooled_storage: dict[str, Array] = {}
    """The quantiles of each such sum."""
    guide: dict[str, Array] = {}

    def check_stored(self, reservoirs: Collection[str]) -> None:
        """Refuse a loaded outlook whose fields do not fit together, or do not fit these reservoirs."""
        shares, steps = len(QUANTILES), self.time.steps
        require(self, "members", "outflow")
        if self.quantiles != list(QUANTILES):
            raise InputError(f"quantiles: should be {list(QUANTILES)}")
        check_names("storage", self.storage, reservoirs, "ordered")
        check_names("outflow", self.storage.keys() & self.outflow.keys(), self.storage, "storage")
        for name, fan in self.storage.items():
            check_shape(f"storage: {name}: quantiles: ", fan.quantiles, (shares, steps + 1))
        for name, curves in self.curves.items():
            check_shape(f"curves: {name}: ", curves, (len(np.atleast_2d(curves)), steps))
        shapes: dict[str, Any] = dict.fromkeys(("quantiles", "pooled_storage"), (shares, steps + 1))
        shapes |= {"outflow": (shares, steps), "worst_shortage": (shares,), "curves": None}
        check_series(self, shapes, (steps,))

    def _trouble(self, units: Units) -> Iterator[list[str]]:
        chance = self.chance
        targets = ", ".join(f"{name} below {figure(volume)} {units.volume}" for name, volume in self.target.items())
        shares = {"a shortage": chance.shortage, "a spill": chance.spill, "a broken limit": chance.violation}
        for name, share in (shares | chance.soft_limits | {f"ending with {targets}": chance.below_target}).items():
            if share is not None:
                yield [name, f"{share:.0%}", f"{round(share * len(self.members))} of {len(self.members)}"]

    def _fan_lines(self, name: str, units: Units) -> Iterator[str]:
        rows, steps = [self.quantiles.index(share) for share in _SHOWN_QUANTILES], self.time.steps
        columns = [self.storage[name].quantiles[rows, 1:]] if name in self.storage else []
        columns.append(self.outflow[name][rows])
        what = f"storage at the end of each step in {units.volume}, and " * (name in self.storage)
        yield f"{name}: {what}outflow in {units.flow}"
        heads = [f"{share:.0%}" for share in _SHOWN_QUANTILES]
        lines = [["", *[f"storage {heads[0]}", *heads[1:]] * (name in self.storage), f"outflow {heads[0]}", *heads[1:]]]
        for t in np.unique(np.linspace(0, steps - 1, min(steps, _SHOWN_STEPS)).round().astype(int)):
            figures = (figure(without_noise(value, own.max()), 4) for own in columns for value in own[:, t])
            lines.append([self.time.dates[t] if self.time.dates else f"step {t + 1}", *figures])
        yield from (f"  {line}" for line in table(lines))

    def lines(self, units: Units) -> Iterator[str]:
        """As a summary has it."""
        size = f"{counted(len(self.members), 'member')} and {counted(self.time.steps, 'step')}"
        yield f"Outlook over {size}{f', as issued on {self.issued}' * bool(self.issued)}. The chance of"
        yield from (f"  {line}" for line in table(list(self._trouble(units))))
        if self.chance.shortage:
            median, most = self.worst_shortage[[self.quantiles.index(0.5), -1]]
            yield f"The deepest cut is {median:.0%} of a demand in the median member, and {most:.0%} in the worst."
        if names := list(self.infeasible):
            more = f" and {len(names) - _NAMED_MEMBERS} more" * (len(names) > _NAMED_MEMBERS)
            yield f"A limit is BROKEN in: {', '.join(names[:_NAMED_MEMBERS])}{more}."
            yield f"Member {names[0]} has {self.infeasible[names[0]]}."
        for name in (sites := list(self.outflow))[:_SHOWN_SITES]:
            yield from ["", *self._fan_lines(name, units)]
        yield from [f"--json and --plot have the other {len(sites) - _SHOWN_SITES}."] * (len(sites) > _SHOWN_SITES)

    def columns(self) -> dict[str, list[Any]]:
        """A row for each site and step, with the storage at its end."""
        found, none = self.time.columns("reservoir", self.outflow), [None] * self.time.steps
        for k, share in enumerate(self.quantiles):
            own = (
                self.storage[name].quantiles[k, 1:].tolist() if name in self.storage else none for name in self.outflow
            )
            found[f"storage_q{100 * share:02.0f}"] = [value for values in own for value in values]
        for k, share in enumerate(self.quantiles):
            found[f"outflow_q{100 * share:02.0f}"] = [
                value for rows in self.outflow.values() for value in rows[k].tolist()
            ]
        return found


def checked_targets(case: Case, given: Any) -> dict[str, float]:
    """The storages that a caller wants some lakes to end at or above."""
    targets = given_by_name(case, "target", given)
    for name in targets:
        if not (profile := case.profiles[case.station_order.index(name)]).stores:
            raise InputError(f"target: the storage of {name!r} cannot change; leave it out")
        checked_storage(profile, targets, case.units, "target")
    return targets


def quantiles_of(values: Floats) -> Floats:
    """The `QUANTILES` along the first axis. For a few dozen members this is several times faster than NumPy's."""
    ordered, places = np.sort(values, axis=0), np.multiply(QUANTILES, len(values) - 1)
    low, high = ordered[np.floor(places).astype(np.int64)], ordered[np.ceil(places).astype(np.int64)]
    return low + (high - low) * (places % 1).reshape(-1, *[1] * (values.ndim - 1))


def _soft_chances(case: Case, blocks: Floats) -> dict[str, float]:
    rows = {Quantity.STORAGE: trace.STORAGE, Quantity.OUTFLOW: trace.OUTFLOW, Quantity.POWER: trace.POWER}
    found = {}
    for soft in soft_limits(case.system):
        passed = soft.side * (blocks[:, rows[soft.quantity], soft.owners] - soft.limit) > _NOTABLE * np.abs(
            soft.threshold
        )
        for r, chance in zip(soft.owners.tolist(), passed.any(2).mean(0).tolist()):
            own = soft.goal - len(case.goals)
            name = f"{list(SOFT)[own] if own >= 0 else case.goals[soft.goal].measure} of {case.station_order[r]}"
            found[f"{name} (goal {soft.goal + 1})" if own < 0 else f"missing {name}"] = chance
    return found


def outlook(
    case: Case, forecast: Forecast, runs: Sequence[Trace], targets: Mapping[str, float], **lines: Any
) -> Outlook:
    """`runs` are the members' simulations over the case. `lines` are those that a rule adds to the storages."""
    system, volume, names = case.system, VOLUME_HM3[case.units.volume], case.station_order
    blocks, steps = np.array([rows.block for rows in runs]), system.steps
    ends, outflow = blocks[:, trace.STORAGE], blocks[:, trace.OUTFLOW]
    storage = np.concatenate([np.tile(system.reservoirs["initial"][:, None], (len(runs), 1, 1)), ends], axis=2) / volume
    room = steps["max_storage"] - steps["min_storage"]
    full = (ends >= steps["max_storage"] - _NOTABLE * room) & (room > 0)
    cuts = np.zeros((len(runs), case.time.steps))
    for cut, rows in zip(cuts, runs if steps["demand"].any() or len(system.transfers) else ()):
        wanted, supplied = demands(system, rows)
        cut[:] = ((wanted - supplied) / np.where(wanted > 0, wanted, np.inf)).max(0)
    events = {"shortage": cuts > _NOTABLE}
    events["spill"] = (full & (blocks[:, trace.SPILL] > _NOTABLE * outflow)).any(1)
    events["violation"], infeasible = np.zeros_like(events["spill"]), {}
    for name, broken, rows in zip(forecast.members, events["violation"], runs):
        if (reason := first_breach(case, rows, broken)) is not None:
            infeasible[name] = reason
    missed = [storage[:, names.index(name), -1] < target - _NOTABLE * abs(target) for name, target in targets.items()]
    fans, flows = quantiles_of(storage), quantiles_of(outflow * steps["to_flow"])
    lakes = {item.name: names.index(item.name) for item in case.reservoirs}
    pools = lines.pop("pools", {})
    return Outlook(
        time=case.time,
        members=forecast.members,
        issued=forecast.issued,
        quantiles=list(QUANTILES),
        storage={
            name: StorageFan(
                quantiles=fans[:, r], min_storage=case.profiles[r].min_storage, max_storage=case.profiles[r].max_storage
            )
            for name, r in lakes.items()
        },
        outflow={site.name: flows[:, names.index(site.name)] for site in case.sites},
        chance=Chances(
            **{name: happens.any(1).mean() for name, happens in events.items()},
            below_target=np.any(missed, axis=0).mean() if missed else None,
            soft_limits=_soft_chances(case, blocks),
            by_step={name: happens.mean(0) for name, happens in events.items()},
        ),
        worst_shortage=quantiles_of((cuts * events["shortage"]).max(1)) + 0.0,
        infeasible=infeasible,
        target=dict(targets),
        pooled_storage={name: quantiles_of(storage[:, rows].sum(1)) for name, rows in pools.items()},
        **lines,
    )
