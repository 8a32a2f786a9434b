"""The parameter values at which fixed points and cycles lose their stability, to many digits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calib.arrays import Floats
from calib.dynamics.orbits import LONGEST_PERIOD, Cases, Cycles

CasesAt = Callable[[Floats], Cases]
DOUBLING, EXCHANGE, TORUS = "period doubling", "exchange of stability", "Neimark-Sacker"
BISECTIONS = 42
SETTLING = 2000  # turns of a cycle


@dataclass(frozen=True)
class Bifurcation:
    value: float
    kind: str
    period: int  # of the cycle that loses its stability; 1 is a fixed point
    rising: bool  # it is stable below the value


class _Loss(NamedTuple):
    bifurcation: Bifurcation
    state: Floats  # [1, variable]: a point of the cycle there


def bifurcations(at: CasesAt, grid: Floats, points: Floats) -> tuple[Bifurcation, ...]:
    """Follows each stable fixed point of `points[grid value]` until it gives way, and then the doublings."""
    known = np.flatnonzero(~np.isnan(points[:, 0]))
    brackets = []
    for direction in (1, -1):
        inside = known[(known + direction >= 0) & (known + direction < len(grid))]
        if len(inside):
            lost = ~at(grid[inside + direction]).solve(points[inside]).stable
            # A grid value that falls on the threshold itself has no stable point.
            lost |= np.isnan(points[inside + direction, 0])
            brackets += [(index, direction) for index in inside[lost].tolist()]
    found: list[Bifurcation] = []
    spacing = grid[1] - grid[0]
    # Where two fixed points trade places, the one on an axis gives the sharper value.
    for index, direction in sorted(brackets, key=lambda each: np.count_nonzero(points[each[0]])):
        loss = _follow(at, grid, points[index : index + 1], 1, grid[index], direction * spacing)
        if loss and not any(abs(loss.bifurcation.value - each.value) < spacing / 2 for each in found):
            found += _cascade(at, grid, loss, direction * spacing)
    return tuple(sorted(found, key=lambda each: each.value))


def accumulation(found: tuple[Bifurcation, ...]) -> float | None:
    """Where the doublings pile up and chaos begins, from the geometric series of the last three."""
    doublings = [each for each in found if each.kind == DOUBLING]
    for last in doublings:
        if last.period == LONGEST_PERIOD:
            nearest = sorted(doublings, key=lambda each: abs(each.value - last.value))
            third, second, first = (each.value for each in nearest[:3])
            return third + (third - second) / ((second - first) / (third - second) - 1)
    return None


def _cascade(at: CasesAt, grid: Floats, first: _Loss, step: float) -> list[Bifurcation]:
    found = [first.bifurcation]
    loss: _Loss | None = first
    while loss and loss.bifurcation.kind == DOUBLING and loss.bifurcation.period < LONGEST_PERIOD:
        if len(found) > 1:
            step = (found[-1].value - found[-2].value) / 20
        period, value = 2 * loss.bifurcation.period, loss.bifurcation.value + step
        if not grid[0] <= value <= grid[-1]:
            break
        settled = at(np.array([value])).orbits(SETTLING * period, 1, loss.state * (1 + 1e-6)).tail[:, -1]
        if loss := _follow(at, grid, settled, period, value, step):
            found.append(loss.bifurcation)
    return found


def _follow(at: CasesAt, grid: Floats, state: Floats, period: int, value: float, step: float) -> _Loss | None:
    """Walks a stable cycle along the parameter, and bisects the step in which it is lost."""

    def solve(parameter: float, guess: Floats) -> Cycles:
        return at(np.array([parameter])).solve(guess, period)

    if not (cycle := solve(value, state)).stable[0]:
        return None
    while (further := solve(beyond := float(np.clip(value + step, *grid[[0, -1]])), cycle.state)).stable[0]:
        if beyond == value:
            return None
        value, cycle = beyond, further
    for _ in range(BISECTIONS):
        middle = (value + beyond) / 2
        if (trial := solve(middle, cycle.state)).stable[0]:
            value, cycle = middle, trial
        else:
            beyond = middle
    # The search may also lose a cycle that is stable; and at the end of the range, a rate of 0 stops the map.
    if abs(cycle.growth[0]) > 1e-4 or min(abs(value - grid[[0, -1]])) < 1e-4 * abs(step):
        return None
    leading = cycle.eigenvalues[0, 0]
    kind = TORUS if abs(leading.imag) > 1e-4 else DOUBLING if leading.real < -0.5 else EXCHANGE
    return _Loss(Bifurcation(float(f"{value:.10g}"), kind, period, bool(step > 0)), cycle.state)
