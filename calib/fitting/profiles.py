"""Profiles: hold one parameter away from its best value, refit the rest, and see whether the data minds."""

import math
from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats, Ints
from calib.fitting.bootstrap import Refits
from calib.fitting.descent import ROUGH, descend
from calib.fitting.edits import near
from calib.fitting.entries import Entry
from calib.fitting.results import Profile, Side
from calib.fitting.search import Solution

MOST_POINTS = 18  # to a side
ITERATIONS = 30
STRIDE = 0.45  # the rise between points that the walk aims at, in the root of the excess
FAR_ENOUGH = 1.5  # the excess at which it stops
LOPSIDED = 2.0
WIDEST_RATIO = 30.0  # of the ends of a range that still counts as a measurement


@dataclass(frozen=True, eq=False)
class Walk:
    entry: Entry
    points: Floats  # [point, entry], in the order of the held value
    excess: Floats

    @property
    def allowed(self) -> Floats:
        """The points that the data cannot reject."""
        return self.points[self.excess <= 1]

    @property
    def limited(self) -> Side:
        if self.excess[0] > 1:
            return "both" if self.excess[-1] > 1 else "lower"
        return "upper" if self.excess[-1] > 1 else "neither"

    @property
    def ends(self) -> tuple[float, float]:
        """Where the profile crosses the threshold, or else the limit of the search. On the search scale."""
        held, roots = self.points[:, self.entry.position], np.sqrt(self.excess.clip(0))
        first, last = np.flatnonzero(self.excess <= 1)[[0, -1]]
        low = np.interp(1, roots[[first, first - 1]], held[[first, first - 1]]) if first else self.entry.low
        more = last + 1 < len(held)
        high = np.interp(1, roots[last : last + 2], held[last : last + 2]) if more else self.entry.high
        return float(low), float(high)

    @property
    def identified(self) -> bool:
        parameter, (low, high) = self.entry.parameter, self.entry.natural(np.array(self.ends))
        if self.limited != "both":
            return False
        if parameter.bounds[0] >= 0 and high > WIDEST_RATIO * low:
            return False
        return bool(parameter.log or high - low < (self.entry.high - self.entry.low) / 2)

    def widen(self, value: float, low: float, high: float) -> tuple[float, float]:
        """The refits' interval, with the profile's say. On the search scale."""
        least, most = self.ends
        if not self.identified:
            return min(low, least), max(high, most)
        # Refits scatter too little towards a side that is nearly open, so take the shape from the profile.
        lean = (most - value + 1e-300) / (value - least + 1e-300)
        if lean > LOPSIDED:
            return low, max(high, min(value + (value - low) * lean, most))
        if 0 < lean < 1 / LOPSIDED:
            return min(low, max(value - (high - value) / lean, least)), high
        return low, high

    def profile(self) -> Profile:
        values = self.entry.natural(self.points[:, self.entry.position])
        return Profile(values, self.excess, self.entry.parameter.log)


def least_cost(solution: Solution) -> float:
    """The loss that profiles start from. They let a change day fall within a day, so this does too."""
    return descend(solution.design.problem, solution.x.copy(), solution.movable, ITERATIONS, ROUGH / 100)[0]


def walk(solution: Solution, entry: Entry, refits: Refits, best: float) -> Walk:
    others = solution.movable
    if entry.step is not None or len(solution.change_days):
        others = np.intersect1d(others, near(solution.design.problem, solution.x, entry.step or 0, True))
    others = others[others != entry.position]
    low, high = np.quantile(refits.points[:, entry.position], [0.2, 0.8])
    step = max((high - low) / 2, 1e-4 * (entry.high - entry.low))
    down, up = (_one_side(solution, entry, others, sign * step, best, refits.threshold) for sign in (-1, 1))
    excess, points = zip(*down[::-1], (0.0, solution.x), *up, strict=True)
    return Walk(entry, np.array(points), np.array(excess))


def _one_side(
    solution: Solution, entry: Entry, others: Ints, step: float, best: float, threshold: float
) -> list[tuple[float, Floats]]:
    problem = solution.design.problem
    tolerance = min(0.003 * threshold / (best + threshold), 1e-3)
    found: list[tuple[float, Floats]] = []
    x, root, retreats = solution.x, 0.0, 0
    while len(found) < MOST_POINTS and root**2 < FAR_ENOUGH:
        trial = x.copy()
        trial[entry.position] = min(max(x[entry.position] + step, entry.low), entry.high)
        if trial[entry.position] == x[entry.position]:
            break
        excess = (descend(problem, trial, others, ITERATIONS, tolerance)[0] - best) / threshold
        rise = math.sqrt(max(excess, 0)) - root
        if rise > 2 * STRIDE and retreats < 6:
            # After a long stride the others may simply have failed to follow.
            step, retreats = (trial[entry.position] - x[entry.position]) / 3, retreats + 1
            continue
        found.append((excess, trial))
        x, root = trial, root + rise
        step *= min(max(STRIDE / max(rise, 1e-9), 0.7), 2.5)
    return found
