"""The best schedule of three units while all others keep theirs, by dynamic programming over the steps.

Under valve points nearly every unit of an optimum stands on a *breakpoint*: a valve point, a limit, a zone's edge or a
table's kink, or a full ramp away from one. So a step's states put two of the three on breakpoints near their present
outputs, and the third closes the balance. The cheapest few states are kept, and the ramps decide which may follow
which. The present schedule is always among the states, so without noise a move never costs more.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Record, aligned_zeros
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.lanes import (
    WIDTH,
    Lanes,
    lane,
    load,
    lowest,
    splat,
    store,
    total,
    vfloor,
    vmax,
    vmin,
    vsqrt,
    where,
)
from ..compiler.random import subkey, uniform_lanes, uniform_pair
from ..dispatch.packed import Fleet
from .packed import Day

WINDOW = 24
"""The most steps that one move changes."""
_STATES = 3 * WIDTH
"""The states that are kept for each step."""
_TRIED = 3 * WIDTH * WIDTH
_NEAR_CORNERS, _NEAR_OFFSETS = 2, 3
"""The breakpoints of each kind that are tried on either side of an output."""
_GUESSES, _ENOUGH = 20, 0.7
"""The most guesses at the cost below which states are kept, and the share of the room that a good guess fills."""
_SLACK = 1e-9
"""The MW by which rounding may pass a limit."""
_VALUE, _BACK = 3, 4
"""Rows of a step's states, after the three outputs."""
_COSINE = tuple((-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(7, -1, -1))
"""cos(pi * y) as a polynomial in y**2, good to 1e-10 for |y| <= 0.5."""


class Breakpoints(NamedTuple):
    """Outputs of each unit, in rising order: those of unit u are `mw[starts[u] : starts[u + 1]]`."""

    mw: Floats
    starts: Ints


class ThreeUnitDP(NamedTuple):
    """What a search needs besides the day, and its work space."""

    movable: Ints
    """The units to choose from; at least three."""
    corners: Breakpoints
    offsets: Breakpoints
    """A full ramp away from the corners."""
    zone_price: float
    """For each MW by which an output lies inside a zone."""
    units: Ints
    options: Floats
    """For each of the three, the outputs to try in one step, and their costs."""
    tried: Floats
    picked: Ints
    spread: Floats
    states: Floats


def new_three_unit_dp(movable: Ints, corners: Breakpoints, offsets: Breakpoints, zone_price: float) -> ThreeUnitDP:
    """A dynamic programme over these units and breakpoints, with new work space."""
    options, tried, states = aligned_zeros(2, 3, WIDTH), aligned_zeros(4, _TRIED), aligned_zeros(WINDOW + 2, 5, _STATES)
    units, picked = np.zeros(3, np.int64), np.zeros(_TRIED + 1, np.int64)
    return ThreeUnitDP(movable, corners, offsets, zone_price, units, options, tried, picked, np.ones(1), states)


@inline
def _cost(fleet: Fleet, unit: Record, zone_price: float, p: Lanes) -> Lanes:
    """`unit_cost` less its constant, with a charge for lying in a zone."""
    cost = p * (unit.linear + p * unit.quadratic)
    if unit.amplitude != 0.0:
        arches = (p - unit.origin) * (unit.frequency * (1.0 / math.pi))
        y, ripple = arches - vfloor(arches) - 0.5, splat(0.0)
        y = y * y
        for coefficient in _COSINE:
            ripple = ripple * y + coefficient
        cost += unit.amplitude * ripple
    for k in range(unit.first_kink, unit.stop_kink):
        cost += fleet.kinks[k, 1] * vmax(p - fleet.kinks[k, 0], 0.0)
    for s in range(unit.start, unit.stop - 1):
        depth = vmin(p - fleet.segments[s, 1], fleet.segments[s + 1, 0] - p)
        cost += where(depth > _SLACK, zone_price * (1.0 + depth), 0.0)
    return cost


@inline
def _add(options: Floats, count: int, p: float, low: float, high: float) -> int:
    """Add an output to a list if it is new and within its limits, and return the list's length."""
    options[count] = np.nan
    known = lowest(where(abs(load(options, 0) - p) <= _SLACK, 0.0, 1.0)) == 0.0
    if known or not low <= p <= high:
        return count
    options[count] = p
    return count + 1


@inline
def _add_breakpoints(
    breakpoints: Breakpoints, u: int, near: int, options: Floats, count: int, low: float, high: float
) -> int:
    first, stop = breakpoints.starts[u], breakpoints.starts[u + 1]
    at = first
    while at < stop and breakpoints.mw[at] < options[0] - _SLACK:
        at += 1
    on_one = at < stop and breakpoints.mw[at] <= options[0] + _SLACK
    for k in range(max(at - near, first), min(at + near + on_one, stop)):
        count = _add(options, count, breakpoints.mw[k], low, high)
    return count


@helper
def _list_options(day: Day, dp: ThreeUnitDP, output: Floats, t: int, i: int, shift: float) -> int:
    """List and count the outputs that unit i of the three may try in step t. The first is its present one."""
    u, options = dp.units[i], dp.options[0, i]
    low, high, up, down = day.low[t, u], day.high[t, u], day.up[u], day.down[u]
    store(options, 0, splat(np.nan))
    options[0] = output[t, u]
    count = _add_breakpoints(dp.corners, u, _NEAR_CORNERS, options, 1, low, high)
    count = _add_breakpoints(dp.offsets, u, _NEAR_OFFSETS, options, count, low, high)
    if t > 0:
        count = _add(
            options, _add(options, count, output[t - 1, u] + up, low, high), output[t - 1, u] - down, low, high
        )
    if t + 1 < len(output):
        count = _add(
            options, _add(options, count, output[t + 1, u] - up, low, high), output[t + 1, u] + down, low, high
        )
    # A smooth cost has its best output on no breakpoint.
    count = _add(options, count, min(max(options[0] + shift * (high - low), low), high), low, high)
    store(dp.options, (1, i, 0), _cost(day.fleet, day.fleet.units[u], dp.zone_price, load(options, 0)))
    return count


@inline
def _own_gain(fleet: Fleet, row: Floats, u: int, a: int, b: int, c: int) -> float:
    """The MW that unit u delivers for each that it makes, less its losses together with the units outside the three."""
    gain = fleet.units[u].gain
    for v in range(len(fleet.b)):
        gain -= 2.0 * fleet.b[u, v] * row[v] if v != a and v != b and v != c else 0.0
    return gain


@helper
def _try_closing(day: Day, dp: ThreeUnitDP, output: Floats, t: int, third: int, count: int, at: int) -> None:
    """From `tried[:, at]` on, write the states in which unit `third` closes the balance.

    The unit after it takes each of its `count` options in turn, with those of the last in the lanes.
    """
    fleet, tried, i, j = day.fleet, dp.tried, (third + 1) % 3, (third + 2) % 3
    a, b, c, row, lossy = dp.units[i], dp.units[j], dp.units[third], output[t], len(day.fleet.b) > 0
    ga, gb, gc = _own_gain(fleet, row, a, a, b, c), _own_gain(fleet, row, b, a, b, c), _own_gain(fleet, row, c, a, b, c)
    aa = ab = ac = bb = bc = cc = 0.0
    if lossy:
        aa, bb, cc = fleet.b[a, a], fleet.b[b, b], fleet.b[c, c]
        ab, ac, bc = 2.0 * fleet.b[a, b], 2.0 * fleet.b[a, c], 2.0 * fleet.b[b, c]
    delivered = row[a] * (ga - aa * row[a] - ab * row[b] - ac * row[c]) + row[b] * (gb - bb * row[b] - bc * row[c])
    delivered += row[c] * (gc - cc * row[c])
    pb, low, high, unit, inverse = (
        load(dp.options, (0, j, 0)),
        day.low[t, c],
        day.high[t, c],
        fleet.units[c],
        1.0 / gc,
    )
    for k in range(count):
        pa, place = dp.options[0, i, k], at + k * WIDTH
        rest = (delivered - pa * (ga - aa * pa)) - pb * ((gb - ab * pa) - bb * pb)
        pc = rest * inverse
        if lossy:
            slope = (gc - ac * pa) - bc * pb
            pc = 2.0 * rest / (slope + vsqrt(slope * slope - 4.0 * cc * rest))
        cost = _cost(fleet, unit, dp.zone_price, pc) + load(dp.options, (1, j, 0)) + dp.options[1, i, k]
        store(tried, (i, place), splat(pa))
        store(tried, (j, place), pb)
        store(tried, (third, place), pc)
        store(tried, (_VALUE, place), where((pc >= low - _SLACK) & (pc <= high + _SLACK), cost, np.inf))


@inline
def _count_below(costs: Floats, count: int, limit: float) -> float:
    below = splat(0.0)
    for k in range(0, count, WIDTH):
        below += where(load(costs, k) < limit, 1.0, 0.0)
    return total(below)


@inline
def _cheapest_end(costs: Floats, count: int, spread: Floats) -> float:
    """A cost that fewer of the first `count` lie below than can be kept, but not many fewer.

    `spread[0]` holds how far above the least it lay last time, which is a good first guess.
    """
    if _count_below(costs, count, np.inf) < _STATES:
        return np.inf
    cheapest = splat(np.inf)
    for k in range(0, count, WIDTH):
        cheapest = vmin(load(costs, k), cheapest)
    least, low, high, guess = lowest(cheapest), 0.0, np.inf, spread[0]
    for _ in range(_GUESSES):
        kept = _count_below(costs, count, least + guess)
        low, high = (guess, high) if kept < _STATES else (low, guess)
        if _ENOUGH * _STATES <= kept < _STATES:
            break
        guess = 0.5 * (low + high) if high < np.inf else 2.0 * guess
    spread[0] = low if low > 0.0 else spread[0]
    return least + low


@helper
def _keep_states(day: Day, dp: ThreeUnitDP, output: Floats, t: int, noise: float, key: int, states: Floats) -> None:
    """Fill a step's states with the present one and the cheapest others, each with its cost and some noise."""
    tried, count, shifts = dp.tried, 0, uniform_lanes(key, -WIDTH)[0] - 0.5
    first = _list_options(day, dp, output, t, 0, lane(shifts, 0) ** 3)
    second = _list_options(day, dp, output, t, 1, lane(shifts, 1) ** 3)
    third = _list_options(day, dp, output, t, 2, lane(shifts, 2) ** 3)
    for closing, options in enumerate((second, third, first)):
        _try_closing(day, dp, output, t, closing, options, count)
        count += options * WIDTH
    limit, kept = _cheapest_end(tried[_VALUE], count, dp.spread), 0
    for k in range(count):
        # Without a branch, which would be mispredicted.
        dp.picked[kept] = k
        kept += tried[_VALUE, k] < limit
    for k in range(kept):
        for row in range(_VALUE + 1):
            states[row, k + 1] = tried[row, dp.picked[k]]
    states[_VALUE, 0] = dp.options[1, 0, 0] + dp.options[1, 1, 0] + dp.options[1, 2, 0]
    for k in range(0, _STATES, WIDTH):
        store(states, (_VALUE, k), (load(states, (_VALUE, k)) + noise * uniform_lanes(key, k)[0]) * day.hours[t])


@helper
def _follow(day: Day, units: Ints, before: Floats, states: Floats) -> None:
    """Add to each state's cost that of the best state before it from which the ramps can reach it."""
    a, b, c = units[0], units[1], units[2]
    # Within a ramp means within half of both ramps of the middle.
    ra, rb, rc = (0.5 * (day.up[a] + day.down[a]), 0.5 * (day.up[b] + day.down[b]), 0.5 * (day.up[c] + day.down[c]))
    for k in range(0, _STATES, WIDTH):
        pa = load(states, (0, k)) - (day.up[a] - ra)
        pb = load(states, (1, k)) - (day.up[b] - rb)
        pc = load(states, (2, k)) - (day.up[c] - rc)
        best, back = splat(np.inf), splat(0.0)
        for j in range(_STATES):
            if before[_VALUE, j] < np.inf:
                beyond = vmax(
                    vmax(abs(pa - before[0, j]) - ra, abs(pb - before[1, j]) - rb), abs(pc - before[2, j]) - rc
                )
                wins = (beyond <= _SLACK) & (best > before[_VALUE, j])
                best, back = where(wins, before[_VALUE, j], best), where(wins, j, back)
        store(states, (_VALUE, k), load(states, (_VALUE, k)) + best)
        store(states, (_BACK, k), back)


@helper
def _move(day: Day, dp: ThreeUnitDP, output: Floats, start: int, stop: int, noise: float, key: int) -> None:
    """Schedule the three units anew from step `start` to `stop`. The steps on either side keep their one state."""
    first, last = max(start - 1, 0), min(stop, len(output) - 1)
    for t in range(first, last + 1):
        states = dp.states[t - first]
        for k in range(0, _STATES, WIDTH):
            store(states, (_VALUE, k), splat(np.inf))
        states[_VALUE, 0] = 0.0
        for i in range(3):
            states[i, 0] = output[t, dp.units[i]]
        if start <= t < stop:
            _keep_states(day, dp, output, t, noise, subkey(key, t), states)
        if t > first:
            _follow(day, dp.units, dp.states[t - first - 1], states)
    states, best = dp.states[last - first], 0
    for k in range(_STATES):
        best = k if states[_VALUE, k] < states[_VALUE, best] else best
    if not states[_VALUE, best] < np.inf:
        return
    for t in range(last, first - 1, -1):
        states = dp.states[t - first]
        for i in range(3):
            output[t, dp.units[i]] = states[i, best]
        best = int(states[_BACK, best])


@lean_kernel
def make_moves(day: Day, dp: ThreeUnitDP, output: Floats, noise: float, key: int, moves: int) -> None:
    """Improve a schedule that keeps the ramps and the balances, by random sets of three units over random windows.

    Each state's cost an hour is raised by a random share of `noise`, which lets a move go uphill.
    """
    count, steps = len(dp.movable), len(output)
    for move in range(moves):
        own = subkey(key, move)
        (first, second), (third, place) = uniform_pair(own, 0), uniform_pair(own, 1)
        a, b, c = int(first * count), int(second * (count - 1)), int(third * (count - 2))
        b += b >= a
        c += c >= min(a, b)
        c += c >= max(a, b)
        dp.units[0], dp.units[1], dp.units[2] = dp.movable[a], dp.movable[b], dp.movable[c]
        # A window may hang over either end, or the steps there would seldom move.
        start = 0 if steps <= WINDOW else int(place * (steps + WINDOW // 2)) - 3 * WINDOW // 4
        _move(day, dp, output, max(start, 0), min(start + WINDOW, steps), noise, own)
