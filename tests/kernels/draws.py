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


def grid(key, rows, columns):
    return pairs(key, np.arange(rows * columns).reshape(rows, columns))


def halves(key, rows, columns):
    """One number for each cell, from a draw that it shares with its neighbour in the row."""
    first, second = grid(key, rows, columns)
    return np.stack([first, second], axis=-1).reshape(rows, -1)[:, :columns]
