"""What a front says, in words: its ends, what one measure costs in another, and where it bends."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.fields import Floats
from ...core.rounding import amount, from_to, listed, share
from .records import ALIKE, Point, TradedMeasure

_STRAIGHT = 0.02
"""A front that stays within this share of its range from the line between its ends has no bend to speak of."""
_RATE_DIGITS = 3


def _scaled(measures: Sequence[TradedMeasure], points: Sequence[Point]) -> Floats:
    """By point and measure: from 0 at the measure's best to 1 at its worst, or 0 throughout if it does not vary."""
    tallies = np.array([point.values for point in points]) * [measure.sign for measure in measures]
    span = np.ptp(tallies, axis=0)
    varies = span > ALIKE * np.maximum(np.abs(tallies).max(0), 1.0)
    return (tallies - tallies.min(0)) / np.where(varies, span, np.inf)


def knee(measures: Sequence[TradedMeasure], points: Sequence[Point]) -> int | None:
    """The number, from 1, of the point that gives up least of all measures together; None if no point stands out."""
    if len(points) < 3:
        return None
    scaled = _scaled(measures, points)
    lost = scaled.sum(1)
    ends = lost[(scaled[:, scaled.any(0)] <= ALIKE).any(1)].min()
    return int(lost.argmin()) + 1 if ends - lost.min() > _STRAIGHT * math.sqrt(2) else None


class _Words:
    def __init__(self, measures: Sequence[TradedMeasure], points: Sequence[Point]) -> None:
        self.measures, self.points = measures, points
        self.values, self.scaled = np.array([point.values for point in points]), _scaled(measures, points)
        self.varying = np.flatnonzero(self.scaled.any(0)).tolist()

    def value(self, point: int, k: int) -> str:
        return amount(self.values[point, k], self.measures[k].unit, self.values[:, k])

    def described(self, point: int, places: Sequence[int]) -> str:
        return listed(f"{self.measures[k].name} is {self.value(point, k)}" for k in places)

    def step(self, k: int) -> float:
        """One unit of a measure, or a power of ten less if the whole front spans less than two."""
        return min(1.0, 10.0 ** math.floor(math.log10(np.ptp(self.values[:, k]) / 2)))

    def gain(self, k: int) -> str:
        measure = self.measures[k]
        size = amount(self.step(k), measure.unit) if measure.unit or self.step(k) < 1 else "unit"
        return f"each {size} {'less' if measure.sense == 'min' else 'more'} of {measure.name}"

    def cost(self, k: int, gained: int, rate: float) -> str:
        measure = self.measures[k]
        size = amount(rate * self.step(gained), measure.unit, digits=_RATE_DIGITS)
        return f"costs {size} of {measure.name}" if measure.sense == "max" else f"adds {size} to {measure.name}"

    def mean_rate(self, paid: int, gained: int, first: int, second: int) -> float:
        change = np.abs(self.values[second] - self.values[first])
        return float(change[paid] / change[gained])

    def of_curve(self, bend: int | None) -> Iterator[str]:
        paid, gained = self.varying
        first, last = (int(self.scaled[:, k].argmin()) for k in self.varying)
        for end, best, other in ((first, paid, gained), (last, gained, paid)):
            name = self.measures[best].name
            rest = self.described(end, [other])
            yield f"The best {name} is {self.value(end, best)}, at point {end + 1}, where {rest}."
        whole = self.cost(paid, gained, self.mean_rate(paid, gained, first, last))
        yield f"From one end to the other, {self.gain(gained)} {whole} on average."
        if bend is None:
            if len(self.points) > 2:
                is_straight = np.abs(self.scaled.sum(1) - 1).max() <= _STRAIGHT * math.sqrt(2)
                yield (
                    "The front is nearly straight, so no point stands out as a compromise."
                    if is_straight
                    else (
                        "The front is hollow: a compromise gives up more than its share, so the ends are the better "
                        "buys."
                    )
                )
            return
        at = bend - 1
        before, beyond = (
            self.cost(paid, gained, self.mean_rate(paid, gained, *ends)) for ends in ((first, at), (at, last))
        )
        yield (
            f"The front bends at point {bend}, where {self.described(at, self.varying)}. From point {first + 1} to "
            "there, "
            f"{self.gain(gained)} {before}; beyond it, each {beyond}."
        )
        yield (
            f"Point {bend} has {share(round(1 - self.scaled[at, gained], 2))} of the possible improvement in "
            f"{self.measures[gained].name}, for {share(round(self.scaled[at, paid], 2))} of the loss in "
            f"{self.measures[paid].name}."
        )

    def of_surface(self, bend: int | None) -> Iterator[str]:
        for k in self.varying:
            near_best = np.flatnonzero(self.scaled[:, k] <= self.scaled[:, k].min() + ALIKE)
            end = int(near_best[self.scaled[near_best].sum(1).argmin()])
            others = self.described(end, [other for other in self.varying if other != k])
            yield f"The best {self.measures[k].name} is {self.value(end, k)}, at point {end + 1}, where {others}."
        at = int(self.scaled.max(1).argmin()) if bend is None else bend - 1
        role = "No point stands out. The most even compromise is" if bend is None else "The front bends most at"
        yield f"{role} point {at + 1}, where {self.described(at, self.varying)}."
        rates = [(k, rate) for k, rate in enumerate(self.points[at].exchange) if k and rate is not None]
        if trades := [f"{self.gain(k)} {self.cost(0, k, rate)}" for k, rate in rates]:
            yield f"There, with the third measure held, {listed(trades)}."

    def of_constants(self) -> Iterator[str]:
        for k, measure in enumerate(self.measures):
            if k not in self.varying:
                value = from_to(self.values[:, k].min(), self.values[:, k].max(), measure.unit)
                yield f"There is no conflict with {measure.name}, which is {value} at every point."


def exchange_in_words(measures: Sequence[TradedMeasure], points: Sequence[Point], bend: int | None) -> list[str]:
    """Sentences for a front of at least one point."""
    words = _Words(measures, points)
    if len(words.varying) < 2:
        every, names = range(len(measures)), listed(measure.name for measure in measures)
        return [
            f"The measures {names} do not conflict: one schedule is the best on each. In it, "
            f"{words.described(0, every)}."
        ]
    return [*(words.of_curve if len(words.varying) == 2 else words.of_surface)(bend), *words.of_constants()]
