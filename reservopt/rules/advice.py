"""What `Rule.advise` returns."""

from collections.abc import Iterator
from typing import Any

from ..core.about import About
from ..core.assumed import AssumedUnit, assumed_lines
from ..core.document import Document
from ..core.fields import Floats
from ..core.hints import MaybeNone
from ..core.model import strict_json
from ..core.stored import check_names, require
from ..core.text import figure, plain, table
from ..core.units import Units
from ..errors import InputError, located
from ..reports.drawable import Drawable
from ..water.case import Case
from .forecasts.outlook import Outlook

LAST_WORD = "Release more if a lake would overflow, and less if it would fall below its lower limit."


def tidy(flow: float) -> float:
    """Without the rounding that its way through a volume leaves."""
    return float(f"{flow:.13g}")


def transfer_flows(case: Case, flows: Floats) -> dict[str, Any]:
    """The `taken` and the `pumped` of an Advice, from the flow of each packed transfer."""
    taken, pumped = dict[str, dict[str, float]](), {}
    for item, flow in zip(case.transfers, map(tidy, flows)):
        if item.is_pump:
            pumped[item.reservoir] = flow
        else:
            taken.setdefault(item.reservoir, {})[item.name] = flow
    return {"taken": taken, "pumped": pumped}


class Advice(Drawable):
    """What `Rule.advise` returns. The attributes are the keys of its JSON. Under a forecast, `plot` draws the outlook.

    Attributes
    ----------
    ordered : dict
        By reservoir, the release, in the case's flow unit. The lake must release more if it would else overflow, and
        less if it would else fall below its lower limit.
    ordered_without_forecast : dict or None
        Under a forecast, what `ordered` would have been without it.
    outlook : object or None
        Under a forecast, the rule followed over each member: the `quantiles` of `storage` and `outflow` by reservoir
        and step, and the `chance` of a `shortage`, a `spill`, a `violation`, and of ending `below_target`.
    passes_inflow : list of str
        The reservoirs that cannot store, and so release what flows in.
    zone : dict
        By reservoir, its zone, counted from 1 at the top. None unless the rule has curves for that lake.
    water_value : dict
        By reservoir, how much one more unit of volume in store is expected to improve the objective, or None.
        A forecast does not change it.
    demand : dict
        By reservoir, its demand in this step, or None.
    taken : dict
        By reservoir and withdrawal, the flow to take. For a tunnel, that is its part of what is needed below it.
    asked : dict
        Likewise the demand of each withdrawal, unless that is only a capacity.
    with_needs_below : dict
        By reservoir that is to make up what is lacking below it, the release that does so, in place of `ordered`.
    pumped : dict
        By reservoir with a pump, the flow to lift.
    date, season : str
        When the step begins, and the rule's season for it.
    case, kind, knows, unit : str
        The case that the rule is for, the rule's kind, the inflow that it knows, and the unit of the objective.
    units : Units
        The case's units.
    notes : list of str
        What was assumed, or left out.
    warnings : list of str
        Remarks on the input, such as a storage outside the lake's limits.
    given : dict
        By "storage", "inflow", "outflow" and "demand", and then by reservoir, what the advice was told.
    about, assumed_units : object and list
        As in a `Result`; the second is for the forecast's file.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.fit_rule("century-synthetic").advise("2026-12", storage=312, inflow=20).ordered["lake"] < 20
    True
    """

    SHOWN = ("summary", "to_json", "plot", "report")

    case: str
    date: str
    season: str
    kind: str
    knows: str
    ordered: dict[str, float]
    zone: dict[str, int | None]
    water_value: dict[str, float | None]
    demand: dict[str, float | None]
    taken: dict[str, dict[str, float]]
    with_needs_below: dict[str, float] = {}
    pumped: dict[str, float]
    unit: str
    units: Units
    notes: list[str]
    warnings: list[str] = []
    passes_inflow: list[str] = []
    ordered_without_forecast: dict[str, float] | MaybeNone = None
    outlook: Outlook | MaybeNone = None
    assumed_units: list[AssumedUnit] = []
    asked: dict[str, dict[str, float]] = {}
    given: dict[str, dict[str, float]] = {}
    about: About | MaybeNone = None

    def check_stored(self) -> None:
        """Refuse loaded advice whose fields do not fit together."""
        require(self, "ordered")
        for key in (
            "zone",
            "water_value",
            "demand",
            *["ordered_without_forecast"] * (self.ordered_without_forecast is not None),
        ):
            check_names(key, getattr(self, key), self.ordered, "ordered")
        check_names("with_needs_below", self.ordered | self.with_needs_below, self.ordered, "ordered")
        for name, users in self.asked.items():
            check_names(f"asked: {name}", {*users, *self.taken.get(name, ())}, self.taken.get(name, ()), "taken")
        if self.outlook is not None:
            with located("outlook"):
                self.outlook.check_stored(self.ordered)

    def _facts(self, name: str) -> Iterator[tuple[str, str]]:
        flow, demand, value = self.units.flow, self.demand[name], self.water_value[name]
        share = f", {self.ordered[name] / demand:.0%} of the demand" if demand else ""
        if name in self.passes_inflow:
            yield "release", "what flows in"
        else:
            yield "release", f"{figure(self.ordered[name], 4)} {flow}{share}"
        if self.ordered_without_forecast is not None and self.kind == "sdp":
            yield "without the forecast", f"{figure(self.ordered_without_forecast[name], 4)} {flow}"
        if name in self.with_needs_below:
            yield "with the needs below", f"{figure(self.with_needs_below[name], 4)} {flow}"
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
        lines += [] if self.outlook is None else ["", *self.outlook.lines(self.units)]
        return "\n".join(map(plain, [*lines, "", LAST_WORD, *self.notes, *assumed_lines(self.assumed_units)]))

    def _shown(self) -> tuple[str, dict[str, list[Any]]]:
        facts = [(name, *fact) for name in self.ordered for fact in self._facts(name)]
        return self.summary(), dict(zip(("reservoir", "what", "how much"), map(list, zip(*facts))))

    def _figure(self) -> Any:
        if self.outlook is None:
            raise InputError("the plot is of a forecast's outlook; give a forecast, or leave the plot out")
        from ..plots.lettering import label
        from .forecasts.plot import draw_outlook

        title = f"{label(self.case, 40)}: outlook from {self.date} under the {self.kind} rule"
        return draw_outlook(self.outlook, self.units, title, self.ordered)

    def _document(self) -> Document:
        from .advice_document import advice_document

        return advice_document(self, self._figure, LAST_WORD)

    def __repr__(self) -> str:
        return f"<Advice for {self.case!r} on {self.date}: {self.ordered}>"

    def to_json(self) -> str:
        """The advice as strict JSON."""
        return strict_json(self)
