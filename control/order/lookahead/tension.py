"""Minimises a sum of convex costs on differences of times, by a primal-dual interior method."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from control.forecast.dynamics import Times

ORIGIN = 0  # The time that is always zero.
_MOST_STEPS = 25
_SHRINK = 0.15
_TO_THE_BOUNDARY = 0.98
_GAP = 3.0  # Cost for each floor; against prices of hundreds a second, a fraction of a second.


class At(NamedTuple):
    """A time: one of the unknowns, plus an offset."""

    unknown: int
    offset_s: float = 0.0

    def plus(self, seconds: float) -> "At":
        return At(self.unknown, self.offset_s + seconds)


@dataclass
class Terms:
    """Rows of (later, earlier, offset, weight), for d = x[later] − x[earlier] + offset."""

    rows: list[tuple[int, int, float, float]] = field(default_factory=list)

    def add(self, later: At, earlier: At, less_s: float, weight: float) -> None:
        offset_s = later.offset_s - earlier.offset_s - less_s
        self.rows.append((later.unknown, earlier.unknown, offset_s, weight))


class _Arrays:
    def __init__(self, terms: Terms, size: int) -> None:
        later, earlier, offset, weight = np.array(terms.rows).reshape(-1, 4).T.copy()
        self.offset: Times = offset
        self.weight: Times = weight
        self._later, self._earlier, self._size = later.astype(int), earlier.astype(int), size
        self._cells = self._later * size + self._earlier

    def across(self, times: Times) -> Times:
        return times.take(self._later) - times.take(self._earlier)

    def differences(self, times: Times) -> Times:
        return self.across(times) + self.offset

    def gather(self, forces: Times) -> Times:
        pulls = np.bincount(self._later, forces, self._size)
        return (pulls - np.bincount(self._earlier, forces, self._size)).astype(float, copy=False)

    def laplacian(self, weights: Times) -> Times:
        size = self._size
        links = np.bincount(self._cells, weights, size * size).reshape(size, size)
        matrix = -(links + links.T).astype(float, copy=False)
        matrix.flat[:: size + 1] -= matrix.sum(axis=1)
        return matrix


class Tension:
    def __init__(self) -> None:
        self.guess = [0.0]
        self.squares = Terms()  # weight · d²/2
        self.slopes = Terms()  # weight · d
        self.floors = Terms()  # weight · max(0, −d)

    def unknown(self, guess: float) -> At:
        self.guess.append(guess)
        return At(len(self.guess) - 1)

    def value(self, at: At) -> float:
        return self.guess[at.unknown] + at.offset_s

    def solve(self) -> tuple[Times, float, float]:
        """The best times, their cost, and the cost of the guess."""
        times, size = np.array(self.guess), len(self.guess)
        squares, slopes, floors = (
            _Arrays(t, size) for t in (self.squares, self.slopes, self.floors)
        )

        def cost() -> float:
            return float(
                squares.weight @ squares.differences(times) ** 2 / 2
                + slopes.weight @ slopes.differences(times)
                + floors.weight @ np.maximum(0, -floors.differences(times))
            )

        guess_cost = cost()
        if size == 1:
            return times, guess_cost, guess_cost
        curvature, tilt = squares.laplacian(squares.weight), slopes.gather(slopes.weight)

        # Each floor's d is `above` − `below`, and its price lies between 0 and its weight.
        gaps = floors.differences(times)
        price = np.minimum(floors.weight / 2, 300.0)
        above = np.maximum(gaps, 0) + 10.0
        below = np.maximum(-gaps, 0) + 10.0 * price / (floors.weight - price)
        for _ in range(_MOST_STEPS):
            room = floors.weight - price
            gap = (above @ price + below @ room) / (2 * len(price))
            if gap < _GAP:
                break
            barrier = _SHRINK * gap
            stiffness = 1 / (above / price + below / room)
            wanted = barrier / price - barrier / room - floors.differences(times)
            force = floors.gather(price + stiffness * wanted) - tilt
            force -= squares.gather(squares.weight * squares.differences(times))
            step = np.zeros(size)
            step[1:] = np.linalg.solve((curvature + floors.laplacian(stiffness))[1:, 1:], force[1:])

            price_step = stiffness * (wanted - floors.across(step))
            above_step = (barrier - above * price_step) / price - above
            below_step = (barrier + below * price_step) / room - below
            steepest = max(
                np.max(-price_step / price), np.max(price_step / room),
                np.max(-above_step / above), np.max(-below_step / below),
            )  # fmt: skip
            length = _TO_THE_BOUNDARY / max(steepest, _TO_THE_BOUNDARY)
            times += length * step
            price += length * price_step
            above += length * above_step
            below += length * below_step
        return times, cost(), guess_cost
