"""The `reservopt` command."""

import contextlib
import functools
import sys
from collections.abc import Sequence

import click

from reservopt_kernels.compiler.jit import JitDisabledError, backend
from reservopt_kernels.compiler.timing import on_compile

from ..core.text import plain
from ..core.version import __version__
from ..errors import InputError
from . import common
from .catalogue import cases_command, init_command
from .rules import advise_command, inflows_command, rule_command, yield_command
from .single import simulate_command, solve_command
from .studies import compare_command, scenarios_command
from .warmup import NOT_KEPT, warmup_command


@click.group(
    commands=[
        solve_command,
        simulate_command,
        compare_command,
        scenarios_command,
        rule_command,
        advise_command,
        yield_command,
        inflows_command,
        cases_command,
        init_command,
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
    notice = "Compiling kernels for this machine. This happens once; `reservopt warmup` compiles them all."
    if not backend.KEEPS_CODE:
        notice = f"Compiling kernels. {NOT_KEPT}."
    token = on_compile.set(functools.cache(lambda: common.show(notice, err=True)))
    try:
        return reservopt.main(arguments, prog_name="reservopt", standalone_mode=False) or common.OK
    except (InputError, JitDisabledError) as error:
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
        on_compile.reset(token)
