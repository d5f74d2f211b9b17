"""The audit of a dispatch: its cost, its loss and the limits that it breaks. This is the definition of the model."""

from typing import Any

import numpy as np

from reservopt_kernels.dispatch.packed import TOLERANCE

from ..core.case import by_name
from ..core.fields import Floats, as_array
from ..core.result import Violation
from ..errors import InputError, located
from . import packing
from .case import DispatchCase
from .generator import Generator
from .result import GeneratorResult


def loss_mw(case: DispatchCase, output: Floats) -> Floats:
    """The transmission loss. The units run along the last axis."""
    if (losses := case.running_losses) is None:
        return np.zeros(output.shape[:-1])
    p = output / losses.base_mva
    return losses.base_mva * ((p @ losses.b * p).sum(-1) + (0.0 if losses.b0 is None else p @ losses.b0) + losses.b00)


def _excesses(generator: Generator, p: float) -> list[tuple[str, float, float]]:
    """For each limit: its key, its value, and the MW by which `p` passes it."""
    found = [("min_mw", generator.min_mw, generator.min_mw - p), ("max_mw", generator.max_mw, p - generator.max_mw)]
    if (previous := generator.previous_mw) is not None:
        if (down := generator.ramp_down_mw) is not None:
            found.append(("ramp_down_mw", previous - down, previous - down - p))
        if (up := generator.ramp_up_mw) is not None:
            found.append(("ramp_up_mw", previous + up, p - previous - up))
    if zones := [(min(p - start, end - p), start, end) for start, end in generator.prohibited_mw if start < end]:
        depth, start, end = max(zones)
        found.append(("prohibited_mw", start if p - start < end - p else end, depth))
    return found


def audit(case: DispatchCase, output_mw: Floats) -> dict[str, Any]:
    """The `Result` fields of one output for each generator, computed apart from any search."""
    output = np.asarray(output_mw, dtype=np.float64)
    costs, loss = packing.costs(case.fleet, output), float(loss_mw(case, output))
    imbalance = float(output.sum()) - loss - case.demand_mw
    violations, generators = [], {}
    for generator, p, cost in zip(case.running, output.tolist(), costs.tolist(), strict=True):
        binding = []
        for key, limit, excess in _excesses(generator, p):
            tolerance = TOLERANCE * max(1.0, abs(limit))
            if excess > tolerance:
                violations.append(Violation(asset=generator.name, limit=key, amount=excess, unit="MW"))
            elif excess >= -tolerance:
                binding.append(key)
        generators[generator.name] = GeneratorResult(
            output_mw=p,
            cost=cost,
            min_mw=generator.min_mw,
            max_mw=generator.max_mw,
            window_mw=generator.window_mw,
            prohibited_mw=list(generator.prohibited_mw),
            binding=binding,
        )
    if not abs(imbalance) <= TOLERANCE:
        violations.append(Violation(asset="balance", limit="demand_mw", amount=abs(imbalance), unit="MW"))
    return {
        "objective": float(costs.sum()),
        "feasible": not violations,
        "violations": violations,
        "output_mw": dict(zip(generators, output.tolist())),
        "loss_mw": loss,
        "imbalance_mw": imbalance,
        "demand_mw": case.demand_mw,
        "generators": generators,
    }


def of_running(case: DispatchCase, given: Any) -> Any:
    """The values of the generators in service, in their order, from values by name or in the order of the case.

    A unit that is out of service may be there too, if it makes nothing.
    """
    idle = [generator.name for generator in case.generators if not generator.in_service]
    if idle and not hasattr(given, "keys") and hasattr(given, "__len__") and len(given) == len(case.generators):
        given = {generator.name: values for generator, values in zip(case.generators, given)}
    if idle and hasattr(given, "keys"):
        for name in idle:
            if name in given and np.any(given[name]):
                raise InputError(f"{name!r} is out of service; give it 0, or leave it out")
        given = {name: values for name, values in given.items() if name not in idle}
    names = [generator.name for generator in case.running]
    named = by_name(given, names, "generator")
    return given if named is None else [named[name] for name in names]


def ordered_outputs(case: DispatchCase, given: Any) -> Floats:
    """MW by name or in the order of the case, as an array in that order."""
    with located("output_mw"):
        values = as_array(of_running(case, given))
        if len(values) != len(case.running):
            raise InputError(f"has {len(values)} values for {len(case.running)} generators; give one for each")
    return values
