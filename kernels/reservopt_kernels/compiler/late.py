"""Overloads that are registered while Numba is already compiling."""

from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target


def announce_overloads() -> None:
    """Show new overloads to a compilation that is under way, since Numba looks for them only as one begins.

    A caller's `@njit` function may be the first to name a public kernel, and so be what imports it.
    """
    if global_compiler_lock.is_locked():
        cpu_target.typing_context.refresh()
        cpu_target.target_context.refresh()
