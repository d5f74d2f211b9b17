"""Hydrothermal cases, as the rest of the library meets them."""

from pathlib import Path
from typing import Any

from reservopt_kernels.water import trace

from ..core.document import Document
from ..core.fields import Floats
from ..core.kind import Kind, Picture, Report
from ..core.outcome import Outcome
from ..core.text import counted
from ..dispatch.kind import DispatchKind
from ..dispatch.results import report as thermal_report
from ..dispatch.simulation.schedules import ordered_outputs
from ..errors import InputError
from ..water.kind import WaterKind
from ..water.results import report as water_report
from ..water.results.columns import columns as water_columns
from ..water.simulation.marginals import NO_MARGINALS
from ..water.simulation.schedules import KEYWORDS, trace_schedule
from ..water.simulation.tracing import run_trace
from .case import HydrothermalCase
from .simulation import audit
from .solve import check_size, solve_hydrothermal
from .space import HydrothermalSpace

_WATER, _THERMAL = WaterKind(), DispatchKind()
_OF_THE_WATER_COLUMNS = ("column", "kind", "unit", "scale")
"""The options of a schedule's file that do not apply to the generators' columns."""


class HydrothermalKind(Kind[HydrothermalCase, Any]):
    """Reservoirs and generators that meet one demand. A result has the fields of both."""

    case_type, space = HydrothermalCase, HydrothermalSpace

    def claims(self, data: dict[str, Any]) -> bool:
        return bool(data.keys() & {"reservoir", "reservoirs"} and data.keys() & {"generator", "generators"})

    def resolve(self, path: Path, data: dict[str, Any]) -> list[str]:
        return _WATER.resolve(path, data) + _THERMAL.resolve(path, data)

    def named_files(self, path: Path, data: dict[str, Any]) -> list[Path]:
        return _WATER.named_files(path, data) + _THERMAL.named_files(path, data)

    def inspect_files(self, path: Path, data: dict[str, Any]) -> list[dict[str, Any]]:
        without_demand = {key: value for key, value in data.items() if key != "demand_mw"}
        return _WATER.inspect_files(path, data) + _THERMAL.inspect_files(path, without_demand)

    def read_schedule(
        self, path: Path, case: HydrothermalCase, options: dict[str, Any], notes: list[str]
    ) -> dict[str, Any]:
        water = _WATER.read_schedule(path, case.water, options, notes)
        shared = {name: value for name, value in options.items() if name not in _OF_THE_WATER_COLUMNS}
        return water | _THERMAL.read_schedule(path, case.thermal, shared, notes)

    def changed(self, case: HydrothermalCase, values: dict[str, Any]) -> HydrothermalCase:
        if "price" in values:
            raise InputError("price: has no effect on the objective fuel_cost; leave it out")
        load = {"demand_mw": values.pop("demand_mw")} if "demand_mw" in values else {}
        thermal = _THERMAL.changed(case.thermal, load)
        water = _WATER.changed(case.water, values)
        fields = {"reservoirs": water.reservoirs, "junctions": water.junctions, "demand_mw": thermal.demand_mw}
        found = case.with_checked(fields, {"water": water, "thermal": thermal})
        found.add_notes([*thermal.file_notes, *water.file_notes])
        return found

    def exact_method(self, case: HydrothermalCase) -> str:
        return "auto"

    def check_size(self, case: HydrothermalCase) -> None:
        check_size(case)

    def solve(self, case: HydrothermalCase, deadline: float, start: Floats | None = None) -> Outcome:
        return solve_hydrothermal(case, deadline, start)

    def audit(self, case: HydrothermalCase, outcome: Outcome) -> dict[str, Any]:
        (marginals, price), first = outcome.marginal or (NO_MARGINALS, None), -len(case.thermal.running)
        available = run_trace(case.water.system, trace.FROM_STORAGE, outcome.schedule[:first])
        return audit(case, available, outcome.schedule[first:].T, marginals) | {"marginal_price": price}

    def simulate(self, case: HydrothermalCase, given: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
        water = {key: values for key, values in given.items() if key != "output_mw"}
        if "output_mw" not in given or not water.keys() & KEYWORDS:
            raise InputError(
                f"{case.name}: a hydrothermal case has no standard policy; "
                "give output_mw and one of outflow, storage and level, or --schedule FILE"
            )
        available = trace_schedule(case.water, water, warnings)
        return audit(case, available, ordered_outputs(case.thermal, given["output_mw"], warnings))

    def describe(self, case: HydrothermalCase) -> str:
        return f"{counted(len(case.thermal.running), 'generator')}, {_WATER.describe(case.water)}"

    def owns(self, result: Any) -> bool:
        return _WATER.owns(result) and _THERMAL.owns(result)

    def report(self, result: Any) -> Report:
        wet, dry = water_report.report(result), thermal_report.report(result)
        return Report(wet.size, dry.facts + wet.facts, dry.body + [""] * bool(wet.body) + wet.body)

    def columns(self, result: Any) -> dict[str, list[Any]]:
        """The rows of a reservoir case. The generators' outputs and the load are the same for each reservoir."""
        series = {f"output_mw.{name}": output for name, output in result.output_mw.items()}
        series |= thermal_report.step_series(result)
        return water_columns(result) | {key: row.tolist() * len(result.reservoirs) for key, row in series.items()}

    def document(self, result: Any) -> Document:
        from ..reports.solved import completed
        from .document import hydrothermal_part

        return completed(result, hydrothermal_part(result, self.columns(result)), "schedule")

    def picture(self, result: Any) -> Picture:
        from .plot import picture

        return picture(result)
