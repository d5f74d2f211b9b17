"""The kernels' random numbers, in NumPy."""

import numpy as np

GAMMA = np.uint64(0x9E3779B97F4A7C15)


def _mix(z):
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def _words(values):
    return np.atleast_1d(np.asarray(values, dtype=np.int64)).view(np.uint64)


def subkey(key, counter):
    return int(_mix(_mix(_words(key) + GAMMA) + _words(counter) * GAMMA).view(np.int64)[0])


def pairs(key, counters):
    """Two arrays of uniform numbers, shaped like `counters`."""
    bits = _mix(_words(key) + _words(counters) * GAMMA)
    return np.array([bits >> np.uint64(32), bits & np.uint64(0xFFFFFFFF)]) / 2**32


def quick_pairs(key, counters):
    """The same from the 32-bit mix, which the moves use."""
    low, high = _mix(_words(key)).view(np.uint32)
    z = (np.array([2 * counters + 1, 2 * counters]).astype(np.uint32) * np.uint32(0x9E3779B9)) + low
    z = ((z ^ (z >> 16)) * np.uint32(0x21F0AAAD)) ^ high
    z = (z ^ (z >> 15)) * np.uint32(0x735A2D97)
    return (z ^ (z >> 15)) / 2**32


def grid(key, rows, columns, draw=pairs):
    return draw(key, np.arange(rows * columns).reshape(rows, columns))


def quick_grid(key, rows, columns):
    return grid(key, rows, columns, quick_pairs)


def halves(key, rows, columns):
    """One number for each cell, from a draw that it shares with its neighbour in the row."""
    first, second = quick_grid(key, rows, columns)
    return np.stack([first, second], axis=-1).reshape(rows, -1)[:, :columns]
