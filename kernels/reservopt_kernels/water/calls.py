"""Calls for water: what a reservoir lacks in a step, it asks of the links that feed it.

A *link* is a tunnel, or the outlet of a reservoir. `answer_calls` first routes the step with no link answering,
upstream first, to learn what each reservoir has to spare. It then goes back up the river and shares what each lacks
among its links, so a reservoir that is asked for more than it has passes the call on. Volumes are in hm3.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..arrays import Floats, Ints, Record
from ..compiler.jit import inline
from ..compiler.lanes import Lanes, clamp, load, some, splat, store, vmax, vmin, where
from .packed import System
from .release import firm_flow

WATER, LATER, SUPPLY, PLENTY, DEMAND, OUTFLOW, WANTED, USEFUL, RESERVE, ROOM = range(10)
STATE_ROWS = 10
"""What `Calls.state` knows of a reservoir:

WATER    what it has above its lower limit, once its withdrawals and the calls so far are served
LATER    how much more is setting out for it on rivers with a delay than is arriving on them
SUPPLY   WATER, with all that its own links could bring
PLENTY   WATER, with what its links could bring of the overflow above it
DEMAND   that of its outflow and its withdrawals together
OUTFLOW  what it releases as things stand
WANTED   the outflow that it calls for
USEFUL   the outflow that it could put to use, if the water would otherwise be spilt
RESERVE  the WATER that it would like to keep, and that it does not give up to fill another lake
ROOM     the WATER that it can hold
"""

_OVERFLOW, _NEEDED, _TO_FILL = range(3)
_PURPOSES = 3
"""A reservoir first takes what those above it would spill, as far as it can use or hold that. It then calls for what
it still needs, and last for what fills its RESERVE. On a river with a delay, it calls for a later step whose needs are
taken to be the same."""

_ENDLESS = 1e30
"""Stands for an outflow that has no limit, which as infinity would turn the shares into NaN."""


class Calls(NamedTuple):
    """The links of a system, and work space. Link k is transfer k; the reservoirs' outlets follow the transfers."""

    on_call: NDArray[Any]
    """By link, whether it answers calls. It is empty if none does."""
    feeders: Ints
    first_feeder: Ints
    """Those links by the reservoir that they feed; and where each reservoir's begin, with the end of the last."""
    state: Floats
    """(STATE_ROWS, reservoirs, WIDTH)."""
    room: Floats
    """(links, WIDTH): the most that each may carry in this step. For a transfer that is not on call, its order."""
    asked: Floats
    """(links, WIDTH): the answer. For an outlet it is the whole outflow, or zero if it is not called on."""
    smallest_cut: float


@inline
def _add(array: Floats, place: Any, volume: Lanes) -> None:
    store(array, place, load(array, place) + volume)


@inline
def useful_outflow(reservoir: Record, step: Record, knots: Floats, storage: Lanes, firm: float) -> Lanes:
    """The outflow that a reservoir can put to use: for its demand, for `firm` MW, or for a benefit."""
    useful = splat(min(step.max_outflow, _ENDLESS) if step.outflow_weight < 0.0 else step.demand)
    return vmax(useful, firm_flow(reservoir, step, knots, storage, storage, firm)) if reservoir.has_plant else useful


@inline
def report(
    calls: Calls, r: int, step: Record, water: Lanes, arrived: Lanes, outflows: tuple[Lanes, Lanes, Lanes], keep: Lanes
) -> None:
    """Say how reservoir r stands, as every reservoir must before `answer_calls`.

    `water` is what it has at hand, of which `arrived` left upstream in earlier steps. Its `outflows` are its own order,
    WANTED and USEFUL. It would like to end at the storage `keep`.
    """
    order, wanted, useful = outflows
    state = calls.state
    store(state, (WATER, r, 0), water - step.min_storage)
    store(state, (LATER, r, 0), -arrived)
    store(state, (SUPPLY, r, 0), splat(0.0))
    store(state, (PLENTY, r, 0), splat(0.0))
    store(state, (DEMAND, r, 0), splat(step.demand))
    store(state, (OUTFLOW, r, 0), order)
    store(state, (WANTED, r, 0), wanted)
    store(state, (USEFUL, r, 0), vmax(useful, wanted))
    store(state, (ROOM, r, 0), splat(step.max_storage - step.min_storage))
    store(state, (RESERVE, r, 0), clamp(keep, step.min_storage, step.max_storage) - step.min_storage)


@inline
def _ends(system: System, link: int) -> tuple[int, float, bool]:
    """The reservoir that a link draws on, the share of its water that arrives, and whether that is delayed."""
    if link < len(system.transfers):
        return system.transfers[link].reservoir, system.transfers[link].other_share, False
    r, share = link - len(system.transfers), 0.0
    reservoir = system.reservoirs[r]
    for j in range(reservoir.spread + 1):
        share += system.knots[reservoir.reach + j, 0]
    return r, share, reservoir.delay + reservoir.spread > 0


@inline
def _offer(system: System, calls: Calls, link: int, purpose: int) -> tuple[Lanes, Lanes]:
    """The water that a link's reservoir can spare, and how much more of it the link can carry."""
    state, r = calls.state, _ends(system, link)[0]
    kept, carried = load(state, (OUTFLOW, r, 0)), load(state, (OUTFLOW, r, 0))
    if link < len(system.transfers):
        kept, carried = vmax(kept, load(state, (WANTED, r, 0))), load(calls.asked, (link, 0))
    spare = load(state, (SUPPLY, r, 0))
    if purpose == _OVERFLOW:
        spare = load(state, (PLENTY, r, 0)) - load(state, (ROOM, r, 0))
    elif purpose == _TO_FILL:
        spare -= load(state, (RESERVE, r, 0))
    spare = vmax(spare - kept, 0.0)
    return spare, clamp(load(calls.room, (link, 0)) - carried, 0.0, spare)


@inline
def _ask(system: System, calls: Calls, link: int, volume: Lanes) -> None:
    state, r = calls.state, _ends(system, link)[0]
    if link < len(system.transfers):
        _add(calls.asked, (link, 0), volume)
        _add(state, (WATER, r, 0), -volume)
        _add(state, (SUPPLY, r, 0), -volume)
        _add(state, (PLENTY, r, 0), -volume)
    else:
        _add(state, (OUTFLOW, r, 0), volume)
        store(calls.asked, (link, 0), where(volume > 0.0, load(state, (OUTFLOW, r, 0)), load(calls.asked, (link, 0))))


@inline
def _route(system: System, calls: Calls, r: int, t: int) -> None:
    """Reservoir r's step if none of its links answers a call, and what they could bring to the reservoirs below."""
    reservoir, step, state = system.reservoirs[r], system.steps[r, t], calls.state
    water, order = load(state, (WATER, r, 0)), load(state, (OUTFLOW, r, 0))
    unserved = tunnels = splat(0.0)
    if reservoir.has_pump:
        water += load(calls.room, (reservoir.stop_transfer - 1, 0))
    for k in range(reservoir.first_transfer, reservoir.stop_transfer):
        transfer, volume = system.transfers[k], load(calls.room, (k, 0))
        store(calls.asked, (k, 0), splat(0.0))
        if calls.on_call[k]:
            tunnels += volume
            continue
        if transfer.own_share < 0.0:
            _add(state, (DEMAND, r, 0), volume)
            taken = clamp(water - (splat(step.min_outflow) if transfer.senior else order), 0.0, volume)
            water, unserved, volume = water - taken, unserved + volume - taken, taken
        if transfer.other >= 0:
            _add(state, (WATER, transfer.other, 0), transfer.other_share * volume)
    # The reservoirs below cannot count on the part of an overflow that the tunnels may take.
    outflow = vmax(vmax(vmin(order, water), water - tunnels - (step.max_storage - step.min_storage)), 0.0)
    store(state, (OUTFLOW, r, 0), outflow)
    store(state, (WATER, r, 0), water - unserved)
    _add(state, (SUPPLY, r, 0), water - unserved)
    _add(state, (PLENTY, r, 0), water - unserved)
    store(calls.asked, (len(system.transfers) + r, 0), splat(0.0))
    if reservoir.downstream >= 0:
        _, share, late = _ends(system, len(system.transfers) + r)
        _add(state, (LATER if late else WATER, reservoir.downstream, 0), share * outflow)


@inline
def _share(system: System, calls: Calls, r: int, lack: Lanes, delayed: bool, purpose: int) -> None:
    """Share what reservoir r lacks among its links that have a delay, or among those that have none.

    The first round goes by the water that each lake can spare, so that they run dry together. The second gives what a
    full link has left to those with room.
    """
    first, stop, noise = calls.first_feeder[r], calls.first_feeder[r + 1], system.reservoirs[r].rounding
    for turn in range(2):
        if not some(lack > noise):
            return
        weights = most = splat(0.0)
        for i in range(first, stop):
            _, share, late = _ends(system, calls.feeders[i])
            if late == delayed:
                spare, offer = _offer(system, calls, calls.feeders[i], purpose)
                most += share * offer
                weights += share * (offer if turn else where(offer > 0.0, spare, 0.0))
        if not some(most > 0.0):
            return
        if calls.smallest_cut > 0.0 and purpose == _NEEDED and not turn:
            lack = where(most < lack, lack - calls.smallest_cut * load(calls.state, (DEMAND, r, 0)), lack)
        rate = where((weights > 0.0) & (lack > 0.0), lack / weights, 0.0)
        for i in range(first, stop):
            _, share, late = _ends(system, calls.feeders[i])
            if late == delayed:
                spare, offer = _offer(system, calls, calls.feeders[i], purpose)
                volume = vmin(rate * (offer if turn else spare), offer)
                _ask(system, calls, calls.feeders[i], volume)
                _add(calls.state, (LATER if delayed else WATER, r, 0), share * volume)
                lack -= share * volume


@inline
def answer_calls(system: System, calls: Calls, t: int) -> None:
    """Fill `calls.asked` for step t, from each reservoir's `report` and each link's `room`."""
    state, size = calls.state, len(system.reservoirs)
    for r in range(size):
        for i in range(calls.first_feeder[r], calls.first_feeder[r + 1]):
            link = calls.feeders[i]
            share = _ends(system, link)[1]
            _add(state, (SUPPLY, r, 0), share * _offer(system, calls, link, _NEEDED)[1])
            _add(state, (PLENTY, r, 0), share * _offer(system, calls, link, _OVERFLOW)[1])
        _route(system, calls, r, t)
    for r in range(size - 1, -1, -1):
        reservoir, step, room = system.reservoirs[r], system.steps[r, t], load(state, (ROOM, r, 0))
        for turn in range(2 * _PURPOSES - 1 if calls.first_feeder[r] < calls.first_feeder[r + 1] else 0):
            purpose, delayed = turn // 2, turn % 2 == 1
            wanted = load(state, (USEFUL if purpose == _OVERFLOW else WANTED, r, 0))
            lack = vmax(wanted, load(state, (OUTFLOW, r, 0))) - load(state, (WATER, r, 0))
            if delayed:
                lack -= load(state, (LATER, r, 0))
            if purpose == _OVERFLOW:
                lack += room
            elif purpose == _TO_FILL:
                lack = where(load(state, (RESERVE, r, 0)) > 0.0, lack + load(state, (RESERVE, r, 0)), 0.0)
            _share(system, calls, r, lack, delayed, purpose)
        for k in range(reservoir.first_transfer, reservoir.stop_transfer):
            if calls.on_call[k]:
                # A tunnel also takes a flood that the lake can neither hold nor release. A withdrawal that leads
                # nowhere has no need to go by, and takes all that would be spilt.
                kept = splat(step.max_outflow)
                if system.transfers[k].other < 0:
                    kept = vmax(load(state, (WANTED, r, 0)), load(state, (OUTFLOW, r, 0)))
                flood = load(state, (WATER, r, 0)) - room - kept
                _ask(system, calls, k, clamp(flood, 0.0, load(calls.room, (k, 0)) - load(calls.asked, (k, 0))))
