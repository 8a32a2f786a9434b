"""A model's long run against one parameter (the bifurcation diagram) or two (the stability map)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats
from calib.dynamics.baseline import Baseline
from calib.dynamics.fixed_points import shown_variables
from calib.dynamics.lines import LINES
from calib.dynamics.orbits import Cases
from calib.dynamics.regimes import DIES_OUT, GROWS, regimes, reproduction_numbers
from calib.dynamics.thresholds import Bifurcation, accumulation, bifurcations
from calib.errors import InputError
from calib.models import Model
from calib.models.base import Named, System

Values = Mapping[str, float]
DIAGRAM_POINTS, DIAGRAM_STEPS, DIAGRAM_KEPT = 601, 6000, 64
MAP_POINTS, MAP_STEPS = 101, 1000
RESTING_POINTS, RESTING_DAYS = 121, 3650
OUTBREAK = "outbreak threshold"


@dataclass(frozen=True)
class Axis:
    name: str
    low: float
    high: float

    def grid(self, points: int) -> Floats:
        return np.linspace(self.low, self.high, points)


@dataclass(frozen=True, eq=False)
class Diagram:
    parameter: str
    variable: str
    values: Floats
    attractor: Floats  # [value, k]: the variable's last values; NaN after an escape
    lyapunov: Floats | None  # of a map
    bifurcations: tuple[Bifurcation, ...]
    chaos: float | None = None  # where the doublings accumulate


@dataclass(frozen=True, eq=False)
class StabilityMap:
    x: Axis
    y: Axis
    legend: tuple[str, ...]
    cells: tuple[tuple[int, ...], ...]  # [y][x], positions in the legend


def parse_axis(model: Model, values: Values, text: str) -> Axis:
    """From NAME=LOW:HIGH, or from NAME alone with a range that suits it."""
    name, ranged, limits = text.partition("=")
    parameter = model.parameter(name.strip())
    if parameter.choices:
        raise InputError(f"{parameter.name} is a switch, and has no range. Choose it with --set.")
    if not ranged:
        return Axis(parameter.name, *_default_range(model, values, parameter.name))
    if limits.count(":") != 1:
        raise InputError(f"'{text}' is not of the form NAME=LOW:HIGH.")
    low, high = (parameter.check(limit.strip(), model.name) for limit in limits.split(":"))
    if not high - low > 1e-9 * abs(high):
        raise InputError(f"'{text}' has no width. Put the lower end first.")
    return Axis(parameter.name, low, high)


def _default_range(model: Model, values: Values, name: str) -> tuple[float, float]:
    low, high = model.parameter(name).bounds
    if high <= 1:
        return low, high
    near = min(high, float(f"{3 * values[name]:.3g}") or 1.0)
    if model.system is None or model.system.continuous(values) or model.name in LINES:
        return low, near
    # A map's range ends where its orbits escape, on whatever scale that is.
    probes = np.geomspace(max(low, high * 1e-14), high, 1500)
    escaped = np.isnan(Cases.of(model.system, _varied(values, name, probes)).orbits(200, 1).lyapunov)
    if not escaped[-1] or escaped.all():
        return low, near
    return low, min(high, float(f"{1.02 * probes[~escaped][-1]:.3g}"))


def _varied(values: Values, name: str, grid: Floats) -> list[Values]:
    return [{**values, name: value} for value in grid.tolist()]


def main_variable(model: Model, system: System) -> tuple[str, int]:
    """The variable that figures follow, and its position: the one that stands for reported cases."""
    shown = shown_variables(model, system)
    name = next(each for each in (model.active, "z", *shown) if each in shown)
    return name, shown[name]


def diagram(model: Model, system: System, values: Values, axis: Axis) -> Diagram:
    def at(grid: Floats) -> Cases:
        return Cases.of(system, _varied(values, axis.name, grid))

    grid = axis.grid(DIAGRAM_POINTS)
    cases = at(grid)
    orbits = None if cases.continuous else cases.orbits(DIAGRAM_STEPS, DIAGRAM_KEPT)
    points = regimes(model, cases, orbits).point
    found = bifurcations(at, grid, points)
    name, k = main_variable(model, system)
    if orbits is None:
        return Diagram(axis.name, name, grid, points[:, k, None], None, found)
    return Diagram(axis.name, name, grid, orbits.tail[:, :, k], orbits.lyapunov, found, accumulation(found))


def run_to_rest(baseline: Baseline, values: Values) -> Named:
    """The states of a long run, with these parameters from the baseline's last day on."""
    last = baseline.last_day
    theta = baseline.model.schedule(values, last + RESTING_DAYS)
    theta[:, :last] = baseline.theta[:, :last]
    return baseline.model.run(theta, history=baseline.history)


def resting_diagram(baseline: Baseline, axis: Axis, share: float) -> Diagram:
    """For a line of fixed points: the total at which a run comes to rest, and where R passes 1 at `share`."""
    from scipy.optimize import brentq

    model, values = baseline.model, baseline.values

    def excess(value: float) -> float:
        return min(float(reproduction_numbers(model, [{**values, axis.name: value}], share)[0]), 1e9) - 1

    assert model.total is not None
    grid = axis.grid(RESTING_POINTS)
    varied = _varied(values, axis.name, grid)
    totals = np.array([run_to_rest(baseline, each)[model.total][-1:] for each in varied])
    grows = reproduction_numbers(model, varied, share) > 1
    found = tuple(
        Bifurcation(float(f"{brentq(excess, *grid[k : k + 2]):.10g}"), OUTBREAK, 1, not grows[k])
        for k in np.flatnonzero(np.diff(grows))
    )
    return Diagram(axis.name, model.total, grid, totals, None, found)


def stability_map(model: Model, values: Values, x: Axis, y: Axis, share: float | None) -> StabilityMap:
    """`share` is the place on the model's line of fixed points, if it has one."""
    if x.name == y.name:
        raise InputError(f"A stability map needs two different parameters, not {x.name} twice.")
    # The middles of the cells: on the edges of a range a rate is often 0, and then nothing moves.
    across, up = (axis.grid(2 * MAP_POINTS + 1)[1::2] for axis in (x, y))
    varied = [each for row in _varied(values, y.name, up) for each in _varied(row, x.name, across)]
    if share is not None:
        names = [GROWS if r > 1 else DIES_OUT for r in reproduction_numbers(model, varied, share)]
    else:
        assert model.system is not None
        cases = Cases.of(model.system, varied)
        names = regimes(model, cases, None if cases.continuous else cases.orbits(MAP_STEPS, 4)).names
    legend = tuple(sorted(set(names)))
    cells = np.array([legend.index(name) for name in names]).reshape(MAP_POINTS, MAP_POINTS)
    return StabilityMap(x, y, legend, tuple(map(tuple, cells.tolist())))
