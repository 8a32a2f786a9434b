"""What a model does in the long run, for many sets of parameters: the stuff of a stability map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats
from calib.dynamics.fixed_points import MARGIN, shown_variables
from calib.dynamics.orbits import Cases, Orbits
from calib.models import Model

DIES_OUT, GROWS, SETTLES = "dies out", "outbreak grows", "stable fixed point"
NO_CYCLE, CHAOS, ESCAPES, UNDECIDED = "longer or no cycle", "chaos", "escapes", "undecided"
CYCLES = (2, 4, 8)
CHAOTIC = 0.005  # a Lyapunov exponent that a finite run can tell from 0
GUESSES = (0.0, 0.1, 0.3, 0.9)  # of fixed points, as shares of the states' range


@dataclass(frozen=True, eq=False)
class Regimes:
    names: list[str]
    point: Floats  # [case, variable]: the stable fixed point, or NaN


def regimes(model: Model, cases: Cases, orbits: Orbits | None) -> Regimes:
    """The stable fixed point where there is one; elsewhere what the orbit does.

    Fixed points and short cycles are solved for, so that slow convergence does not blur their borders.
    """
    point = _stable_points(cases, orbits)
    names = np.full(len(point), UNDECIDED, dtype=object)
    if orbits is not None:
        names[orbits.period != 1] = NO_CYCLE
        names[orbits.lyapunov > CHAOTIC] = CHAOS
        names[np.isnan(orbits.lyapunov)] = ESCAPES
        for period in CYCLES:
            rest = np.flatnonzero((names == NO_CYCLE) & np.isnan(point[:, 0]))
            cycles = cases.take(rest).solve(orbits.tail[rest, -1], period)
            names[rest[cycles.stable & (cycles.growth < -MARGIN)]] = f"{period}-cycle"
    shown = shown_variables(model, cases.system)
    for case in np.flatnonzero(~np.isnan(point[:, 0])):
        absent = [name for name, k in shown.items() if point[case, k] == 0]
        names[case] = DIES_OUT if len(absent) == len(shown) else SETTLES
        if 0 < len(absent) < len(shown):
            names[case] += f" with {' = '.join(absent)} = 0"
    return Regimes(names.tolist(), point)


def _stable_points(cases: Cases, orbits: Orbits | None) -> Floats:
    point = np.full(cases.start.shape, np.nan)
    guesses = [share * cases.width[:, None] * np.ones_like(point) for share in GUESSES]
    for guess in guesses if orbits is None else [orbits.tail.mean(axis=1), *guesses]:
        rest = np.flatnonzero(np.isnan(point[:, 0]))
        cycles = cases.take(rest).solve(guess[rest])
        good = cycles.stable & (cycles.growth < -MARGIN) & (cycles.state >= 0).all(axis=1)
        point[rest[good]] = cycles.state[good]
    return point


def reproduction_numbers(model: Model, values: Sequence[Mapping[str, float]], share: float) -> Floats:
    """R on a line of fixed points, where `share` of the people cannot be infected. It is stable below 1."""
    theta = np.array([list(each.values()) for each in values]).T
    blank = {name: np.ones(len(values)) for name in model.states}
    with np.errstate(all="ignore"):
        return np.nan_to_num(model.derived(theta, blank)["R0"] * (1 - share))
