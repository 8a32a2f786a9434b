"""How sure a fit is: intervals from the refits, widened to the profile where the data sets no value."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from calib.arrays import Floats
from calib.fitting.bootstrap import Refits, bootstrap
from calib.fitting.entries import Entry, fitted_entries
from calib.fitting.misses import Misses
from calib.fitting.problem import new_work, predict
from calib.fitting.profiles import Walk, walk
from calib.fitting.results import LEVEL
from calib.fitting.search import Solution
from calib.settings import Settings

TRADING = 0.9  # the correlation from which two parameters are said to trade off
LOOSE_RATIO = 2.0  # a derived quantity that an open parameter can move this far is open too


class Runs(NamedTuple):
    """The model at many points. Each array is [point, day]."""

    values: Mapping[str, Floats]
    states: Mapping[str, Floats]
    derived: Mapping[str, Floats]


def runs_at(solution: Solution, points: Floats) -> Runs:
    model, problem = solution.design.model, solution.design.problem
    work = new_work(problem)
    theta = np.empty((len(work.theta), len(points), problem.theta.shape[1]))
    states = np.empty((len(work.states), *theta.shape[1:]))
    for number, x in enumerate(points):
        predict(problem, x, work)
        theta[:, number], states[:, number] = work.theta, work.states
    named = dict(zip(model.states, states, strict=True))
    return Runs(dict(zip(model.names, theta, strict=True)), named, model.derived(theta, named))


def interval(samples: Floats) -> tuple[Floats, Floats]:
    """Along the first axis; NaN where a sample is not a number."""
    ordered, count = np.sort(samples, axis=0), len(samples)
    outside = max(round((1 - LEVEL) / 2 * (count + 1)) - 1, 0)
    return ordered[outside], ordered[count - 1 - outside]


@dataclass(frozen=True, eq=False)
class Uncertainty:
    solution: Solution
    refits: Refits
    walks: Mapping[str, Walk]

    @cached_property
    def runs(self) -> Runs:
        return runs_at(self.solution, self.refits.points)

    @cached_property
    def open(self) -> list[Walk]:
        """The profiles of the parameters that are not identified."""
        return [each for each in self.walks.values() if not each.identified]

    @cached_property
    def open_runs(self) -> Runs:
        points = [self.solution.x[None], *(each.allowed for each in self.open)]
        return runs_at(self.solution, np.vstack(points))

    def of_entry(self, entry: Entry) -> tuple[float, float]:
        profile, value = self.walks[entry.name], self.solution.x[entry.position]
        ends = [*entry.natural(np.array([*interval(self.refits.points[:, entry.position]), value]))]
        ends += [] if profile.identified else profile.ends
        return float(min(ends)), float(max(ends))

    def of_derived(self, name: str, day: int) -> tuple[float, float, bool]:
        """The interval, and whether the quantity is identified even if some parameters are not."""
        allowed = self.open_runs.derived[name][:, day]
        ends = np.array([*interval(self.runs.derived[name][:, day]), allowed[0]])
        low, high = np.fmin.reduce(allowed), np.fmax.reduce(allowed)
        identified = bool(high - low <= (LOOSE_RATIO - 1) * min(abs(low), abs(high)))
        ends = ends if identified else np.append(ends, allowed)
        return float(np.fmin.reduce(ends)), float(np.fmax.reduce(ends)), identified

    def trade_offs(self) -> tuple[tuple[str, ...], ...]:
        groups = {name: {name} for name in self.walks}
        for first, second in combinations(self.walks.values(), 2):
            if self._trade(first, second):
                joined = groups[first.entry.name] | groups[second.entry.name]
                groups |= dict.fromkeys(joined, joined)
        named = (tuple(name for name in self.walks if name in group) for group in groups.values())
        return tuple(dict.fromkeys(group for group in named if len(group) > 1))

    @cached_property
    def _correlations(self) -> Floats:
        with np.errstate(all="ignore"):
            return np.corrcoef(self.refits.points.T)

    def _trade(self, first: Walk, second: Walk) -> bool:
        if abs(self._correlations[first.entry.position, second.entry.position]) >= TRADING:
            return True
        both_open = first in self.open and second in self.open
        return both_open and (_follows(first, second) or _follows(second, first))


def _follows(leader: Walk, follower: Walk) -> bool:
    """Whether holding the one drags the other over much of its own range."""
    position = follower.entry.position
    return bool(np.ptp(leader.allowed[:, position]) > np.ptp(follower.allowed[:, position]) / 3)


def assess(solution: Solution, misses: Misses, settings: Settings) -> Uncertainty:
    refits = bootstrap(solution, misses, settings)
    entries = fitted_entries(solution.design, solution.x)
    return Uncertainty(solution, refits, {entry.name: walk(solution, entry, refits) for entry in entries})
