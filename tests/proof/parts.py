"""A proof, taken apart."""

import math

import numpy as np

from reservopt.solver.budget import Budget
from reservopt.water.methods.river.optimise import Optimiser
from reservopt.water.methods.river.proof.mesh import error_to_allow, finer, first_mesh
from reservopt.water.methods.river.proof.passes import run_pass
from reservopt.water.methods.river.river import split


def searched(case):
    """The search on a case that is one river, after its first run."""
    (river,) = split(case)
    search = Optimiser(river, Budget(math.inf))
    search.first_run()
    return search


def passes(relaxation, storage, count, cost=math.inf):
    """So many ever finer passes round a schedule. Cells that cannot beat `cost` are dropped."""
    path = np.column_stack([relaxation.system.reservoirs["initial"], storage])
    mesh = first_mesh(relaxation.stages, path, 3, math.inf)
    for number in range(count):
        yield (found := run_pass(relaxation, mesh, math.inf, math.inf))
        excess = min(cost - found.least + 1e-9 * abs(cost), 1e300)
        mesh = finer(found.mesh, error_to_allow(found.errors, 0.1), excess, path, is_thorough=bool(number % 2))
