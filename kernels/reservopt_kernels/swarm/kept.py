"""The schedules that a batch of particles stands for, which a problem keeps if the swarm has room for them.

`Swarm.kept` has a column for each of WIDTH particles, and a cell for each row of a schedule and each step. The rows are
the STORAGE of every reservoir, then their OUTFLOW and their POWER, then what each transfer has MOVED, and then the
output of each generator; all in packed units. WIDTH spare cells follow, and the last holds the soft limits' penalty.
"""

from ..arrays import Floats, aligned_zeros
from ..compiler.jit import helper, inline
from ..compiler.lanes import WIDTH, Lanes, load, splat, store
from ..water import settle
from ..water.packed import System

STORAGE, OUTFLOW, POWER, MOVED = range(4)


def new_kept(rows: int, steps: int) -> Floats:
    """Room for WIDTH schedules."""
    return aligned_zeros(rows * steps + WIDTH, WIDTH)


@inline
def cell(system: System, block: int, owner: int, t: int) -> int:
    """Where a step of a reservoir or a transfer is kept. The generators count on from the transfers."""
    return (block * len(system.reservoirs) + owner) * system.steps.shape[1] + t


@inline
def keep_node(kept: Floats, system: System, r: int, t: int, end: Lanes, outflow: Lanes, power: Lanes) -> None:
    """Keep step t of reservoir r."""
    store(kept, (cell(system, STORAGE, r, t), 0), end)
    store(kept, (cell(system, OUTFLOW, r, t), 0), outflow)
    store(kept, (cell(system, POWER, r, t), 0), power)


@helper
def keep_settled(kept: Floats, system: System, paths: settle.Paths, t: int, work: Floats, penalty: Lanes) -> None:
    """Keep step t once `settle` has filled `work`. `penalty` is the system's own."""
    steps = system.steps.shape[1]
    for r in range(len(system.reservoirs)):
        end, outflow = load(paths.storage, (r * steps + t, 0)), load(paths.outflow, (r * steps + t, 0))
        keep_node(kept, system, r, t, end, outflow, load(work, (settle.POWER, r, 0)))
        penalty += load(work, (settle.PENALTY, r, 0))
    for k in range(len(system.transfers)):
        store(kept, (cell(system, MOVED, k, t), 0), load(paths.moved, (k * steps + t, 0)))
    store(kept, (len(kept) - 1, 0), penalty + (load(kept, (len(kept) - 1, 0)) if t else splat(0.0)))


@helper
def keep_outputs(kept: Floats, first_cell: int, output: Floats, generators: int, particle: int) -> None:
    """Keep one particle's `output`, which is by step and unit."""
    for u in range(generators):
        for t in range(len(output)):
            kept[first_cell + u * len(output) + t, particle] = output[t, u]
