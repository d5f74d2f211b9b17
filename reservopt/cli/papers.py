"""`paper`: one paper's experiments, run again."""

from typing import Any

import click

from ..core.text import table
from ..papers.catalogue import PAPERS
from . import common
from .startup import Command
from .studies import workers_option


def _listing() -> str:
    rows = [[name, paper.subject, paper.source] for name, paper in PAPERS.items()]
    experiments = [[name, ", ".join(item.name for item in paper.experiments)] for name, paper in PAPERS.items()]
    return "\n".join(
        [
            *table([["paper", "subject", "source"], *rows], text_columns=range(3)),
            "",
            *table([["paper", "experiments"], *experiments], text_columns=range(2)),
        ]
    )


@click.command(
    "paper",
    cls=Command,
    epilog="Each paper takes seconds, but for asadieh: its 480-month runs have 1,000 particles and take over a minute "
    "each. With --out, each run is saved as it finishes, and the same command resumes.",
)
@click.argument("name", required=False)
@click.option("--only", multiple=True, metavar="EXPERIMENT", help="Such as supply-60, or supply. May be repeated.")
@click.option("--case", metavar="CASE", help="A case in place of the built-in one, such as the paper's real data.")
@click.option("--runs", type=int, metavar="N", help="Runs of each method.  [default: the paper's, or 10]")
@click.option("--evaluations", type=int, metavar="N", help="The budget of a run.  [default: the paper's]")
@click.option("--seed", type=int, default=1, show_default=True, help="The first run's seed.")
@workers_option
@common.output_options
def paper_command(name: str | None, case: str | None, as_json: bool, views: common.Views, **options: Any) -> int:
    """Repeat the paper NAME: its table beside ours, its claims and its figures. Without NAME, list the papers."""
    from ..casefile import input_files, load_case
    from ..papers.repeat import repeat_paper
    from ..papers.repetition import FILES

    if name is None:
        if as_json or views.files or case or any(options[key] for key in ("only", "runs", "evaluations", "out")):
            raise click.UsageError(f"name a paper: {', '.join(PAPERS)}")
        common.show(_listing())
        return common.OK
    loaded, out = None if case is None else load_case(case), options["out"]
    common.check_outputs([] if case is None else input_files(case), FILES, out, views)
    found = repeat_paper(name, case=loaded, progress=True, **options)
    if found.interrupted:
        common.deliver(found, as_json, None, common.Views())
        common.warn(["interrupted; " + ("repeat the command to resume" if out else "with --out, it can be resumed")])
        return common.INTERRUPTED
    common.deliver(found, as_json, out, views)
    return common.OK if found.feasible else common.INFEASIBLE
