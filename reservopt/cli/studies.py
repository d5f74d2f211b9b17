"""`compare`, `scenarios` and `tradeoff`: one case, many runs."""

import contextlib
import inspect
import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError
from ..studies import DEFAULT_EVALUATIONS
from ..studies.fronts import DEFAULT_POINTS
from . import common
from .startup import Command

if TYPE_CHECKING:
    from ..studies.study import Study

workers_option = click.option("--workers", type=int, metavar="N", help="Threads to run on.  [default: one a core]")
_scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster (the dask extra).")
_RESUMING = "With --out, each run is saved as it finishes, and the same command resumes."


def _check_outputs(inputs: list[Path], out: Path | None, views: common.Views) -> None:
    from ..studies.folder import FILES

    common.check_outputs(inputs, FILES, out, views)


def _keywords(study: Callable[..., "Study"], options: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    """The options and the settings as one set of keywords."""
    for name in settings.keys() & inspect.signature(study).parameters.keys():
        if name != "population" or options[name] is not None:
            raise InputError(f"--set {name}: is not a setting of a method, or is given twice; see --help")
    return options | settings


@contextlib.contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs a traceback for each connection that ends early; what matters of that arrives as our own error."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)


def _deliver(study: "Study", as_json: bool, out: Path | None, views: common.Views) -> int:
    try:
        common.write_views(study, common.Views() if study.interrupted else views)
    finally:
        common.warn(study.warnings)
        common.show(study.to_json() if as_json else study.summary())
    if study.interrupted:
        kept = "repeat the command to resume" if out else "with --out, a study can be resumed"
        common.warn([f"interrupted after {study.progress()}; {kept}"])
        return common.INTERRUPTED
    if as_json and (failure := study.failure()):
        common.warn([failure])
    return common.OK if study.feasible else common.INFEASIBLE


@click.command(
    "compare",
    cls=Command,
    epilog=f"Every swarm gets {DEFAULT_EVALUATIONS:,} evaluations unless a budget is given. "
    f"--set css.radius=0.2 changes one method; without a method's name, all that have the setting. {_RESUMING}",
)
@click.argument("case")
@click.option("--method", "methods", required=True, multiple=True, metavar="A,B,...", help=f"Of {common.METHOD_NAMES}.")
@click.option("--runs", type=int, default=10, show_default=True, metavar="N", help="Runs of each method.")
@common.study_options
@common.proof_options("Prove a bound for the methods to be measured against. On by default.")
@workers_option
@_scheduler
@common.output_options
def compare_command(
    case: str, methods: tuple[str, ...], settings: dict[str, Any], as_json: bool, views: common.Views, **options: Any
) -> int:
    """Compare methods on CASE over many seeds, at an equal budget."""
    from ..casefile import input_files, load_case
    from ..studies.compare import compare

    loaded = load_case(case)
    _check_outputs(input_files(case), options["out"], views)
    with _without_logs():
        study = compare(loaded, ",".join(methods), progress=True, **_keywords(compare, options, settings))
    return _deliver(study, as_json, options["out"], views)


@click.command("scenarios", cls=Command, epilog=f"The exit code is 3 only if no scenario is feasible. {_RESUMING}")
@click.argument("case")
@click.option("--inflows", type=Path, multiple=True, metavar="FILE", help="A column for each scenario.")
@click.option(
    "--synthetic",
    type=click.IntRange(min=1),
    metavar="N",
    help="Or draw this many from the case's record, by --seed or 0.",
)
@click.option("--years", type=int, metavar="N", help="The length of the synthetic ones.  [default: the case's]")
@click.option("--reservoir", "reservoirs", multiple=True, metavar="NAME", help="In a network: one for each --inflows.")
@common.read_option
@click.option("--method", default="auto", metavar="M", show_default=True, help="Any method of solve.")
@common.rule_option
@common.study_options
@workers_option
@_scheduler
@common.output_options
def scenarios_command(
    case: str,
    inflows: tuple[Path, ...],
    synthetic: int | None,
    years: int | None,
    reservoirs: tuple[str, ...],
    rule: Path | None,
    reading: dict[str, Any],
    settings: dict[str, Any],
    as_json: bool,
    views: common.Views,
    **options: Any,
) -> int:
    """Solve CASE, or run a rule on it, for every inflow scenario, and report quantiles."""
    from ..casefile import input_files, load_case
    from ..rules.synthetic import synthetic_inflows
    from ..studies.scenarios import scenarios

    loaded = load_case(case)
    if bool(inflows) == (synthetic is not None):
        raise InputError("give either --inflows FILE or --synthetic N")
    if (years is not None and inflows) or (reservoirs and synthetic):
        raise InputError("--years goes with --synthetic, and --reservoir with --inflows; leave the other out")
    if (reservoirs or len(inflows) > 1) and not len(set(reservoirs)) == len(reservoirs) == len(inflows):
        raise InputError("give each --inflows file its own --reservoir, in the same order")
    _check_outputs([*input_files(case), *inflows, *common.files_of(rule)], options["out"], views)
    if synthetic is None:
        given: Any = dict(zip(reservoirs, inflows)) or inflows[0]
    else:
        # A drawn seed would give other records each time, and the study could not be resumed.
        given = synthetic_inflows(loaded, synthetic, years=years, seed=options["seed"] or 0)
    with _without_logs():
        study = scenarios(
            loaded, given, rule=rule, read=reading, progress=True, **_keywords(scenarios, options, settings)
        )
    return _deliver(study, as_json, options["out"], views)


@click.command(
    "tradeoff",
    cls=Command,
    epilog=f"The measures take the place of the objective and the ranked goals, and the hard limits stay. {_RESUMING}",
)
@click.argument("case")
@click.option(
    "--measure",
    "measures",
    required=True,
    multiple=True,
    metavar="NAME[:OF[:LIMIT]]",
    help="Give two or three, such as energy, supply or outflow_above:town:170.",
)
@click.option("--points", type=int, default=DEFAULT_POINTS, show_default=True, metavar="N", help="With the ends.")
@click.option(
    "--against", type=Path, multiple=True, metavar="FILE", help="Also mark this schedule, rule or stored result."
)
@common.read_option
@click.option("--time-limit", type=float, help="Stop each run after this many seconds, with its best so far.")
@workers_option
@_scheduler
@common.output_options
def tradeoff_command(case: str, reading: dict[str, Any], as_json: bool, views: common.Views, **options: Any) -> int:
    """Find the schedules of CASE that nothing beats on every one of two or three measures."""
    from ..casefile import input_files, load_case
    from ..studies.fronts.against import files_of
    from ..studies.fronts.tradeoff import tradeoff

    loaded = load_case(case)
    _check_outputs(
        [*input_files(case), *(file for path in options["against"] for file in files_of(path))], options["out"], views
    )
    with _without_logs():
        study = tradeoff(loaded, read=reading, progress=True, **options)
    return _deliver(study, as_json, options["out"], views)
