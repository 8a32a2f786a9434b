"""From a design to its best point: the multi-start, then the search for steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.arrays import Floats, Ints
from calib.errors import CalibError
from calib.fitting.counting import choose_count
from calib.fitting.descent import FINE, descend
from calib.fitting.design import Design
from calib.fitting.problem import HUGE, Work, count_steps, count_values, run_at
from calib.fitting.starts import Optimum, best_first, first_guess, multi_start
from calib.fitting.steps import StepSearch
from calib.settings import Settings

NEGLIGIBLE_FAULT = 1e-9
STIFFENING = (30.0, 1e3, 3e4)  # of the penalty, which at first lets a search pass through invalid runs


@dataclass(frozen=True, eq=False)
class Solution:
    design: Design
    x: Floats
    stiffness: float = 1.0  # of the penalty under which x is the optimum
    rivals: tuple[Optimum, ...] = ()  # where other starts ended

    @cached_property
    def run(self) -> Work:
        return run_at(self.design.problem, self.x)[1]

    @property
    def cost(self) -> float:
        return float(self.run.residuals @ self.run.residuals)

    @property
    def fault(self) -> float:
        return float(self.run.fitted[-1])

    @property
    def change_days(self) -> Floats:
        return self.x[count_values(self.design.problem, self.x) :]

    @property
    def movable(self) -> Ints:
        """The entries that were fitted, change days included."""
        design = self.design
        last = count_values(design.problem, self.x) if design.breaks else len(self.x)
        return np.array([entry for entry in range(last) if entry not in design.held], dtype=np.int64)

    @property
    def total(self) -> Floats:
        """The model's running total by day, in people."""
        model = self.design.model
        return self.design.people * self.run.states[model.states.index(str(model.total))]


def search(design: Design, settings: Settings, thorough: bool = True) -> Solution:
    """Without `thorough`, the choice of the number of steps is not followed by a full search with it."""
    found = multi_start(design, settings)
    if not found or not found[0].cost < HUGE:
        raise CalibError("Every start of the search gave an unusable curve. Check the values of --fix.")
    if design.steps != 1 and not design.breaks:
        steps = StepSearch(design.problem, design.observations, best_first(found), first_guess(design))
        found = (
            choose_count(design, steps, thorough)
            if design.steps == "auto"
            else steps.with_count(design.steps)
        )
    rivals = tuple(each for each in found[1:] if len(each.x) == len(found[0].x))
    return _made_valid(Solution(design, found[0].x, rivals=rivals), settings)


def _made_valid(solution: Solution, settings: Settings) -> Solution:
    design = solution.design
    problem = design.problem
    for stiffness in STIFFENING:
        if solution.fault <= NEGLIGIBLE_FAULT:
            break
        x, entries = solution.x.copy(), solution.movable
        entries = entries[entries <= len(x) - count_steps(problem, x)]
        descend(
            problem._replace(penalty=stiffness * problem.penalty), x, entries, settings.max_iterations, FINE
        )
        solution = Solution(design, x, stiffness, solution.rivals)
    return solution
