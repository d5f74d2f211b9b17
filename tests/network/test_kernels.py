"""The derivatives and the Newton system, against finite differences of the simulation."""

import numpy as np
import pytest
from pytest import approx

from reservopt.water.network.river import Layout, split
from reservopt.water.tracing import run_trace
from reservopt_kernels.network import newton
from reservopt_kernels.network.expansion import BY_MAX_FLOW, BY_OUTFLOW, NODE, OUTFLOW, QUANTITIES, expand
from reservopt_kernels.water import trace
from tests.network.rivers import random_case


def river_and_point(seed, curves):
    river = max(split(random_case(seed, curves, steps=9, size=4, firm=False)), key=lambda item: len(item.members))
    rng, initial = np.random.default_rng(seed), river.system.stations["initial"][:, None]
    return river, initial - np.minimum(river.flow, initial[:, 0])[:, None] * rng.uniform(0, 0.2, (len(initial), 9)), rng


def expanded(river, storage):
    values, nodes = np.zeros((*storage.shape, QUANTITIES)), np.zeros(storage.shape, NODE)
    expand(*river.system[:3], storage, np.zeros((len(storage), 3)), values.copy(), True, values, nodes)
    return values, nodes


def simulated(river, storage):
    """The outflow, and the output that neither the turbines nor the generators limit."""
    steps = river.system.steps.copy()
    steps["max_flow"] = steps["capacity"] = np.inf
    rows = run_trace(river.system._replace(steps=steps), trace.FROM_STORAGE, storage)
    return rows.outflow, rows.power


def forces(river, storage, pull):
    worth, force = np.zeros((2, *storage.shape))
    newton.chain_rule(river.system.stations, expanded(river, storage)[1], pull, worth, force)
    return worth, force


@pytest.mark.parametrize("seed", range(12))
def test_values_and_slopes_are_those_of_the_physics(seed):
    river, storage, rng = river_and_point(seed, "mixed")
    values = expanded(river, storage)[0]
    power = np.minimum(values[..., BY_OUTFLOW], river.system.steps["capacity"])
    capped = np.isfinite(river.system.steps["max_flow"])
    power = np.where(capped, np.minimum(power, values[..., BY_MAX_FLOW]), power)
    rows = run_trace(river.system, trace.FROM_STORAGE, storage)
    assert values[..., OUTFLOW] == approx(rows.outflow, rel=1e-9)
    assert power == approx(rows.power, rel=1e-9)

    pull, move = np.zeros(values.shape), 1e-6 * river.flow[:, None] * rng.normal(size=storage.shape)
    pull[..., OUTFLOW], pull[..., BY_OUTFLOW] = rng.normal(size=(2, *storage.shape))
    change = np.subtract(simulated(river, storage + move), simulated(river, storage - move)) / 2
    expected = (pull[..., OUTFLOW] * change[0] + pull[..., BY_OUTFLOW] * change[1]).sum()
    assert (forces(river, storage, pull)[1] * move).sum() == approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("seed", range(12))
def test_the_band_is_the_derivative_of_the_forces(seed):
    river, storage, rng = river_and_point(seed, "smooth")
    layout, nodes = Layout(river, np.ones(storage.shape, bool)), expanded(river, storage)[1]
    pull, blocks = rng.normal(size=(*storage.shape, QUANTITIES)), np.zeros(storage.shape, newton.BLOCK)
    worth, band = forces(river, storage, pull)[0], np.zeros(layout.shape)
    newton.node_blocks(river.system.stations, nodes, 0 * pull, pull, worth, np.ones(len(storage)), 0.0, blocks)
    newton.assemble(nodes, blocks, layout.movers, layout.lead, layout.meet, layout.place, band)
    matrix = np.zeros((storage.size, storage.size))
    for i, size in enumerate(layout.extent):
        matrix[i, i : i + size] = matrix[i : i + size, i] = band[i, :size]
    move, place = 1e-4 * river.flow[:, None] * rng.normal(size=storage.shape), layout.place[:, 1:].ravel()
    change = (forces(river, storage - move, pull)[1] - forces(river, storage + move, pull)[1]).ravel() / 2
    assert matrix[np.ix_(place, place)] @ move.ravel() == approx(change, abs=1e-5 * np.abs(change).max())
    assert layout.shape[1] <= 2 * len(storage)
