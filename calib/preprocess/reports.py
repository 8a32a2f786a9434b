"""A count as a list of reports, each covering the days since the one before."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import median

import numpy as np

from calib.arrays import Bools, Floats, Ints
from calib.preprocess.counts import running_median

REACH = 7  # reports on either side that say what is usual
COARSE_DAYS = 5  # a report over this many days may differ widely from the next but one


@dataclass(frozen=True, eq=False)
class Reports:
    days: Ints  # the last day that each covers
    spans: Ints
    amounts: Floats

    @classmethod
    def of(cls, totals: Floats, real: Bools) -> "Reports":
        days = np.flatnonzero(real)
        return cls(days[1:], days[1:] - days[:-1], totals[days[1:]] - totals[days[:-1]])

    def __len__(self) -> int:
        return len(self.days)

    @cached_property
    def rates(self) -> Floats:
        return self.amounts / self.spans

    @cached_property
    def typical(self) -> Floats:
        """A rough rate around each report, to pick the few that deserve a closer look."""
        return np.maximum(running_median(self.rates, REACH), 0)

    def around(self, index: int, ignored: set[int]) -> tuple[list[float], list[float]]:
        """The rates of sound reports before and after one, nearest first."""
        first = max(index - 2 * REACH, 0)
        near = enumerate(self.rates[first : index + 2 * REACH + 1].tolist(), first)
        sound = [(each, rate) for each, rate in near if rate >= 0 and each not in ignored]
        before = [rate for each, rate in reversed(sound) if each < index]
        return before[:REACH], [rate for each, rate in sound if each > index][:REACH]

    def coarse(self, index: int) -> bool:
        """Whether a report and its neighbours each cover about a week or more."""
        return min(self.spans[max(index - 1, 0) : index + 2].tolist()) >= COARSE_DAYS

    def sides(self, index: int, ignored: set[int]) -> list[float]:
        """The usual rate on each side of a report that has one."""
        reach = 1 if self.coarse(index) else 5
        return [median(side[:reach]) for side in self.around(index, ignored) if side]


def between(sides: list[float]) -> float:
    """The rate that a report would have had: the geometric mean of its sides, so that growth is kept."""
    return max(math.sqrt((sides[0] + 1) * (sides[-1] + 1)) - 1, 0.0) if sides else 0.0
