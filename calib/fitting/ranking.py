"""One yardstick for models with different targets: how well each explains the reported daily cases."""

import math
from collections.abc import Mapping

import numpy as np

from calib.fitting.curves import case_scale
from calib.fitting.losses import deviance
from calib.fitting.observations import differences
from calib.fitting.results import Rank
from calib.fitting.search import Solution

YARDSTICK = (
    "The score is the negative-binomial deviance on reported daily cases, plus ln(reports) for each fitted "
    "number; lower is better, and a gap under 6 decides nothing. A model of active cases or deaths is first "
    "rescaled to the cases. Models fitted to daily cases have an edge: --target cases levels the field."
)


def count_numbers(solution: Solution) -> int:
    """All that the model took from the reported cases."""
    design = solution.design
    copied = max(len(design.problem.history) - 1, 0) if design.counts_cases else 0
    return len(solution.movable) + design.size_is_held + (not design.counts_cases) + copied


def score(solution: Solution) -> float:
    cases = solution.design.cases
    means = case_scale(solution) * differences(solution.total, cases.spans) * cases.noise.weekday
    misfit = deviance(np.ascontiguousarray(means), cases.counts, cases.noise.shape)
    return misfit + count_numbers(solution) * math.log(len(means))


def rank(solutions: Mapping[str, Solution]) -> tuple[Rank, ...]:
    scores = {name: score(solution) for name, solution in solutions.items()}
    return tuple(
        Rank(name, scores[name], scores[name] - min(scores.values()), count_numbers(solutions[name]))
        for name in sorted(scores, key=scores.__getitem__)
    )
