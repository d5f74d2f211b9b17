"""The one result type. Its attributes are the keys of its JSON: those of every run, then each kind's own."""

import json
import os
from pathlib import Path
from typing import Any

from .core.document import Document
from .core.fields import finite_or_none
from .core.files import csv_text, dataframe, read_json, write_folder
from .core.report import summary
from .core.stored import load_model
from .dispatch.results.result import DispatchResult
from .errors import InputError, located
from .kinds import AnyCase, kind_of_result
from .reports.drawable import Drawable
from .water.results.result import WaterResult

FILES = ("result.json", "schedule.csv")


class Result(DispatchResult, WaterResult, Drawable):
    """A schedule or a dispatch, re-simulated. `solve` and `simulate` return one.

    The attributes are the keys of its JSON, with NumPy arrays for the lists. What does not apply is None.

    Attributes
    ----------
    feasible : bool
        Whether the schedule keeps every limit. Check it first: an infeasible schedule is no solution.
    objective : float
        The score of the schedule, in `unit`.
    objective_name, sense, unit : str
        Such as "energy", "max" and "GWh".
    violations : list
        The broken limits, each with `asset`, `step` (from 1), `date`, `limit`, `amount` and `unit`.
    infeasibility : object or None
        Why the case has no solution: `asset`, `step`, `date`, `limits`, `amount`, `unit` and `message`.
    bound, gap : float or None
        A proven bound on the optimum, and its distance as a share of the objective.
    stop_reason : str
        "optimal" if `gap` is at most 1e-6; else such as "converged", "infeasible" or "time_limit".
    case, method : str
        The names of the case and the method.
    seed : int or None
        A swarm's seed. With `settings`, it repeats the run.
    settings : dict
        The method's settings and the run's budget.
    evaluations : int
        A swarm's objective evaluations, or an exact method's passes, iterations or nodes.
    seconds : float
        The time of the solve alone, without compiling or loading.
    assumed_units : list
        The columns of the case's files that state no unit, each with its `file`, `column`, the `unit` that it was read
        in, and its `mean` in that unit.
    notes, warnings : list of str
        Remarks on the result, and on the input.
    objective_before_polish : float or None
        With `polish`, what the swarm itself reached.
    history : object or None
        A swarm's `evaluations`, `best`, `mean`, `diversity` and number `feasible`, by iteration. With `keep_points`
        it has `best_points` too: the best schedule so far, as keywords of `simulate`.
    about : object or None
        What a report needs of the case: its `description`, and its `sites` with their `storage` in `volume_unit`; and
        the `version` of reservopt. None in a result that was stored before version 0.10.
    format : int
        The number of the JSON's layout.
    time, units : Time and Units, or None
        The horizon, if the case has one, and the units of its reservoirs.
    reservoirs : dict or None
        By name, each reservoir's `storage`, `outflow`, `spill`, `level`, `power_mw` and more, in the case's units.
        The junctions follow them.
    energy_gwh, spill_volume : float or None
        Totals over all reservoirs, in GWh less all pumping, and in the case's volume unit.
    penalty : float or None
        How much of `objective` is priced goals, missed soft limits and shortage costs, as a cost.
    shortfalls : list or None
        The missed soft limits, in the form of `violations`. They leave the result feasible.
    measures : dict
        Each total that applies to the reservoirs, whatever the objective, such as "energy" and "end_storage".
    goals : list
        Each goal of the case, in order, with its `measure`, `of`, `value` and `unit`, and any proven `bound`.
    system : object or None
        With several plants or a firm output for them all: `output_mw`, `firm_mw` and its `marginal_cost`, by step.
    price : numpy.ndarray or None
        Under "revenue", the price in each step.
    standard_policy : object or None
        The `objective`, `feasible` and `broken_limits` of the standard operating policy on the same case.
    gain : float or None
        The improvement on that policy, as a share of its objective.
    output_mw : dict or None
        A dispatch: each generator's output in MW, by name. With a `time`, this and the balance and the price below are
        arrays with one value a step.
    generators : dict or None
        By name, each generator's output, cost, limits and the limits that it stands on.
    demand_mw, loss_mw, imbalance_mw : float, numpy.ndarray or None
        The power balance of a dispatch, in MW.
    marginal_price : float, numpy.ndarray or None
        The cost of one more MWh, from the exact method for a dispatch; NaN in a step that can deliver no more.

    Examples
    --------
    >>> import reservopt as ro
    >>> result = ro.solve("goupitan")
    >>> result.feasible, round(result.objective), result.unit
    (True, 9922, 'GWh')
    >>> result.reservoirs["goupitan"].storage.shape
    (13,)
    """

    SHOWN = ("summary", "to_json", "save", "to_dataframe", "plot", "report")

    def summary(self) -> str:
        """The short report that the command prints."""
        return summary(self, kind_of_result(self).report(self))

    def to_json(self) -> str:
        """The result as strict JSON. `load_result` reads it back."""
        content = self.model_dump(mode="json")
        for name, fields in (content["reservoirs"] or {}).items():
            content["reservoirs"][name] = {key: value for key, value in fields.items() if value is not None}
        return json.dumps(content, allow_nan=False)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write result.json and schedule.csv, as ``--out`` does.

        Parameters
        ----------
        folder : str or path
            Where to write them. It is made if need be.
        """
        write_folder(Path(folder), zip(FILES, (self.to_json() + "\n", csv_text(kind_of_result(self).columns(self)))))

    def to_dataframe(self) -> Any:
        """The rows of schedule.csv as a pandas DataFrame."""
        return dataframe(kind_of_result(self).columns(self))

    def _shown(self) -> tuple[str, dict[str, list[Any]]]:
        return self.summary(), kind_of_result(self).columns(self)

    def _figure(self) -> Any:
        from .plots.result import draw_result

        return draw_result(self, kind_of_result(self).picture(self))

    def _document(self) -> Document:
        return kind_of_result(self).document(self)

    def __repr__(self) -> str:
        state = "feasible" if self.feasible else "INFEASIBLE"
        return f"<Result of {self.method} on {self.case!r}: {self.objective_name} {self.objective:.8g}, {state}>"


_DEFAULTS: dict[str, Any] = {name: field.default for name, field in Result.model_fields.items()}


def make_result(case: AnyCase, audited: dict[str, Any], warnings: list[str], **fields: Any) -> Result:
    """The Result of an audit. Every one is made here, so none is without its re-simulation."""
    if finite_or_none(audited["objective"]) is None:
        raise InputError(f"{case.name}: the objective overflows; check the size and the units of the numbers")
    content: dict[str, Any] = _DEFAULTS | {"settings": {}, "measures": {}, "goals": []}
    scoring = case.scoring
    content.update(case=case.name, objective_name=case.objective_name, sense=scoring.sense, unit=scoring.unit)
    content.update(audited, **fields)
    content.update(warnings=[*case.warnings, *warnings], assumed_units=case.assumed_units, about=case.about)
    content["notes"] = [*fields.get("notes", ()), *audited.get("notes", ())]
    # Checking it again would take a tenth of a small solve. A test holds each field to its type.
    return Result.unchecked([content])[0]


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a stored result.

    Parameters
    ----------
    path : str or path
        Its JSON file, or the folder that ``--out`` or `Result.save` wrote.

    Returns
    -------
    Result

    Examples
    --------
    >>> import reservopt as ro
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ro.solve("goupitan").save(folder)
    ...     ro.load_result(folder).feasible
    True
    """
    file, fix = Path(path) / FILES[0] if Path(path).is_dir() else Path(path), "name the result.json of a run"
    data = read_json(file, fix)
    with located(file):
        if not (data.get("reservoirs") or data.get("generators")):
            raise InputError(f"does not hold a result, which has reservoirs or generators; {fix}")
        return load_model(Result, data, Result.check_stored, "restore it, or solve the case again")
