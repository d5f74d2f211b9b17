"""`solve` and `simulate`: one case, one result."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError
from . import common
from .ahead import AUDIT, compiling_ahead
from .startup import Command

if TYPE_CHECKING:
    from ..kinds import AnyCase
    from ..result import Result


def _deliver(result: "Result", as_json: bool, out: Path | None, views: common.Views) -> int:
    common.deliver(result, as_json, out, views)
    if as_json and result.infeasibility is not None:
        common.warn([f"no feasible solution: {result.infeasibility.message}"])
    if result.stop_reason == "interrupted":
        return common.INTERRUPTED
    return common.OK if result.feasible else common.INFEASIBLE


def _read(path: Path, case: "AnyCase", reading: dict[str, Any]) -> dict[str, Any]:
    """A schedule file as a keyword of `simulate`. The units that it leaves open are added to those of the case."""
    from ..core.assumed import gathering_assumed_units
    from ..kinds import kind_of

    notes: list[str] = []
    if "notes" in reading:
        raise InputError("--read notes: there is no such option; see docs/reference/data-files.md")
    try:
        with gathering_assumed_units() as assumed:
            schedule = kind_of(case).read_schedule(path, case, reading, notes)
    finally:
        common.warn(notes)
    case.add_notes(assumed)
    return schedule


@click.command("solve", cls=Command)
@click.argument("case")
@click.option("--method", default="auto", metavar="M", show_default=True, help=f"One of {common.METHOD_NAMES}.")
@common.flags_except()
@common.proof_options()
@click.option("--start", type=Path, multiple=True, metavar="FILE", help="A schedule for a swarm to begin from.")
@common.read_option
@common.output_options
def solve_command(
    case: str,
    method: str,
    settings: dict[str, Any],
    start: tuple[Path, ...],
    reading: dict[str, Any],
    as_json: bool,
    out: Path | None,
    views: common.Views,
    **options: Any,
) -> int:
    """Find the best schedule or dispatch for CASE, a file or a built-in name."""
    from ..api import solve
    from ..casefile import input_files, load_case
    from ..result import FILES

    loaded = load_case(case)
    common.check_outputs([*input_files(case), *start], FILES, out, views)
    for name in settings.keys() & inspect.signature(solve).parameters.keys():
        if name not in options or options[name] not in (None, False):
            raise InputError(f"--set {name}: is not a setting of the method, or is given twice; see --help")
    starts = [_read(path, loaded, reading) for path in start] or None
    with compiling_ahead([AUDIT] if hasattr(loaded, "reservoirs") else []):
        result = solve(loaded, method, start=starts, progress=True, **(options | settings))
    return _deliver(result, as_json, out, views)


@click.command("simulate", cls=Command)
@click.argument("case")
@click.option("--schedule", type=Path, metavar="FILE", help="Outflows, storages or levels; or each unit's MW.")
@common.rule_option
@common.read_option
@common.output_options
def simulate_command(
    case: str,
    schedule: Path | None,
    rule: Path | None,
    reading: dict[str, Any],
    as_json: bool,
    out: Path | None,
    views: common.Views,
) -> int:
    """Score a schedule or a rule on CASE, and list its violations. With neither, run the standard policy."""
    from ..api import simulate
    from ..casefile import input_files, load_case
    from ..result import FILES

    loaded = load_case(case)
    if schedule is not None and rule is not None:
        raise InputError("got --schedule and --rule; give one of them")
    common.check_outputs([*input_files(case), *filter(None, [schedule]), *common.files_of(rule)], FILES, out, views)
    given = {} if schedule is None else _read(schedule, loaded, reading)
    return _deliver(simulate(loaded, rule=rule, **given), as_json, out, views)
