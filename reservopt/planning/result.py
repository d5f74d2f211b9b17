"""The public Plan."""

import os
from collections.abc import Iterator
from typing import Any

from ..core.about import About
from ..core.assumed import AssumedUnit, assumed_lines
from ..core.document import Document
from ..core.fields import FORMAT, Format
from ..core.files import csv_text, dataframe, write_folder
from ..core.hints import MaybeNone
from ..core.model import strict_json
from ..core.stored import require
from ..core.text import counted, duration, figure, objective_figure, plain, table
from ..core.units import Units
from ..errors import InputError, located
from ..reports.drawable import Drawable
from ..rules.advice import LAST_WORD
from ..rules.forecasts.outlook import Outlook

FILES = ("plan.json", "outlook.csv")

FORESIGHT = (
    "After the first step each member is operated as if its inflows were known. That flatters the later steps, so the "
    "objective and the outlook are on the hopeful side; plan again when the next forecast comes."
)
LOCAL = "The problem is not convex, so this optimum is local: a better order is not ruled out."


class Plan(Drawable):
    """What `plan` returns. The attributes are the keys of its JSON, and `plot` draws the outlook.

    Attributes
    ----------
    ordered : dict
        By reservoir, the release in the first step, in the case's flow unit. The lake must release more if it would
        else overflow, and less if it would else fall below its lower limit.
    taken : dict
        By reservoir and withdrawal, the flow to take in the first step.
    pumped : dict
        By reservoir with a pump, the flow to lift.
    passes_inflow : list of str
        The reservoirs that cannot store. Their `ordered` is the members' mean of what flows through.
    objective : float
        The mean over all the members, each of which is operated as well as it can be after the first step.
    objectives : dict
        By member, its own.
    feasible : bool
        Whether every member keeps every hard limit.
    infeasible_members : list of str
        Those that do not. They count in `objective` and in `outlook`, which says what each breaks.
    outlook : object
        The `quantiles` of `storage` and `outflow` by reservoir and step, and the `chance` of a `shortage`, a `spill`,
        a `violation`, and of ending `below_target`.
    case, objective_name, sense, unit : str
        The case's name, and its objective's name, "min" or "max", and unit.
    date : str or None
        When the first step begins.
    units : Units
        The case's units.
    seconds : float
        The time that it took, without reading the forecast.
    notes : list of str
        What was assumed.
    warnings : list of str
        Remarks on the input.
    about, assumed_units : object and list
        As in a `Result`.
    format : int
        The number of the JSON's layout.

    Examples
    --------
    >>> import reservopt as ro
    >>> flood = ro.load_case("flood-synthetic")
    >>> case = flood.replace(goals=[ro.Goal(measure="peak_outflow", of="town")])
    >>> members = [share * flood.reservoirs[0].inflow for share in (0.7, 1.0, 1.2)]
    >>> ro.plan(case, members).infeasible_members
    []
    """

    SHOWN = ("summary", "to_json", "save", "to_dataframe", "plot", "report")

    format: Format = FORMAT
    case: str
    date: str | None
    ordered: dict[str, float]
    taken: dict[str, dict[str, float]]
    pumped: dict[str, float]
    passes_inflow: list[str]
    objective: float
    objective_name: str
    sense: str
    unit: str
    objectives: dict[str, float]
    feasible: bool
    infeasible_members: list[str]
    outlook: Outlook
    units: Units
    seconds: float
    notes: list[str]
    warnings: list[str]
    assumed_units: list[AssumedUnit]
    about: About | MaybeNone = None

    def check_stored(self) -> None:
        """Refuse a loaded plan whose fields do not fit together."""
        require(self, "ordered", "objectives")
        if self.feasible == bool(self.infeasible_members):
            raise InputError("feasible: should be true if there are no infeasible_members, and not otherwise")
        with located("outlook"):
            self.outlook.check_stored(self.ordered)

    def _orders(self) -> Iterator[tuple[str, str]]:
        flows = {f"release from {name}": flow for name, flow in self.ordered.items() if name not in self.passes_inflow}
        flows |= {f"from {name} to {user}": flow for name, own in self.taken.items() for user, flow in own.items()}
        flows |= {f"pump at {name}": flow for name, flow in self.pumped.items()}
        yield from ((what, f"{figure(flow, 5)} {self.units.flow}") for what, flow in flows.items())

    def summary(self) -> str:
        """The lines that the command prints."""
        count, better = len(self.objectives), "lower" if self.sense == "min" else "higher"
        low, high = (objective_figure(end(self.objectives.values()), self.unit, 4) for end in (min, max))
        mean = f"{objective_figure(self.objective, self.unit)} {self.unit}".rstrip()
        rows = [
            *self._orders(),
            (f"mean {self.objective_name.replace('_', ' ')}", f"{mean} ({low} to {high}; {better} is better)"),
        ]
        verdict = f", NOT FEASIBLE in {len(self.infeasible_members)}" * (not self.feasible)
        title = f"{self.case}: plan for {self.date or 'step 1'} over {counted(count, 'member')}"
        lines = [f"{title}{verdict} ({duration(self.seconds)})"]
        lines += [*(f"  {line}" for line in table(rows, (0, 1))), "", *self.outlook.lines(self.units), "", LAST_WORD]
        return "\n".join(map(plain, [*lines, *self.notes, *assumed_lines(self.assumed_units)]))

    def to_json(self) -> str:
        """The plan as strict JSON."""
        return strict_json(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write plan.json and outlook.csv, as ``--out`` does.

        Parameters
        ----------
        folder : str or path
            Where to write them. It is made if need be.
        """
        write_folder(folder, zip(FILES, (self.to_json() + "\n", csv_text(self.outlook.columns()))))

    def to_dataframe(self) -> Any:
        """The rows of outlook.csv as a pandas DataFrame."""
        return dataframe(self.outlook.columns())

    def _shown(self) -> tuple[str, dict[str, list[Any]]]:
        return self.summary(), self.outlook.columns()

    def _figure(self) -> Any:
        from ..plots.lettering import label
        from ..rules.forecasts.plot import draw_outlook

        title = f"{label(self.case, 40)}: outlook of the plan for {self.date or 'step 1'}"
        return draw_outlook(self.outlook, self.units, title, self.ordered)

    def _document(self) -> Document:
        from .document import plan_document

        return plan_document(self, self._figure, is_local=LOCAL in self.notes)

    def __repr__(self) -> str:
        return f"<Plan for {self.case!r} over {counted(len(self.objectives), 'member')}: {self.ordered}>"
