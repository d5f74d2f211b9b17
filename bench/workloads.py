"""Each core kernel on seeded inputs, beside its NumPy version. Every suite takes its kernels from here."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import reservopt_kernels as kernels

from . import numpy_kernels as twins
from .cases import dez


class Workload(NamedTuple):
    """Calls that do the same work, and how much of it is unavoidable."""

    ours: Callable[[], Any]
    numpy: Callable[[], Any]
    operations: float
    """Arithmetic operations, with a fused multiply-add as one."""
    arrays: int
    """Population-sized arrays read or written."""
    naive: Callable[[], Any] | None = None
    """A more obvious NumPy version."""


def _generator() -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(0))


def water_balance(steps: int, size: int) -> Workload:
    """With evaporation and hydropower, on polynomial curves."""
    return water_balance_of(dez(steps), size)


def water_balance_of(case: Any, size: int) -> Workload:
    """Of a case like Dez. Random outflows are cut to what keeps the lake within its limits, and so on its tables."""
    system, outflow = case.system, _generator().uniform(300, 650, (case.time.steps, size))
    reservoirs = [twins.PackedReservoir(system)]
    storage = np.full(size, system.reservoirs[0]["initial"])
    for step, released in zip(system.steps[0], outflow):
        water = storage + step["inflow"] - step["depth"] * reservoirs[0].area(storage)
        storage = np.clip(water - released, step["min_storage"], step["max_storage"])
        released[:] = water - storage
    return Workload(
        lambda: kernels.water_balance(system, outflow),
        lambda: twins.water_balance(system, outflow, reservoirs),
        operations=28 * outflow.size,
        arrays=3,
        naive=lambda: twins.water_balance(system, outflow, reservoirs, stepwise=True),
    )


def pso_step(steps: int, size: int) -> Workload:
    """Random numbers included."""
    rng = _generator()
    (x, v, own), best = rng.random((3, steps, size)), rng.random(steps)
    return Workload(
        lambda: kernels.pso_step(x, v, own, best, 1),
        lambda: twins.pso_step(x, v, own, best[:, None], rng.random((2, steps, size))),
        operations=27 * x.size,
        arrays=5,
    )


def wdo_velocity(steps: int, size: int) -> Workload:
    """Random numbers included."""
    rng = _generator()
    (y, u), best, rank = rng.uniform(-1, 1, (2, steps, size)), rng.uniform(-1, 1, steps), rng.permutation(size) + 1.0
    return Workload(
        lambda: kernels.wdo_velocity(y, u, rank, best, 1),
        lambda: twins.wdo_velocity(y, u, rank, best, rng.random((steps, size))),
        operations=25 * y.size,
        arrays=3,
    )


def css_force(steps: int, size: int) -> Workload:
    """Sorting and charges included."""
    rng = _generator()
    x, cost = rng.random((steps, size)), rng.random(size)
    return Workload(
        lambda: kernels.css_force(x, cost),
        lambda: twins.css_force(x, cost),
        operations=x.size * (size + 1),
        arrays=2,
        naive=lambda: twins.css_force_broadcast(x, cost),
    )


def b_loss(units: int, size: int) -> Workload:
    """A dense symmetric matrix."""
    rng = _generator()
    output, root, b0 = (
        rng.uniform(20, 400, (units, size)),
        rng.normal(0, 0.01, (units, units)),
        rng.normal(0, 1e-3, units),
    )
    b = root @ root.T
    return Workload(
        lambda: kernels.b_loss(output, b, b0, 0.005),
        lambda: twins.b_loss(output, b, b0, 0.005),
        operations=output.size * (units + 3) / 2,
        arrays=1,
    )


KERNELS = {work.__name__: work for work in (water_balance, pso_step, wdo_velocity, css_force, b_loss)}
