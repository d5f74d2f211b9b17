"""`cases`, `init` and `schema`: what helps to write a case file."""

import json
from pathlib import Path

import click

from ..cases import builtin_cases
from ..core.files import check_writable, write_folder
from ..core.text import plain, table
from ..errors import InputError, choose
from . import common
from .startup import Command


@click.command("cases", cls=Command)
def cases_command() -> None:
    """List the built-in cases."""
    from ..casefile import load_case
    from ..kinds import kind_of

    rows = [["name", "objective", "size"]]
    for name, path in builtin_cases().items():
        case = load_case(path)
        rows.append([name, case.objective_name, kind_of(case).describe(case)])
    common.show("\n".join(table(rows, text_columns=range(3))))
    common.show("\nA name with synthetic in it has made-up inflows or curves. Each file describes its sources.")


@click.command("init", cls=Command)
@click.argument("name")
@click.argument("folder", metavar="DIR", type=Path)
def init_command(name: str, folder: Path) -> None:
    """Copy the built-in case NAME and its data into DIR, to edit."""
    from ..casefile import input_files

    cases = builtin_cases()
    source = cases[choose(name, cases, "built-in case")]
    contents = {folder / path.name: path.read_bytes() for path in input_files(source)}
    check_writable(contents)
    for target, content in contents.items():
        if target.exists() and target.read_bytes() != content:
            raise InputError(f"{target}: exists and differs from the built-in file; move it, or name another folder")
    write_folder(folder, ((target.name, content) for target, content in contents.items()))
    for target in contents:
        common.show(f"wrote {plain(target)}")
    common.show(f"Solve it with: reservopt solve {plain(folder / source.name)}")


@click.command("schema", cls=Command)
def schema_command() -> None:
    """Print the JSON Schema of a case file, for an editor to complete and check its keys."""
    from ..schema import case_file_schema

    common.show(json.dumps(case_file_schema(), indent=1))
