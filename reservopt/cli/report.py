"""`report`: a report of what an earlier run stored."""

from pathlib import Path

import click

from . import common
from .startup import Command


@click.command("report", cls=Command, epilog="DIR may also be one of its JSON files, or what --json printed.")
@click.argument("folder", type=Path, metavar="DIR")
@click.argument("files", type=Path, nargs=-1, required=True, metavar="FILE...")
def report_command(folder: Path, files: tuple[Path, ...]) -> int:
    """Write what --out stored in DIR as an .html report or an .xlsx workbook (the report extra)."""
    from ..stored import load_stored

    views = common.Views(None, tuple(dict.fromkeys(files)))
    common.check_outputs([folder], (), None, views)
    common.write_views(load_stored(folder), views, is_fresh=False)
    common.show("\n".join(f"wrote {file}" for file in views.reports))
    return common.OK
