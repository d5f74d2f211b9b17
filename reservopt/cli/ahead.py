"""Compiling on a second core. Numba compiles one function at a time in a process, but processes share the cache.

The other process only ever saves time: the command that starts it compiles whatever it does not find.
"""

import contextlib
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence

AUDIT = "auditing reservoirs"
"""The job whose kernels every solve of reservoirs needs, and needs last."""


@contextlib.contextmanager
def compiling_ahead(job_names: Sequence[str]) -> Iterator[None]:
    """If the command has to compile at all, have another process do these jobs meanwhile, and end it on leaving."""
    from reservopt_kernels.compiler.jit import backend
    from reservopt_kernels.compiler.timing import on_compile

    from ..swarm.team import usable_cores

    notify: Callable[[], None] | None = on_compile.get()
    waiting = bool(job_names) and backend.KEEPS_CODE and usable_cores() > 1

    def start() -> None:
        nonlocal waiting
        if waiting:
            waiting, nowhere = False, subprocess.DEVNULL
            # -P keeps the files of the current folder from being imported in place of ours.
            command = [sys.executable, "-P", "-m", f"{__package__}.warmup_jobs", *job_names]
            with contextlib.suppress(OSError):
                process = stack.enter_context(subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere))
                stack.callback(process.kill)
        if notify is not None:
            notify()

    with contextlib.ExitStack() as stack:
        stack.callback(on_compile.reset, on_compile.set(start))
        yield
