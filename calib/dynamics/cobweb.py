"""The cobweb of a map: tomorrow's value against today's, with a run's staircase."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats
from calib.dynamics.fixed_points import FixedPoint
from calib.dynamics.orbits import Cases
from calib.dynamics.sweeps import main_variable
from calib.models import Model
from calib.models.base import System

POINTS, STEPS = 200, 150


@dataclass(frozen=True, eq=False)
class Cobweb:
    variable: str
    x: Floats
    y: Floats  # the map at x; for a differential equation, the derivative
    orbit: Floats  # empty for a differential equation
    section: str  # for several variables, how the others are set along the curve


def cobweb(
    model: Model, system: System, values: Mapping[str, float], points: Sequence[FixedPoint]
) -> Cobweb | None:
    """None for differential equations in several variables, which have no such picture."""
    cases = Cases.of(system, [values])
    if cases.continuous and len(system.variables) > 1:
        return None
    name, k = main_variable(model, system)
    orbit = np.empty(0)
    if not cases.continuous:
        orbit = np.append(cases.start[0, k], cases.orbits(STEPS, STEPS).tail[0, :, k])
        orbit = orbit[np.logical_and.accumulate(abs(orbit) < 2 * cases.width[0])]
    inner = next((point for point in points if point.state.get(name, 0) > 0), None)
    reach = 1.25 * max(orbit.max(initial=0), inner.state[name] if inner else 0)
    x = np.linspace(0, min(reach or np.inf, cases.width[0]), POINTS)
    states, section = np.repeat(cases.start, POINTS, axis=0), "the other variables stay as on day 0"
    if inner:
        ray = [inner.state.get(each.removesuffix("_previous"), 0.0) for each in system.variables]
        states = np.outer(x / inner.state[name], ray)
        section = "the other variables keep the proportions of the fixed point"
    states[:, k] = x
    y = cases.take(np.zeros(POINTS, dtype=np.int64)).step(states)[0][:, k]
    return Cobweb(name, x, y, orbit, section if len(system.variables) > 1 else "")
