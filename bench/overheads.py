"""The costs that do not grow with the work: a refusal, and starting the command."""

import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import reservopt as ro
import reservopt_kernels

from . import networks
from .cases import outside
from .timing import duration, interleaved, print_table

_COMMANDS = (
    "--help",
    "solve dez-synthetic-supply",
    "solve dez-synthetic-hydropower",
    "solve dez-synthetic-hydropower --method pso --iterations 100",
    "solve dez-synthetic-hydropower --method css --iterations 100",
    "solve cascade-synthetic",
    "solve dispatch-15",
    "warmup",
)


def _calls(quick: bool) -> Iterator[list[str]]:
    rivers = {"a synthetic river": networks.overdrawn(networks.river(5, 120)), "the Doce": outside("real/doce/case")}
    calls = {f"Finding {name} infeasible": partial(ro.solve, case) for name, case in rivers.items() if case}
    for name, call in calls.items():
        call()
        ((seconds, result),) = interleaved([call], 1 if quick else 11)
        yield [name, duration(seconds), "feasible" if result.feasible else "infeasible"]


def _python(arguments: list[str], cache: str) -> None:
    environment = os.environ | {"RESERVOPT_CACHE_DIR": cache}
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)


def run_command(arguments: str, cache: str) -> None:
    """Run `reservopt` in a new process with its own cache folder."""
    _python(["-m", "reservopt", *arguments.split()], cache)


def _start_up(quick: bool) -> Iterator[list[str]]:
    # An installed copy has its bytecode, as Numba has. A clone may not.
    for package in (ro, reservopt_kernels):
        compileall.compile_dir(package.__path__[0], quiet=2)
    for arguments in _COMMANDS[: 1 if quick else None]:
        with tempfile.TemporaryDirectory() as cache:
            calls = [partial(run_command, arguments, cache), partial(_python, ["-c", "import numba"], cache)]
            ((first, _),) = interleaved(calls[:1], 1, 0)
            (later, _), (numba, _) = interleaved(calls, 1 if quick or arguments == "warmup" else 11, 0)
        yield [f"`reservopt {arguments}`", duration(first), duration(later), f"{later / numba:.2f}x"]


def main(quick: bool) -> None:
    """Print the tables."""
    print_table(["Call", "Time", "Answer"], _calls(quick))
    print_table(["Command", "First run ever", "Once compiled", "Against `import numba`"], _start_up(quick))
