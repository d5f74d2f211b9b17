"""The result of `scenarios`."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from ..core.document import Document
from ..core.fan import QUANTILES, StorageFan
from ..core.hints import MaybeNone
from ..core.result import Array
from ..core.stored import check_series, require, require_together
from ..core.text import counted, figure, objective_figure, table, without_noise
from ..core.time import Time
from ..core.units import Units
from ..errors import InputError, choose, located
from ..water.model.measures import MEASURES
from .records import ScenarioRun, StudiedGoal
from .study import Columns, Study, columns

_NAMES = ("min", "p5", "p25", "median", "p75", "p95", "max")
_SHOWN_REASONS = 10
RULE = "rule"
"""The `method` of a study of a rule."""


def scored(runs: list[ScenarioRun], method: str) -> list[ScenarioRun]:
    """The runs that the quantiles count. Under a rule, leaving out the infeasible would leave out the droughts."""
    return [run for run in runs if run.feasible or method == RULE]


def _listed(lines: list[str]) -> Iterator[str]:
    yield from (f"  {line}" for line in lines[:_SHOWN_REASONS])
    if len(lines) > _SHOWN_REASONS:
        yield f"  and {len(lines) - _SHOWN_REASONS:,} more; --json and runs.csv list them all"


class Spread(NamedTuple):
    """One quantity at each of the quantiles."""

    name: str
    of: str | None
    unit: str
    values: Any
    is_storage: bool = False


class Ensemble(Study):
    """What `scenarios` returns. The attributes are the keys of its JSON.

    Quantiles count the feasible scenarios only; under a rule, all of them.

    Attributes
    ----------
    runs : list
        For each scenario: `scenario`, `objective`, `feasible`, `reason`, `penalty`, `energy_gwh`, `spill_volume`,
        `storage` by reservoir, `end_shortfall`, `shortage_share`, `seed`, `evaluations`, `seconds`, `stop_reason` and
        `warnings`; and `goals`, the value of each of the case's goals.
    goals : list
        The `measure`, `of` and `unit` of each of those goals.
    quantiles : list of float
        The shares 0, 0.05, 0.25, 0.5, 0.75, 0.95 and 1.
    objective : numpy.ndarray or None
        The objective at each of them, in `unit`.
    mean_objective : float or None
        Its mean.
    storage : dict
        By reservoir: `quantiles`, a row of steps + 1 storages for each share, and `min_storage` and `max_storage`; in
        the case's volume unit.
    method : str
        The method that solved each scenario, or "rule".
    settings : dict
        Its settings.
    time, units : Time and Units
        The case's horizon and units.
    kind : str
        "scenarios".
    case, objective_name, sense, unit : str
        As in a `Result`.
    seed : int or None
        The first run's seed; each further one adds 1. None without a swarm.
    options : dict
        The options that every run was given.
    planned, resumed : int
        The number of runs in all, and how many were read from the folder.
    interrupted : bool
        Whether Ctrl-C ended the study.
    about, assumed_units : object and list
        As in a `Result`.
    warnings : list of str
        Remarks on the input.
    format : int
        The number of the JSON's layout.

    Examples
    --------
    >>> import reservopt as ro
    >>> flow = ro.load_case("goupitan").reservoirs[0].inflow
    >>> ro.scenarios("goupitan", [flow, 1.1 * flow]).storage["goupitan"].quantiles.shape
    (7, 13)
    """

    kind: Literal["scenarios"] = "scenarios"
    runs: list[ScenarioRun]
    method: str
    settings: dict[str, Any]
    time: Time
    units: Units
    quantiles: list[float]
    objective: Array | MaybeNone
    mean_objective: float | MaybeNone
    storage: dict[str, StorageFan]
    goals: list[StudiedGoal] = []

    def check_stored(self) -> None:
        """Refuse a loaded study whose fields do not fit together."""
        require(self, "storage")
        if self.quantiles != list(QUANTILES):
            raise InputError(f"quantiles: should be {list(QUANTILES)}")
        for number, goal in enumerate(self.about.goals if self.about else (), 1):
            with located(f"about: goals {number}: measure"):
                choose(goal.measure, MEASURES, "measure")
        shares, steps = len(QUANTILES), self.time.steps
        for number, run in enumerate(self.runs, 1):
            with located(f"runs {number}"):
                run.check_stored(self.storage, steps, len(self.goals))
        limits = dict.fromkeys(("min_storage", "max_storage"), (steps,))
        check_series(self, {"objective": (shares,), "quantiles": (shares, steps + 1), **limits})
        require_together(self, "objective", "mean_objective")
        if (self.objective is None) == bool(scored(self.runs, self.method)):
            raise InputError("objective: should be there if any of the runs counts as feasible, and not otherwise")

    def spreads(self) -> Iterator[Spread]:
        """The quantiles of the objective, any penalty and goals, and each reservoir's lowest and final storage."""
        if not (runs := scored(self.runs, self.method)):
            return
        yield Spread(self.objective_name, None, self.unit, self.objective)
        if any(penalties := [without_noise(run.penalty, run.objective) for run in runs]):
            yield Spread("penalty", None, self.unit, np.quantile(penalties, QUANTILES))
        for goal, earned in zip(self.goals, zip(*(run.goals for run in runs))):
            yield Spread(goal.measure, goal.of, goal.unit, np.quantile(earned, QUANTILES))
        for reservoir, fan in self.storage.items():
            paths, top = [run.storage[reservoir] for run in runs], fan.max_storage.max()
            for title, values in (("lowest", [p[1:].min() for p in paths]), ("final", [p[-1] for p in paths])):
                quantiles = [without_noise(q, top) for q in np.quantile(values, QUANTILES)]
                yield Spread(f"{title} storage", reservoir, self.units.volume, quantiles, is_storage=True)

    def _figures(self) -> list[list[str]]:
        rows = [["", *_NAMES]]
        for k, (name, of, unit, values, is_storage) in enumerate(self.spreads()):
            if is_storage:
                name = f"{of}: " * (len(self.storage) > 1) + name
            else:
                name = (name if k else name.replace("_", " ")) + f" of {of}" * (of is not None)
            title = name + f" ({unit})" * (bool(unit) and not (k and name == "penalty"))
            rows.append([title, *(objective_figure(value, unit) for value in values)])
        return rows

    def _headline(self) -> str:
        """A run that keeps every hard limit is still no success if it misses the end target."""
        good, below = sum(run.feasible and not run.end_shortfall for run in self.runs), len(self.below_target())
        count = f"{good:,} of {counted(len(self.runs), 'scenario')} feasible"
        return (
            f"{count} and on target; {below:,} {'ends' if below == 1 else 'end'} below the end target"
            if below
            else count
        )

    def below_target(self) -> list[ScenarioRun]:
        return [run for run in scored(self.runs, self.method) if run.end_shortfall]

    def _lines(self) -> Iterator[str]:
        failed = [run for run in self.runs if not run.feasible]
        how = [self.method, counted(self.time.steps, "step")] + [f"seeds from {self.seed}"] * (self.seed is not None)
        yield f"{self.case}: {self._headline()} ({', '.join(how)})"
        if self.mean_objective is not None:
            better = "lower" if self.sense == "min" else "higher"
            mean = f"{objective_figure(self.mean_objective, self.unit)} {self.unit}".rstrip()
            yield f"  mean objective {mean}, {better} is better"
            yield ""
            yield from (f"  {line}" for line in table(self._figures()))
        if failed:
            yield ""
            fate = "counted in" if self.method == RULE else "left out of"
            yield f"{counted(len(failed), 'infeasible scenario')}, {fate} the quantiles:"
            yield from _listed([f"{run.scenario!r}: {run.reason}" for run in failed])
        if below := self.below_target():
            yield ""
            yield f"{counted(len(below), 'scenario')} below the end target, counted in the quantiles:"
            yield from _listed(
                [f"{run.scenario!r}: by {figure(run.end_shortfall, 4)} {self.units.volume}" for run in below]
            )
        if early := sum(run.stop_reason == "time_limit" for run in self.runs):
            yield f"{counted(early, 'scenario')} stopped at the time limit."

    def _draw(self) -> Any:
        from .ensemble_plot import draw_scenarios

        objectives = [run.objective for run in scored(self.runs, self.method)]
        return draw_scenarios(
            self, f"{self._headline()} ({self.method})", self.time, self.units, self.storage, objectives
        )

    def _document(self) -> Document:
        from .ensemble_document import ensemble_document

        return ensemble_document(self, self._figure, by_rule=self.method == RULE)

    def _storage_table(self) -> Columns:
        """One row for each reservoir and step, with the quantiles of the storage at the step's end."""
        fans = {name: fan.quantiles for name, fan in self.storage.items() if fan.quantiles is not None}
        found = self.time.columns("reservoir", fans)
        for k, name in enumerate(_NAMES):
            found[name] = [value for rows in fans.values() for value in rows[k, 1:].tolist()]
        return found

    def tables(self) -> dict[str, Columns]:
        objective = [None] * len(self.quantiles) if self.objective is None else self.objective.tolist()
        runs = columns(self.runs, (n for n in ScenarioRun.model_fields if n not in ("warnings", "storage", "goals")))
        for k, goal in enumerate(self.goals):
            runs[f"goal {k + 1}: {goal.title}"] = [run.goals[k] for run in self.runs]
        return {
            "runs": runs,
            "summary": {"quantile": self.quantiles, "objective": objective},
            "storage": self._storage_table(),
        }
