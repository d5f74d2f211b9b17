"""What happens between reading the command line and running a command.

Numba is imported only here, and the commands import what they use when they run, so that help does not wait for it.
"""

import functools
import gc
import importlib
from typing import Any

import click

from ..errors import InputError
from . import common

NOT_KEPT = "Compiled code cannot be kept with this version of Numba; upgrade reservopt, or install an earlier Numba"

OWN_PROCESS = object()
"""Click's `obj` if the process exists for this command alone, so that its garbage collector is ours to set."""


def _import_for_good() -> None:
    """Import the library, and keep the collector from searching it for garbage: now, later and at exit."""
    gc.disable()
    try:
        importlib.import_module("..api", __package__)
    finally:
        gc.freeze()
        gc.enable()


class Command(click.Command):
    """A command that says so when it has to compile, or cannot."""

    def invoke(self, ctx: click.Context) -> Any:
        if ctx.obj is OWN_PROCESS:
            _import_for_good()
        from reservopt_kernels.compiler.jit import JitDisabledError, backend
        from reservopt_kernels.compiler.timing import on_compile

        notice = "Compiling kernels for this machine. This happens once; `reservopt warmup` compiles them all."
        if not backend.KEEPS_CODE:
            notice = f"Compiling kernels. {NOT_KEPT}."
        token = on_compile.set(functools.cache(lambda: common.show(notice, err=True)))
        try:
            return super().invoke(ctx)
        except JitDisabledError as error:
            raise InputError(str(error)) from None
        finally:
            on_compile.reset(token)
