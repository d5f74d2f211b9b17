"""The `reservopt` command."""

import contextlib
import shlex
import sys
from collections.abc import Sequence

import click

from ..core.text import plain
from ..core.version import __version__
from ..errors import InputError
from . import common
from .catalogue import cases_command, init_command, schema_command
from .inspection import inspect_command
from .papers import paper_command
from .report import report_command
from .rules import inflows_command, rule_command, yield_command
from .single import simulate_command, solve_command
from .startup import OWN_PROCESS
from .studies import compare_command, scenarios_command, tradeoff_command
from .today import advise_command, plan_command
from .warmup import warmup_command


@click.group(
    commands=[
        solve_command,
        simulate_command,
        compare_command,
        scenarios_command,
        tradeoff_command,
        paper_command,
        rule_command,
        advise_command,
        plan_command,
        yield_command,
        inflows_command,
        report_command,
        inspect_command,
        cases_command,
        init_command,
        schema_command,
        warmup_command,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Exit codes: 0 a feasible result, 2 bad input, 3 no feasible result, 130 interrupted.",
)
@click.version_option(__version__)
def reservopt() -> None:
    """Optimal reservoir operation and thermal dispatch. Try: reservopt solve dez-synthetic-hydropower"""


def _fail(message: str, code: int) -> int:
    common.show("\n".join(f"error: {plain(line)}" for line in message.split("\n")), err=True)
    return code


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    process = OWN_PROCESS if arguments is None else None
    token = common.typed.set(shlex.join(["reservopt", *map(str, sys.argv[1:] if arguments is None else arguments)]))
    try:
        return reservopt.main(arguments, prog_name="reservopt", standalone_mode=False, obj=process) or common.OK
    except InputError as error:
        return _fail(str(error), common.BAD_INPUT)
    except MemoryError:
        return _fail("out of memory; use fewer steps or a smaller population", common.BAD_INPUT)
    except click.ClickException as error:
        with contextlib.suppress(OSError):
            error.show()
        return common.BAD_INPUT
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted", common.INTERRUPTED)
    finally:
        common.typed.reset(token)
