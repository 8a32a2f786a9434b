"""How sure a change day is. The loss is jagged in it, so a descent alone would leave it where it is."""

from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats, Ints
from calib.fitting.descent import ROUGH, descend
from calib.fitting.edits import near, span_of
from calib.fitting.jacobian import jacobian
from calib.fitting.noise import loss_unit
from calib.fitting.problem import new_work, run_at
from calib.fitting.search import Solution

OUT_OF_REACH = 25.0  # in loss units: no resampled series will prefer a day that fits this much worse
ITERATIONS = 8


@dataclass(frozen=True, eq=False)
class Alternatives:
    """The best fits with one change day held on each day near its own. The first is the fit itself."""

    entry: int
    points: Floats
    rises: Floats  # of the loss
    shifts: Floats  # [point, observation]: of the residuals
    bases: list[Floats]  # each spans the changes of the residuals that refitting the values can bring

    def best_for(self, residuals: Floats) -> Floats:
        """For each row of residuals at the fit, the point that would do best after a linearised refit."""
        costs = [
            2 * residuals @ shift + shift @ shift - np.sum((residuals @ basis + shift @ basis) ** 2, axis=1)
            for shift, basis in zip(self.shifts, self.bases, strict=True)
        ]
        return self.points[np.argmin(costs, axis=0)]

    def allowed(self, rise: float) -> Floats:
        return self.points[self.rises <= rise, self.entry]


def alternatives(solution: Solution, change: int) -> Alternatives:
    problem, best = solution.design.problem, solution.x
    entry, values = len(best) - len(solution.change_days) + change, near(problem, best, change, False)
    first = span_of(problem, best, change)[0] + problem.min_step
    last = span_of(problem, best, change + 1)[1] - problem.min_step
    limit = solution.cost + OUT_OF_REACH * loss_unit(solution.run.residuals, len(best))
    points = [best]
    for direction in (-1, 1):
        x, cost = best, solution.cost
        while cost <= limit:
            x = x.copy()
            x[entry] += direction * (1 + abs(x[entry] - best[entry]) // 10)
            if not first <= x[entry] <= last:
                break
            cost = descend(problem, x, values, ITERATIONS, ROUGH)[0]
            points.append(x)
    residuals, bases = zip(*(_linearised(solution, x, values) for x in points), strict=True)
    rises = np.sum(np.square(residuals), axis=1) - solution.cost
    rises[0] = 0.0
    return Alternatives(entry, np.array(points), rises, np.array(residuals) - residuals[0], list(bases))


def _linearised(solution: Solution, x: Floats, values: Ints) -> tuple[Floats, Floats]:
    problem = solution.design.problem
    work = run_at(problem, x)[1]
    rows = np.empty((len(values), len(work.residuals)))
    jacobian(problem, x, values, work, new_work(problem), rows)
    return work.residuals, np.linalg.qr(rows.T)[0]
