"""What `Rule.advise` returns."""

import json
from collections.abc import Iterator

from ..core.model import Model
from ..core.notebook import as_html
from ..core.text import figure, plain, table
from ..core.units import Units


class Advice(Model):
    """What `Rule.advise` returns. The attributes are the keys of its JSON.

    Attributes
    ----------
    ordered : dict
        By reservoir, the release, in the case's flow unit. The lake must release more if it would else overflow, and
        less if it would else fall below its lower limit.
    zone : dict
        By reservoir, its zone, counted from 1 at the top. None unless the rule has curves for that lake.
    water_value : dict
        By reservoir, how much one more unit of volume in store is expected to improve the objective, or None.
    demand : dict
        By reservoir, its demand in this step, or None.
    taken : dict
        By reservoir and withdrawal, the flow to take. For a tunnel, that is its part of what is needed below it.
    with_needs_below : dict
        By reservoir that is to make up what is lacking below it, the release that does so, in place of `ordered`.
    pumped : dict
        By reservoir with a pump, the flow to lift.
    date, season : str
        When the step begins, and the rule's season for it.
    case, kind, knows, unit : str
        The case that the rule was fitted to, its kind, the inflow that it knows, and the unit of the objective.
    units : Units
        The case's units.
    notes : list of str
        What was assumed, or left out.
    warnings : list of str
        Remarks on the input, such as a storage outside the lake's limits.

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

    def _facts(self, name: str) -> Iterator[tuple[str, str]]:
        flow, demand, value = self.units.flow, self.demand[name], self.water_value[name]
        share = f", {self.ordered[name] / demand:.0%} of the demand" if demand else ""
        if value is None and not self.ordered[name] and self.kind != "policy":
            yield "release", "what flows in"
        else:
            yield "release", f"{figure(self.ordered[name], 4)} {flow}{share}"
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
        last_word = "Release more if a lake would overflow, and less if it would fall below its lower limit."
        return "\n".join(map(plain, [*lines, "", last_word, *self.notes]))

    def _repr_html_(self) -> str:
        facts = [(name, *fact) for name in self.ordered for fact in self._facts(name)]
        return as_html(self.summary(), dict(zip(("reservoir", "what", "how much"), zip(*facts))))

    def to_json(self) -> str:
        """The advice as strict JSON."""
        return json.dumps(self.model_dump(mode="json"), allow_nan=False)
