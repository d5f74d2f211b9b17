"""`inspect`: what the reader finds in a data file, or in those of a case."""

import json
import os
from pathlib import Path
from typing import Any

import click

from ..cases import builtin_cases
from ..core.text import counted, figure, plain, table
from ..errors import InputError
from . import common
from .startup import Command

_SHOWN_NOTES = 8
_SHOWN_CHARACTERS = 90
_SUMMARIES = ("least", "mean", "greatest")


def _dates(dates: dict[str, Any] | None) -> list[list[str]]:
    if dates is None:
        return [["dates", "none, so the rows are taken in order"]]
    span = f"{dates['first']} to {dates['last']}"
    if dates["every_year"]:
        span = f"{dates['first'][5:]} to {dates['last'][5:]}, of every year"
    faults = [counted(dates["gaps"], "step") + " with no row"] if dates["gaps"] else []
    faults += [counted(dates["duplicates"], "duplicate")] if dates["duplicates"] else []
    return [
        ["dates", ", ".join(dates["columns"])],
        ["step", dates["step"] or "-"],
        ["span", span],
        ["gaps", ", ".join(faults) or "none"],
    ]


def _skipped(found: dict[str, Any]) -> list[list[str]]:
    notes = [f"row {row}: {text[:_SHOWN_CHARACTERS] or '(empty)'}" for row, text in found["skipped"].items()]
    if len(notes) > _SHOWN_NOTES:
        notes[_SHOWN_NOTES - 3 : -2] = [f"... {len(notes) - _SHOWN_NOTES + 1} more"]
    if others := found["other_columns"]:
        notes.append(f"columns {', '.join(others)}"[:_SHOWN_CHARACTERS])
    return [["" if k else "skipped", note] for k, note in enumerate(notes)]


def _figures(values: dict[str, Any]) -> list[str]:
    return ["-" if values[name] is None else figure(values[name]) for name in _SUMMARIES]


def _report(found: dict[str, Any]) -> str:
    header = ", ".join(map(str, found["header_rows"]))
    facts = [
        ["header", f"row {header}" if header else "none"],
        ["data", f"{counted(found['rows'], 'row')}, from row {found['first_row']} to {found['last_row']}"],
        *_dates(found["dates"]),
        *_skipped(found),
    ]
    columns = [["column", "unit", "values", "missing", *_SUMMARIES]]
    taken = [column | {"name": f"{column['name']} in the case", "missing": 0} for column in found.get("in_case", ())]
    for column in (*found["columns"], *taken):
        counts = [str(column["values"]), str(column["missing"])]
        columns.append([column["name"], column["unit"] or "-", *counts, *_figures(column)])
    title = f"{found['for']}: " if "for" in found else ""
    parts = [table(facts, (0, 1)), table(columns, (0, 1)), list(map(plain, found["lines"]))]
    body = "\n\n".join("\n".join(f"  {line}" for line in part) for part in parts if part)
    return plain(f"{title}{found['file']}: {found['format']}") + "\n" + body


def _is_case(source: str) -> bool:
    from ..dispatch.files.matpower.case import is_matpower

    is_builtin = not os.path.isfile(source) and source.lower() in builtin_cases()
    return is_builtin or source.lower().endswith(".toml") or is_matpower(Path(source))


def _case_findings(source: str) -> tuple[list[dict[str, Any]], list[str], list[str]]:
    from ..casefile import inspect_files, load_case

    files = inspect_files(source)
    try:
        return files, list(load_case(source).warnings), []
    except InputError as error:
        return files, [], [str(error)]


def _file_findings(source: str, reading: dict[str, Any]) -> tuple[list[dict[str, Any]], list[str], list[str]]:
    from ..core.files import as_path
    from ..water.files.inspection import inspect_file

    found = inspect_file(path := as_path(source), reading)
    return [found], [f"{path}: {text}" for text in found["warnings"]], [f"{path}: {text}" for text in found["problems"]]


@click.command("inspect", cls=Command)
@click.argument("source", metavar="FILE")
@common.read_option
@common.json_option
def inspect_command(source: str, reading: dict[str, Any], as_json: bool) -> None:
    """Show what is found in the data file FILE, or in those of a case, and the lines that read it."""
    if _is_case(source) and reading:
        raise InputError("--read is for a data file; a case has these options beside each file's name")
    files, warnings, problems = _case_findings(source) if _is_case(source) else _file_findings(source, reading)
    if as_json:
        files = [{name: found[name] for name in found if name not in ("warnings", "problems")} for found in files]
        common.show(json.dumps({"files": files, "warnings": warnings, "problems": problems}, allow_nan=False))
    else:
        common.show("\n\n".join(map(_report, files)) or f"{plain(source)} reads no data file")
    common.warn(warnings)
    if problems:
        raise InputError("\n".join(problems))
