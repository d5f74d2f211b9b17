"""`rule`, `yield` and `inflows`: how to operate without foresight, and what a river can be relied on for."""

import inspect
from pathlib import Path
from typing import Any

import click

from ..core.files import check_writable
from ..errors import InputError
from . import common
from .startup import Command


@click.command("rule", cls=Command, epilog="Use --test-from none for the rule that you will operate by.")
@click.argument("case")
@click.option("--kind", metavar="sdp|curves", help="A release table, or zones.  [default: sdp for one plain lake]")
@click.option(
    "--test-from",
    default="auto",
    metavar="DATE|none",
    help="The first step that the fit does not see.  [default: after two thirds]",
)
@click.option(
    "--knows",
    default="previous",
    metavar="previous|current",
    show_default=True,
    help="The last inflow that the rule knows.",
)
@click.option("--method", metavar="SWARM", help="For curves: css, ecss, wdo, iwdo, pso or pso-ca.  [default: pso-ca]")
@click.option("--against", type=Path, multiple=True, metavar="FILE", help="Also score this rule or observed operation.")
@click.option(
    "--forecasts", type=Path, metavar="ARCHIVE", help="Score these past forecasts, and keep how far to trust them."
)
@common.read_option
@common.flags_except("threads", "polish", "keep_points")
@common.output_options
def rule_command(
    case: str,
    settings: dict[str, Any],
    reading: dict[str, Any],
    as_json: bool,
    out: Path | None,
    views: common.Views,
    **options: Any,
) -> int:
    """Fit an operating rule to the record of CASE, and score it on years that it has not seen."""
    from ..casefile import input_files, load_case
    from ..rules.fit import fit_rule
    from ..rules.rule import FILES, rule_files

    loaded, options = load_case(case), options | {"read": reading, "calibrate": None}
    others = [file for path in options["against"] for file in rule_files(path)]
    common.check_outputs([*input_files(case), *others, *filter(None, [options["forecasts"]])], FILES, out, views)
    for name in settings.keys() & inspect.signature(fit_rule).parameters.keys():
        if name not in options or options[name] is not None:
            raise InputError(f"--set {name}: is not a setting of the rule, or is given twice; see --help")
    rule = fit_rule(loaded, progress=True, **(options | settings))
    common.deliver(rule, as_json, out, views)
    return common.INTERRUPTED if rule.stop_reason == "interrupted" else common.OK


@click.command("yield", cls=Command)
@click.argument("case")
@click.option("--reliability", type=float, metavar="SHARE", help="Met by the standard policy in this share of steps.")
@common.output_options
def yield_command(case: str, reliability: float | None, as_json: bool, out: Path | None, views: common.Views) -> int:
    """Find the firm yield of CASE; for a hydropower objective, its firm power."""
    from ..casefile import input_files, load_case
    from ..rules.yields.result import FILES
    from ..rules.yields.search import firm_yield

    loaded = load_case(case)
    common.check_outputs(input_files(case), FILES, out, views)
    found = firm_yield(loaded, reliability)
    common.deliver(found, as_json, out, views)
    return common.OK if found.feasible else common.INFEASIBLE


@click.command("inflows", cls=Command)
@click.argument("case")
@click.option("--count", type=int, default=100, show_default=True, metavar="N", help="How many records.")
@click.option("--years", type=int, metavar="N", help="The length of each.  [default: the case's]")
@click.option("--seed", type=int, help="Repeats the records. Without it, one is drawn and reported.")
@common.json_option
@common.out_option
def inflows_command(case: str, as_json: bool, out: Path | None, **options: Any) -> int:
    """Draw synthetic inflows like those of CASE, and check them against its record."""
    from ..casefile import input_files, load_case
    from ..rules.synthetic import synthetic_inflows

    inflows = synthetic_inflows(load_case(case), **options)
    check_writable([out / name for name in inflows.file_names() if out], input_files(case))
    common.deliver(inflows, as_json, out, common.Views())
    return common.OK
