"""Interleaved timing on one thread, and Markdown tables."""

import ctypes
import platform
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from importlib import metadata
from pathlib import Path
from typing import Any

from llvmlite import binding

_TRIM_THRESHOLD, _MMAP_MAX = -1, -4
"""Parameters of glibc's `mallopt`."""


def reuse_arrays() -> bool:
    """Have every new array reuse the memory of one just freed. Returns whether this C library can.

    Otherwise each large temporary of NumPy is fresh pages from the system, which is no part of the arithmetic and takes
    up to half of a twin's time. This does for all of them at once what `out=` would do for each.
    """
    if platform.libc_ver()[0] != "glibc":
        return False
    mallopt = ctypes.CDLL(None).mallopt
    return bool(mallopt(_MMAP_MAX, 0) and mallopt(_TRIM_THRESHOLD, 2**31 - 1))


def twice_at_once(pool: Executor, call: Callable[[], Any]) -> list[Any]:
    """The values of two calls that run side by side."""
    return [future.result() for future in (pool.submit(call), pool.submit(call))]


def interleaved(calls: Sequence[Callable[[], Any]], rounds: int, seconds: float = 0.02) -> list[tuple[float, Any]]:
    """Each call's median time and last value. The calls take turns, so that noise falls on all alike."""
    times: list[list[float]] = [[] for _ in calls]
    values = [None] * len(calls)
    for _ in range(rounds):
        for k, call in enumerate(calls):
            count, started = 0, time.perf_counter()
            while not count or time.perf_counter() - started < seconds:
                values[k], count = call(), count + 1
            times[k].append((time.perf_counter() - started) / count)
    return [(statistics.median(series), value) for series, value in zip(times, values)]


def duration(seconds: float) -> str:
    """Three digits and a unit."""
    scale, unit = (1, "s") if seconds >= 0.9995 else (1e3, "ms") if seconds >= 0.9995e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print each row as soon as it is measured."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def machine() -> str:
    """The processor and the versions that matter."""
    from threadpoolctl import threadpool_info

    info = Path("/proc/cpuinfo")
    names = (
        [line.split(": ")[1] for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    )
    blas = next(
        (f"{i['internal_api']} for {i.get('architecture')}" for i in threadpool_info() if i["user_api"] == "blas"), ""
    )
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numba", "numpy"))
    processor = names[0] if names else platform.machine()
    return f"{processor} ({binding.get_host_cpu_name()}); Python {platform.python_version()}, {versions} with {blas}"
