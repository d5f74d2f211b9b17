"""`warmup`: compile every kernel ahead of use."""

import time

import click

from ..errors import InputError
from . import common
from .ahead import compiling_ahead
from .startup import NOT_KEPT, Command


@click.command("warmup", cls=Command)
def warmup_command() -> None:
    """Compile every kernel now, so that no later run waits for one."""
    import numba

    from reservopt_kernels.compiler.jit import backend
    from reservopt_kernels.compiler.timing import on_compile

    from .warmup_jobs import jobs

    if not (backend.KEEPS_CODE or numba.config.DISABLE_JIT):
        raise InputError(f"there is nothing to prepare. {NOT_KEPT}")
    on_compile.set(None)
    all_jobs = dict(jobs())
    # The other process works from the far end, so the two meet in the middle.
    with compiling_ahead(list(all_jobs)[::-1]):
        for name, job in all_jobs.items():
            common.show(f"{name:28}", nl=False)
            started = time.perf_counter()
            job()
            common.show(f"{time.perf_counter() - started:5.1f} s")
    common.show("Every kernel is compiled.")
