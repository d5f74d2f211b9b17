"""What the commands share: options, messages and exit codes."""

import contextlib
import errno
import functools
import os
import re
import sys
import tomllib
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import click

from ..core.files import all_or_nothing, check_writable
from ..core.options import about, options_except
from ..core.text import plain
from ..errors import InputError
from ..plots.saving import check_plot_path
from ..reports.saving import check_report_path

OK, BAD_INPUT, INFEASIBLE, INTERRUPTED = 0, 2, 3, 130

METHOD_NAMES = "auto, dp, css, ecss, wdo, iwdo, pso, scpso, pso-ca, assr-wdo, assr-iwdo, assr-pso, de"
"""The names of `methods.METHODS`, spelt out because importing the methods imports Numba."""

typed: ContextVar[str | None] = ContextVar("typed", default=None)
"""The command line, for a report to say how to repeat it."""

_Command = TypeVar("_Command", bound=Callable[..., Any])
_PATH = click.Path(path_type=Path, readable=False)


def _value(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[+-]?(\.\d+|\d+\.)", text):
        return float(text)
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _assignments(_: click.Context, option: click.Parameter, given: Iterable[str]) -> dict[str, Any]:
    values = {}
    for item in given:
        name, equals, text = item.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{option.opts[0]} {item}: write NAME=VALUE")
        values[name.strip()] = _value(text.strip())
    return values


def assignments(flag: str, name: str, text: str) -> Callable[[_Command], _Command]:
    """A repeatable NAME=VALUE option that arrives as a dict. Values are TOML, or else text."""
    return click.option(flag, name, multiple=True, metavar="NAME=VALUE", callback=_assignments, help=text)


def together(*options: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    """Several options as one decorator."""

    def apply(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def _flag(name: str) -> Callable[[_Command], _Command]:
    kind, text, _ = about(name)
    takes: dict[str, dict[str, Any]] = {"int": {"type": int}, "float": {"type": float}, "bool": {"is_flag": True}}
    return click.option(f"--{name.replace('_', '-')}", help=text, **takes[kind])


def flags_except(*names: str) -> Callable[[_Command], _Command]:
    """The other options of a run, and its settings."""
    # A start is a file here, and the command itself sees to progress and Ctrl-C.
    flags = map(_flag, options_except("start", "callback", "progress", "on_interrupt", *names))
    return together(*flags, assignments("--set", "settings", "Change a setting of the method. May be repeated."))


def proof_options(text: str = about("prove").text) -> Callable[[_Command], _Command]:
    """--prove, with this help, and --gap."""
    return together(click.option("--prove/--no-prove", default=None, help=text), _flag("gap"))


study_options = flags_except("threads", "keep_points")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
out_option = click.option("--out", type=_PATH, metavar="DIR", help="Write the CSV and JSON files into this folder.")
rule_option = click.option("--rule", type=_PATH, metavar="FILE", help="Operate by this rule.json or written rule.")


class Views(NamedTuple):
    """The files that show a result to a reader."""

    plot: Path | None = None
    reports: tuple[Path, ...] = ()

    @property
    def files(self) -> list[Path]:
        return [*filter(None, [self.plot]), *self.reports]

    def among(self, paths: list[Path]) -> "Views":
        """Those that are among some paths."""
        return Views(self.plot if self.plot in paths else None, tuple(path for path in self.reports if path in paths))


def view_options(command: Callable[..., int]) -> Callable[..., int]:
    """--plot and --report, which reach the command together as `views`."""

    @click.option("--plot", type=_PATH, metavar="FILE", help="Draw a .png, .svg or .pdf file (the plot extra).")
    @click.option(
        "--report",
        type=_PATH,
        multiple=True,
        metavar="FILE",
        help="Write an .html report or an .xlsx workbook (the report extra). May be repeated.",
    )
    @functools.wraps(command)
    def with_views(plot: Path | None, report: tuple[Path, ...], **options: Any) -> int:
        return command(views=Views(plot, tuple(dict.fromkeys(report))), **options)

    return with_views


output_options = together(json_option, out_option, view_options)
read_option = assignments("--read", "reading", "How to read the file, such as decimal=','. May be repeated.")


def show(text: str, *, err: bool = False, nl: bool = True) -> None:
    """Print. A reader that has gone, as `head` does, ends the printing but not the command."""
    try:
        click.echo(text, err=err, nl=nl)
    except OSError as error:
        # What is left in the stream's buffer would fail again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), (sys.stderr if err else sys.stdout).fileno())
        if not (err or error.errno in (errno.EPIPE, errno.EINVAL)):  # Windows calls a closed pipe invalid.
            raise InputError(f"standard output cannot be written ({error.strerror}); send it elsewhere") from None


def warn(messages: Iterable[str]) -> None:
    """Print warnings on standard error."""
    for message in messages:
        show(f"warning: {plain(message)}", err=True)


def files_of(rule: Path | None) -> list[Path]:
    """Those that an option names with a rule, if it is given."""
    if rule is None:
        return []
    from ..rules.rule import rule_files

    return rule_files(rule)


def check_outputs(inputs: Iterable[Path], files: Iterable[str], out: Path | None, views: Views) -> None:
    """Before any work, refuse `files` in the folder `out`, or a plot or a report, that cannot be written."""
    if views.plot is not None:
        check_plot_path(views.plot)
    for path in views.reports:
        check_report_path(path)
    check_writable([*(out / name for name in files if out), *views.files], inputs)


def write_views(result: Any, views: Views, *, is_fresh: bool = True) -> None:
    """Save a result's plot and reports, and print what drawing them warns of. A fresh one is this command's own."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        if views.plot is not None:
            result.plot(views.plot)
        for path in views.reports:
            result.report(path, command=typed.get() if is_fresh else None)
    warn(dict.fromkeys(str(warning.message) for warning in caught))


def deliver(result: Any, as_json: bool, out: Path | None, views: Views) -> None:
    """Save, draw and print a result."""
    # A view in the folder is replaced with the folder's files. One that fails elsewhere must not cost them.
    inside = [path for path in views.files if out is not None and path.parent.resolve().is_relative_to(out.resolve())]
    try:
        # Files come first, since printing may block or fail; and a result that cannot be saved is still printed.
        with all_or_nothing() if inside else contextlib.nullcontext():
            if out is not None:
                result.save(out)
            write_views(result, views.among(inside))
        write_views(result, views.among([path for path in views.files if path not in inside]))
    finally:
        warn(result.warnings)
        show(result.to_json() if as_json else result.summary())
