"""The public Yield."""

import os
from collections.abc import Iterator
from typing import Any

from ...core.assumed import assumed_lines
from ...core.document import Document
from ...core.files import csv_text, write_folder
from ...core.model import strict_json
from ...core.text import counted, duration, figure, plain, table, without_noise
from ...reports.drawable import Drawable
from .records import PowerPoint, StoragePoint, YieldFields

FILES = ("yield.json", "curve.csv")


class Yield(YieldFields, Drawable):
    """What `firm_yield` returns. The attributes are the keys of its JSON. What does not apply is None.

    `plot` draws the storage through the critical period, and the curve.

    Attributes
    ----------
    feasible : bool
        False if the case's other limits cannot be kept even with no demand.
    scale, yield_flow : float or None
        The multiple of the demands that is only just met, and their sum then, as a mean flow in the case's unit.
    firm_mw : float or None
        For a hydropower objective, the most that the plants together can make in every step.
    reliability : float or None
        The share of the steps that was asked for.
    steps_short : int
        How many steps fall short at that reliability.
    broken_limits : list of str
        The case's hard limits that the standard policy then breaks.
    critical_period : object or None
        The drawdown that sets the yield: `first_step`, `last_step`, `steps`, the dates `start` and `end`, and the
        `asset` and `limits` at which more would fail.
    curve : list or None
        For one reservoir, points of `capacity`, `scale` and `yield_flow`. For firm power, points of `firm_mw`, the best
        `energy_gwh`, and the `gwh_per_mw` that it has cost since the point before.
    storage : numpy.ndarray or None
        Of all lakes together at that yield: at the start, then at the end of every step.
    infeasibility : object or None
        Why there is no yield, as in a `Result`.
    case : str
        The name of the case.
    time, units : Time and Units
        Its horizon and units.
    seconds : float
        The time of the search.
    about, assumed_units : object and list
        As in a `Result`.
    notes, warnings : list of str
        Remarks on the result, and on the input.
    format : int
        The number of the JSON's layout.

    Examples
    --------
    >>> import reservopt as ro
    >>> found = ro.firm_yield("goupitan")
    >>> round(found.firm_mw), round(found.curve[-1].energy_gwh)
    (644, 9887)
    """

    SHOWN = ("summary", "to_json", "save", "plot", "report")

    def _facts(self) -> Iterator[tuple[str, str]]:
        if self.scale is not None and self.yield_flow is not None:
            yield "yield", f"{figure(self.yield_flow)} {self.units.flow}, or {figure(self.scale)} times the demand"
        if self.firm_mw is not None:
            yield "firm power", f"{figure(self.firm_mw)} MW"
        if self.reliability is not None:
            yield "short in", f"{self.steps_short:,} of {counted(self.time.steps, 'step')}"
        if (period := self.critical_period) is not None:
            when = (
                f"{period.start} to {period.end}"
                if period.start
                else f"steps {period.first_step} to {period.last_step}"
            )
            place = f"; more would fail at {period.asset}" * (period.asset is not None)
            yield "critical period", f"{when}, {counted(period.steps, 'step')}{place}"

    def _curve_rows(self) -> Iterator[list[str]]:
        for k, point in enumerate(self.curve or ()):
            if isinstance(point, StoragePoint):
                yield from [[f"capacity {self.units.volume}", f"yield {self.units.flow}", "scale"]] * (not k)
                yield [figure(point.capacity), figure(point.yield_flow, 4), figure(point.scale, 4)]
            elif isinstance(point, PowerPoint):
                yield from [["firm MW", "best energy GWh", "GWh lost for each MW"]] * (not k)
                cost = without_noise(point.gwh_per_mw or 0.0, point.energy_gwh / (self.firm_mw or 1.0))
                yield [figure(point.firm_mw), figure(point.energy_gwh), figure(cost, 3) if k else "-"]

    def summary(self) -> str:
        """The report that the command prints."""
        assumed = assumed_lines(self.assumed_units)
        if not self.feasible:
            reason = "no schedule was found" if self.infeasibility is None else self.infeasibility.message
            return "\n".join(
                map(plain, [f"{self.case}: INFEASIBLE even with nothing asked of it: {reason}.", *assumed])
            )
        how = (
            "in every step"
            if self.reliability is None
            else f"under the standard policy in {100 * self.reliability:g}% of steps"
        )
        lines = [f"{self.case}: met {how} ({duration(self.seconds)})"]
        lines += (f"  {line}" for line in table([*self._facts()], (0, 1)))
        if self.curve:
            lines += ["", *(f"  {line}" for line in table([*self._curve_rows()], ()))]
        remarks = [*self.notes, *assumed]
        return "\n".join(map(plain, [*lines, *[""] * bool(remarks), *remarks]))

    def to_json(self) -> str:
        """The yield as strict JSON."""
        return strict_json(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write yield.json and curve.csv, as ``--out`` does.

        Parameters
        ----------
        folder : str or path
            Where to write them. It is made if need be.
        """
        write_folder(folder, zip(FILES, (self.to_json() + "\n", csv_text(self._columns()))))

    def _columns(self) -> dict[str, list[Any]]:
        points = [dict(point) for point in self.curve or ()]
        return {key: [point[key] for point in points] for key in (points[0] if points else StoragePoint.model_fields)}

    def _shown(self) -> tuple[str, dict[str, list[Any]]]:
        return self.summary(), self._columns()

    def _figure(self) -> Any:
        from .plot import draw_yield

        return draw_yield(self, "; ".join(" ".join(fact) for fact in list(self._facts())[:1]))

    def _document(self) -> Document:
        from .document import yield_document

        return yield_document(self)

    def __repr__(self) -> str:
        return f"<Yield of {self.case!r}: {next(self._facts())[1] if self.feasible else 'INFEASIBLE'}>"
