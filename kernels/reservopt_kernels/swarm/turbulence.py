"""Turbulence: now and then one variable of a particle jumps. It is ours, and in none of the papers.

PSO and WDO move by differences between particles. Once all agree on a variable, most often on a face of the box,
nothing else could ever move it again.
"""

from ..compiler.jit import helper
from ..compiler.random import subkey, uniform_pair
from .state import Swarm, my_share

CALM_FROM = 0.7
"""The share of the budget after which nothing jumps, so that the swarm settles as finely as it would have."""


@helper
def stir(swarm: Swarm, chance: float, key: int) -> None:
    """With this chance, move one variable of each particle by (1 - k/K)(2U - 1)^3, turning back at the faces.

    The cube makes most jumps small, which refines, and a few as wide as the box, which leaves a basin.
    """
    state, x, own_key = swarm.state[0], swarm.x, subkey(key, -1)
    start, stop = my_share(swarm, len(x))
    for i in range(state.size if chance > 0.0 and state.progress < CALM_FROM else 0):
        which, amount = uniform_pair(own_key, i)
        k, amount = int(which / chance * len(x)) if which < chance else -1, 2.0 * amount - 1.0
        if start <= k < stop and k % state.stride == state.phase:
            x[k, i] = 1.0 - abs(1.0 - abs(x[k, i] + (1.0 - state.progress) * amount * amount * amount))
