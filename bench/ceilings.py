"""How near each kernel comes to this machine's arithmetic and memory limits, and whether it uses vector registers."""

import re
from collections.abc import Callable, Iterator
from functools import partial

import numba
import numpy as np

from reservopt_kernels import checked
from reservopt_kernels.arrays import Floats, aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH, load, ramp, store, total

from . import workloads
from .timing import interleaved, print_table


@numba.njit(fastmath={"contract"})
def _three_chains(factor: float, operations: int) -> float:
    a, b, c = ramp(), ramp() + 1.0, ramp() + 2.0
    for _ in range(operations // (3 * WIDTH)):
        a, b, c = a * factor + factor, b * factor + factor, c * factor + factor
    return total(a + b + c)


@numba.njit(fastmath={"contract"})
def _six_chains(factor: float, operations: int) -> float:
    a, b, c, d, e, f = ramp(), ramp() + 1.0, ramp() + 2.0, ramp() + 3.0, ramp() + 4.0, ramp() + 5.0
    for _ in range(operations // (6 * WIDTH)):
        a, b, c = a * factor + factor, b * factor + factor, c * factor + factor
        d, e, f = d * factor + factor, e * factor + factor, f * factor + factor
    return total(a + b + c + d + e + f)


_MULTIPLY_ADDS = (_three_chains, _six_chains)
"""The faster is the limit. Twelve registers of sums hide the latency and do not spill: three `Lanes` on AVX2, six on
AVX-512."""


@numba.njit
def _stream(arrays: Floats, written: int) -> None:
    for k in range(0, arrays.shape[1] - WIDTH + 1, WIDTH):
        value = load(arrays, (written, k))
        for row in range(written + 1, len(arrays)):
            value += load(arrays, (row, k))
        for row in range(written):
            store(arrays, (row, k), value)


def vector_share(name: str) -> tuple[float, str]:
    """The share of a public kernel's floating-point instructions that are packed, and the widest register."""
    cached = getattr(checked, name)
    fresh = numba.njit(cached.signatures[0], error_model="numpy")(cached.py_func)
    code = fresh.inspect_asm(fresh.signatures[0])
    kinds = re.findall(r"\bv?(?:add|sub|mul|div|min|max|sqrt|fn?m(?:add|sub)\d{3})([ps])d\b", code)
    return kinds.count("p") / max(len(kinds), 1), next((r for r in ("zmm", "ymm", "xmm") if f"%{r}" in code), "not x86")


def _rows(rounds: int) -> Iterator[list[str]]:
    for chains in _MULTIPLY_ADDS:
        chains(0.5, 1)
    _stream(aligned_zeros(2, WIDTH), 1)
    for name, make in workloads.KERNELS.items():
        rows = 140 if name == "b_loss" else 480
        work = make(rows, 100)
        results = work.ours()
        written = sum(np.ndim(part) == 2 for part in (results if isinstance(results, tuple) else [results]))
        arrays = aligned_zeros(max(work.arrays, 2), rows * 100 * work.arrays // max(work.arrays, 2))
        peaks = [partial(chains, 0.5, int(work.operations)) for chains in _MULTIPLY_ADDS]
        calls: list[Callable[[], object]] = [work.ours, partial(_stream, arrays, max(written, 1)), *peaks]
        ours, memory, *chained = (seconds for seconds, _ in interleaved(calls, rounds))
        arithmetic = min(chained)
        share, register = vector_share(name)
        yield [f"`{name}`", f"{arithmetic / ours:.0%}", f"{memory / ours:.0%}", f"{share:.0%}, {register}"]


def main(quick: bool) -> None:
    """Print the table."""
    print_table(["Kernel", "Arithmetic alone", "Memory alone", "Packed instructions"], _rows(1 if quick else 15))
