"""The values in a point, by name."""

import math
from typing import NamedTuple

import numpy as np

from calib.arrays import Floats
from calib.fitting.design import Design
from calib.fitting.problem import HIGH, LOW, count_steps, count_values, slot_of
from calib.models import Parameter


class Entry(NamedTuple):
    position: int
    name: str  # NAME, or NAME_1, NAME_2, ... for a parameter with several steps
    parameter: Parameter
    step: int | None  # None for a constant
    low: float  # the limits, on the search scale
    high: float

    def natural(self, values: Floats | float) -> Floats:
        return np.exp(values) if self.parameter.log else np.asarray(values)

    def at_limit(self, value: float) -> bool:
        return any(math.isclose(value, end, rel_tol=1e-6, abs_tol=1e-7) for end in (self.low, self.high))


def named_entries(design: Design, x: Floats) -> list[Entry]:
    problem, stepped = design.problem, len(design.choices.stepped)
    several, entries = count_steps(problem, x) > 1, []
    for position in range(count_values(problem, x)):
        slot = slot_of(problem, position)
        parameter = design.model.parameter(design.choices.free[slot])
        step = (position - problem.constants) // stepped if position >= problem.constants else None
        name = f"{parameter.name}_{step + 1}" if several and step is not None else parameter.name
        entries.append(Entry(position, name, parameter, step, *problem.limits[[LOW, HIGH], slot]))
    return entries


def fitted_entries(design: Design, x: Floats) -> list[Entry]:
    return [entry for entry in named_entries(design, x) if entry.position not in design.held]
