"""The audit of a dispatch: its cost, its loss and the limits that it breaks. This is the definition of the model."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from reservopt_kernels.dispatch.packed import TOLERANCE

from ...core.case import by_name
from ...core.fields import Floats, as_array
from ...core.result import Violation
from ...errors import InputError, located
from .. import packing
from ..case import DispatchCase
from ..results.result import GeneratorResult
from .violations import Breach, check_limits


def loss_mw(case: DispatchCase, output: Floats) -> Floats:
    """The transmission loss. The units run along the last axis."""
    if (losses := case.running_losses) is None:
        return np.zeros(output.shape[:-1])
    p = output / losses.base_mva
    return losses.base_mva * ((p @ losses.b * p).sum(-1) + (0.0 if losses.b0 is None else p @ losses.b0) + losses.b00)


def generator_results(
    case: DispatchCase, outputs: Iterable[Any], costs: Floats, binding: list[list[str]]
) -> dict[str, GeneratorResult]:
    """Each argument has an item for each generator in service."""
    return {
        generator.name: GeneratorResult(
            output_mw=output,
            cost=cost,
            min_mw=generator.min_mw,
            max_mw=generator.max_mw,
            window_mw=generator.window_mw,
            prohibited_mw=list(generator.prohibited_mw),
            binding=keys,
        )
        for generator, output, cost, keys in zip(case.running, outputs, costs.tolist(), binding, strict=True)
    }


def audit(case: DispatchCase, output_mw: Floats) -> dict[str, Any]:
    """The `Result` fields of one output for each generator, computed apart from any search."""
    output = np.asarray(output_mw, dtype=np.float64)
    costs, loss = packing.costs(case.fleet, output), float(loss_mw(case, output))
    imbalance = float(output.sum()) - loss - case.demand_mw
    broken, binding = check_limits(case.running, output[None])
    if not abs(imbalance) <= TOLERANCE:
        broken.append(Breach(0, "balance", "demand_mw", abs(imbalance)))
    generators = generator_results(case, output.tolist(), costs, binding)
    return {
        "objective": float(costs.sum()),
        "feasible": not broken,
        "violations": [Violation(asset=asset, limit=key, amount=mw, unit="MW") for _, asset, key, mw in broken],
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
