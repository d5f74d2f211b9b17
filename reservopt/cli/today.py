"""`advise` and `plan`: what to release now."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from ..core.files import as_path
from ..errors import InputError
from . import common
from .startup import Command


def _quantities(_: click.Context, option: click.Parameter, given: Iterable[str]) -> Any:
    """One number, or numbers by name."""
    values = {}
    for item in given:
        name, _equals, text = item.rpartition("=")
        if name.strip() in values:
            raise InputError(f"{option.opts[0]} {item}: is given twice; keep one")
        try:
            values[name.strip()] = float(text)
        except ValueError:
            raise InputError(f"{option.opts[0]} {item}: write a number, or NAME=VALUE for each reservoir") from None
    if "" in values and len(values) > 1:
        raise InputError(f"{option.opts[0]}: has a value with no name; write NAME=VALUE for each reservoir")
    return values.get("", values or None)


def _quantity(flag: str, text: str) -> Any:
    return click.option(flag, multiple=True, metavar="[NAME=]VALUE", callback=_quantities, help=text)


def _forecasts(given: Sequence[str], reservoirs: Sequence[str]) -> tuple[Any, list[Path]]:
    """The keyword `forecast`, and its files."""
    if reservoirs and not len(set(reservoirs)) == len(reservoirs) == len(given):
        raise InputError("give each --forecast file its own --reservoir, in the same order")
    pairs = list(zip(reservoirs, given)) or [
        ("", item) if Path(item).exists() else item.rpartition("=")[::2] for item in given
    ]
    names, files = [name.strip() for name, _ in pairs], [as_path(file) for _, file in pairs]
    if any(names) and (not all(names) or len(set(names)) < len(names)):
        raise InputError("--forecast: write NAME=FILE for every file, and name each reservoir once")
    return dict(zip(names, files)) if any(names) else files or None, files


def _forecast_options(*, required: bool) -> Any:
    text = "The inflows to come, with a column for each member. May be repeated."
    return common.together(
        click.option("--forecast", multiple=True, required=required, metavar="[NAME=]FILE", help=text),
        click.option(
            "--reservoir", "reservoirs", multiple=True, metavar="NAME", help="Or name each --forecast by one of these."
        ),
        _quantity("--target", "The outlook gives the chance of ending below this storage."),
        common.read_option,
    )


@click.command(
    "advise",
    cls=Command,
    epilog="Values are in the case's units. For a network, repeat an option with each NAME=VALUE.",
)
@click.argument("rule", type=Path)
@click.option("--date", required=True, metavar="DATE", help="When the step begins, such as 2026-12.")
@_quantity("--storage", "The storage now.")
@_quantity("--inflow", "The last step's inflow; this step's for a rule that knows it.")
@_quantity("--outflow", "The last step's outflow, for ramp limits and for what is still on its way.")
@_quantity("--demand", "This step's demand, if it is not the usual one.")
@click.option(
    "--case", metavar="CASE", help="Take this step's demands and limits from a case. A written rule needs one."
)
@_forecast_options(required=False)
@common.assignments("--set", "settings", "calibrate=false takes the forecast as it is.")
@common.json_option
@common.view_options
def advise_command(
    rule: Path,
    forecast: tuple[str, ...],
    reservoirs: tuple[str, ...],
    reading: dict[str, Any],
    settings: dict[str, Any],
    as_json: bool,
    views: common.Views,
    **today: Any,
) -> int:
    """Say what to release now, by the RULE that `rule --out` wrote, or by a written one."""
    from ..casefile import input_files
    from ..rules.rule import load_rule, rule_files

    for name in settings.keys() - {"calibrate"}:
        raise InputError(f"--set {name}: advise has only the setting calibrate; see --help")
    if views.plot is not None and not forecast:
        raise InputError("--plot: draws the outlook of a forecast; give --forecast, or leave it out")
    (given, files), loaded = _forecasts(forecast, reservoirs), load_rule(rule)
    if views.files:
        common.check_outputs(
            [*rule_files(rule), *files, *(input_files(today["case"]) if today["case"] else ())], (), None, views
        )
    common.deliver(loaded.advise(forecast=given, read=reading, **today, **settings), as_json, None, views)
    return common.OK


@click.command("plan", cls=Command, epilog="CASE starts now, from today's storages, and ends within the forecast.")
@click.argument("case")
@_forecast_options(required=True)
@common.output_options
def plan_command(
    case: str,
    forecast: tuple[str, ...],
    reservoirs: tuple[str, ...],
    target: Any,
    reading: dict[str, Any],
    as_json: bool,
    out: Path | None,
    views: common.Views,
) -> int:
    """Find the release for the first step of CASE that does best over all the members of a forecast."""
    from ..casefile import input_files, load_case
    from ..planning.plan import plan
    from ..planning.result import FILES

    loaded, (given, files) = load_case(case), _forecasts(forecast, reservoirs)
    common.check_outputs([*input_files(case), *files], FILES, out, views)
    found = plan(loaded, given, target=target, read=reading)
    common.deliver(found, as_json, out, views)
    if as_json and not found.feasible:
        common.warn([f"a hard limit is broken in these members: {', '.join(found.infeasible_members)}"])
    return common.OK if found.feasible else common.INFEASIBLE
