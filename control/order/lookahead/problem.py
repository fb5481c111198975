"""A convex cost on differences of times, put in the form that PIQP solves."""

from typing import Any, NamedTuple

import numpy as np
import piqp
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from control.forecast.dynamics import Times

ORIGIN = 0  # The time that is always zero.
# Where the cost does not care, this keeps a time near its guess.
_ANCHOR = 1e-4

# One of the unknowns, plus an offset in seconds. Plain, because a search makes thousands.
At = tuple[int, float]
Indices = NDArray[np.intp]


class _Differences(NamedTuple):
    """Each is d = x[later] − x[earlier] + offset."""

    later: Indices
    earlier: Indices
    offset_s: Times
    weight: Times

    def joined(self, others: "_Differences") -> "_Differences":
        columns: list[Any] = [*map(np.concatenate, zip(self, others, strict=True))]
        return _Differences(*columns)

    def at(self, times: Times) -> Times:
        return times[self.later] - times[self.earlier] + self.offset_s


class Terms:
    def __init__(self) -> None:
        self._cells: list[float] = []

    def add(self, later: At, earlier: At, less_s: float = 0.0, weight: float = 1.0) -> None:
        self._cells += later[0], earlier[0], later[1] - earlier[1] - less_s, weight

    def differences(self) -> _Differences:
        later, earlier, offset_s, weight = np.fromiter(self._cells, float).reshape(-1, 4).T
        return _Differences(later.astype(np.intp), earlier.astype(np.intp), offset_s, weight)


class Problem:
    """The guess has to meet the requirements."""

    def __init__(self) -> None:
        self.guess = [0.0]
        self.squares = Terms()  # weight · d²/2
        self.slopes = Terms()  # weight · d
        self.floors = Terms()  # weight · max(0, −d)
        self.required = Terms()  # d ≥ 0

    def unknown(self, guess: float) -> At:
        self.guess.append(guess)
        return len(self.guess) - 1, 0.0

    def value(self, at: At) -> float:
        return self.guess[at[0]] + at[1]

    def solve(self) -> tuple[Times, float, float]:
        """The best times, their cost, and the cost of the guess."""
        kinds = self.squares, self.slopes, self.floors, self.required
        squares, slopes, floors, required = (each.differences() for each in kinds)

        def cost(times: Times) -> float:
            return float(
                squares.weight @ squares.at(times) ** 2 / 2
                + slopes.weight @ slopes.at(times)
                + floors.weight @ np.maximum(0, -floors.at(times))
            )

        guess = np.array(self.guess)
        best = guess + _best_step(guess, squares, slopes, floors, required)
        best_cost, guess_cost = cost(best), cost(guess)
        if guess_cost <= best_cost:
            return guess, guess_cost, guess_cost
        return best, best_cost, guess_cost


def _best_step(
    guess: Times,
    squares: _Differences,
    slopes: _Differences,
    floors: _Differences,
    required: _Differences,
) -> Times:
    """The solver's unknowns are the step for each time but the origin, and each floor's breach."""
    size, step = len(guess), np.zeros(len(guess))
    if size == 1:
        return step
    floors, required = _moving(floors), _moving(required)
    breaches = np.arange(len(floors.later))
    columns = size - 1 + len(breaches)

    def pull(terms: _Differences, forces: Times) -> Times:
        return np.subtract(*(np.bincount(ends, forces, size) for ends in terms[:2]))

    gradient = pull(squares, squares.weight * squares.at(guess)) + pull(slopes, slopes.weight)
    moving, times = _moving(squares), np.arange(size)
    diagonal = sum(np.bincount(ends, moving.weight, size) for ends in moving[:2]) + _ANCHOR
    upper = _matrix(
        (columns, columns),
        np.concatenate([times, np.minimum(moving.later, moving.earlier)]) - 1,
        np.concatenate([times, np.maximum(moving.later, moving.earlier)]) - 1,
        np.concatenate([diagonal, -moving.weight]),
    )
    limits = floors.joined(required)
    rows = np.arange(len(limits.later))
    across = _matrix(
        (len(rows), columns),
        np.concatenate([rows, rows, breaches]),
        np.concatenate([limits.later, limits.earlier, size + breaches]) - 1,
        np.repeat([1.0, -1.0, 1.0], [len(rows), len(rows), len(breaches)]),
    )

    solver = piqp.SparseSolver()
    # Against prices of hundreds a second, these are hundredths of a second.
    solver.settings.eps_abs, solver.settings.eps_duality_gap_abs = 0.01, 10.0
    solver.setup(
        P=upper,
        c=np.concatenate([gradient[1:], floors.weight]),
        G=across,
        h_l=-limits.at(guess),
        x_l=np.repeat([-np.inf, 0.0], [size - 1, len(breaches)]),
    )
    # Where it fails, nobody is held, and the next search tries again.
    if solver.solve() == piqp.PIQP_SOLVED:
        step[1:] = solver.result.x[: size - 1]
    return step


def _moving(terms: _Differences) -> _Differences:
    """Less those that no choice of times can change."""
    kept = terms.later != terms.earlier
    return _Differences(terms.later[kept], terms.earlier[kept], *(t[kept] for t in terms[2:]))


def _matrix(shape: tuple[int, int], rows: Indices, columns: Indices, values: Times) -> csc_matrix:
    """Cells at −1, the origin's, are left out, and those that repeat are added up."""
    kept = (rows >= 0) & (columns >= 0)
    cells, repeats = np.unique(columns[kept] * shape[0] + rows[kept], return_inverse=True)
    starts = np.searchsorted(cells, np.arange(shape[1] + 1) * shape[0])
    indices = (cells % shape[0]).astype(np.int32), starts.astype(np.int32)
    return csc_matrix((np.bincount(repeats, values[kept]), *indices), shape)
